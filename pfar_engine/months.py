"""The months of a calendar whose steps are shorter. A week belongs to its middle day's month."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.seasons import Calendar, frequency_of
from pfar_engine.series import Series, with_warnings

LONGEST_MONTH = {365: 31, 52: 5, 36: 3}  # in steps, by period
_LONGEST_BRIDGED_GAP = {365: 3, 52: 1, 36: 0}  # stored models' paths rest on it
_LEAST_COVERAGE = 0.8
_NOTABLE_SHARE_LOST = 0.25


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

    def of_steps(self, n: int) -> Ints:
        """The month of each of the first `n` steps, counted from 0."""
        return np.searchsorted(self.edges, np.arange(n), side="right") - 1

    def means(self, values: Floats, least_coverage: float = _LEAST_COVERAGE) -> Floats:
        """Each month's mean along the last axis; NaN if too few of its steps are observed."""
        before, after = -int(self.edges[0]), int(self.edges[-1]) - values.shape[-1]
        widths = [(0, 0)] * (values.ndim - 1) + [(before, after)]
        whole, starts = np.pad(values, widths, constant_values=np.nan), self.edges[:-1] + before
        counts = np.add.reduceat(~np.isnan(whole), starts, axis=-1, dtype=np.int64)
        totals = np.add.reduceat(np.nan_to_num(whole), starts, axis=-1)
        is_covered = counts >= np.maximum(np.floor(least_coverage * np.diff(self.edges) + 0.5), 1)
        return np.where(is_covered, totals / np.maximum(counts, 1), np.nan)


def monthly_means(series: Series) -> Series:
    """The series of monthly means.

    A month with too few readings still counts if its gaps are short, as weekends are. The
    series' own warnings are kept, since they name the very step.
    """
    months = Months.of(series.calendar, len(series))
    means, filled = months.means(series.values), months.means(bridged(series.values, series.period))
    values = np.where(np.isnan(means), filled, means)
    monthly = Series(values, months.calendar, name=series.name, unit=series.unit)
    return with_warnings(monthly, series.warnings)


def sparse_month_warnings(series: Series, monthly: Series) -> Iterator[Notice]:
    months = Months.of(series.calendar, len(series))
    read = np.unique(months.of_steps(len(series))[series.observed]).size
    if (lost := read - monthly.n_observed) > _NOTABLE_SHARE_LOST * read:
        yield Notice(
            "sparse-months",
            f"{lost:,} of the {read:,} months that have readings have too few for a mean, so the "
            "model of months rests on the others alone. To use them, fill their gaps or send "
            "monthly means of your own.",
        )


def bridged(values: Floats, period: int) -> Floats:
    """The values with each short gap crossed by a straight line."""
    seen, gaps = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    if not seen.size:
        return values
    gaps = gaps[(gaps > seen[0]) & (gaps < seen[-1])]
    after = np.searchsorted(seen, gaps)
    gaps = gaps[seen[after] - seen[after - 1] <= _LONGEST_BRIDGED_GAP[period] + 1]
    filled = values.copy()
    filled[gaps] = np.interp(gaps, seen, values[seen])
    return filled


def _month_numbers(calendar: Calendar, first: int, stop: int) -> Ints:
    """Each step's month, counted from January 1970. Without dates, every year is a common one."""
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
