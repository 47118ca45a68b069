"""The months of a calendar whose steps are shorter. A week belongs to its middle day's month."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.seasons import Calendar, frequency_of
from pfar_engine.series import Series

LONGEST_MONTH = {365: 31, 52: 5, 36: 3}  # in steps, by period
_LEAST_COVERAGE = 0.8


@dataclass(frozen=True)
class Months:
    """The whole months that a run of steps touches.

    Month m has the steps from `edges[m]` up to `edges[m + 1]`. The first edge may be negative,
    and the last may lie past the run's end.
    """

    calendar: Calendar
    edges: Ints

    @classmethod
    def of(cls, calendar: Calendar, n: int) -> "Months":
        margin = LONGEST_MONTH[calendar.period] + 1
        numbers = _month_numbers(calendar, -margin, n + margin)
        edges = np.flatnonzero(np.diff(numbers)) + 1 - margin
        edges = edges[np.searchsorted(edges, 0, "right") - 1 : np.searchsorted(edges, n) + 1]
        first = int(numbers[margin])
        if calendar.start is None:
            return cls(Calendar(12, first % 12 + 1, "monthly"), edges)
        return cls(Calendar.dated(np.datetime64(first, "M").item(), "monthly"), edges)

    def __len__(self) -> int:
        return self.edges.size - 1

    def means(self, values: Floats) -> Floats:
        """Along the last axis. A month with too few observed steps is missing."""
        before, after = -int(self.edges[0]), int(self.edges[-1]) - values.shape[-1]
        widths = [(0, 0)] * (values.ndim - 1) + [(before, after)]
        whole, starts = np.pad(values, widths, constant_values=np.nan), self.edges[:-1] + before
        counts = np.add.reduceat(~np.isnan(whole), starts, axis=-1, dtype=np.int64)
        totals = np.add.reduceat(np.nan_to_num(whole), starts, axis=-1)
        is_covered = counts >= np.floor(_LEAST_COVERAGE * np.diff(self.edges) + 0.5)
        return np.where(is_covered, totals / np.maximum(counts, 1), np.nan)


def monthly_means(series: Series) -> Series:
    months = Months.of(series.calendar, len(series))
    return Series(months.means(series.values), months.calendar, name=series.name, unit=series.unit)


def _month_numbers(calendar: Calendar, first: int, stop: int) -> Ints:
    """Counted from January 1970. Without dates, every year is a common one."""
    steps = np.arange(first, stop)
    days, years = calendar.dates(steps.size, skip=first), np.zeros_like(steps)
    if days is None:
        years, seasons = np.divmod(steps + calendar.first_season - 1, calendar.period)
        common = Calendar(calendar.period, 1, frequency_of(calendar.period), date(1970, 1, 1))
        one_year = common.dates(calendar.period)
        assert one_year is not None
        days = one_year[seasons]
    middles = days + (3 if calendar.period == 52 else 0)
    numbers: Ints = middles.astype("datetime64[M]").astype(np.int64) + 12 * years
    return numbers
