"""A record: values on a calendar."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.errors import Notice, PfarError
from pfar_engine.intake import is_pandas
from pfar_engine.intake.dates import as_days, holds_dates, holds_years
from pfar_engine.intake.markers import marker_warnings
from pfar_engine.intake.outliers import outlier_warnings
from pfar_engine.intake.values import as_floats
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.presentation import frames
from pfar_engine.seasons import Calendar, Frequency, frequency_of, infer_frequency, place_dates


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Series:
    """A record with one value a time step.

    Parameters
    ----------
    values : array_like or pandas.Series, shape (n,)
        NaN, None, ``pd.NA`` and masked entries are missing values. A pandas index of dates,
        periods or years gives the calendar. It may be unsorted, and may skip steps.
    calendar : Calendar or int, optional
        Where the record starts, or only its period: the number of seasons in a cycle. It is
        needed unless `values` has dates, and must agree with any that it has.
    name, unit : str, optional
        Labels that are carried into tables, plots and files. Values are never converted.

    Examples
    --------
    >>> import pandas as pd
    >>> from pfar_engine import Calendar, Series
    >>> Series(pd.Series([3.0, 4.5, 2.2], pd.period_range("1990-10", periods=3, freq="M")))
    <Series: 3 monthly steps from 1990-10-01>
    >>> Series([3.0, None, 2.2], Calendar(12, first_season=10))
    <Series: 3 steps of period 12 from season 10, 1 missing>
    """

    values: Floats
    calendar: Calendar
    name: str | None = None
    unit: str | None = None

    def __init__(
        self,
        values: ArrayLike,
        calendar: Calendar | int | None = None,
        *,
        name: str | None = None,
        unit: str | None = None,
    ) -> None:
        given = _one_column(values)
        if not (calendar is None or isinstance(calendar, Calendar)):
            calendar = Calendar(calendar)
        if is_pandas(given, "Series"):
            name = name or (None if given.name is None else str(given.name))
            unit = unit or next((str(given.attrs[k]) for k in _UNITS if given.attrs.get(k)), None)
            given, calendar = _on_own_index(given, calendar)
        array = as_floats(given)
        if array.ndim != 1 or array.size == 0:
            raise PfarError("invalid-series", "values must be a flat list of at least one number.")
        if calendar is None:
            raise PfarError(
                "period-needed",
                "The values have no dates, so their seasons are unknown. Give a pandas Series "
                "indexed by date, Series.from_dates(dates, values), or Series(values, period).",
            )
        if np.isinf(array).any():
            where = calendar.name_step(int(np.argmax(np.isinf(array))))
            raise PfarError(
                "invalid-series", f"The value at {where} is infinite. Mark it as missing."
            )
        array.flags.writeable = False
        vars(self).update(values=array, calendar=calendar, name=name, unit=unit)

    @classmethod
    def from_dates(
        cls,
        dates: ArrayLike,
        values: ArrayLike,
        frequency: Frequency | None = None,
        *,
        max_length: int | None = None,
        name: str | None = None,
        unit: str | None = None,
    ) -> "Series":
        """Lay dated values, in any order, on a full calendar. An absent date is a missing value.

        Parameters
        ----------
        dates : array_like, shape (n,)
            Dates, periods, ISO text or whole years. Each counts as written, in its own time zone.
        values : array_like, shape (n,)
            One for each date.
        frequency : str, optional
            annual, quarterly, monthly, dekadal, weekly or daily. By default the dates show it.
        max_length : int, optional
            Refuse dates that span more steps than this.
        name, unit : str, optional
            As for `Series`.

        Examples
        --------
        >>> from pfar_engine import Series
        >>> Series.from_dates([1871, 1872, 1874], [1120, 1160, 1210])
        <Series: 4 annual steps from 1871-01-01, 1 missing>
        """
        (days, stated), given = as_days(dates), as_floats(values)
        if days.shape != given.shape or days.size == 0 or days.ndim != 1:
            raise PfarError(
                "invalid-series",
                f"There are {days.size} dates and {given.size} values. Give one date a value.",
            )
        if stated == "annual" and frequency not in (None, stated):
            raise PfarError(
                "invalid-date",
                f"The dates are years, so the record cannot be {frequency}. Give whole dates.",
            )
        order = np.argsort(days, kind="stable")
        days = days[order]
        repeated = days[1:][days[1:] == days[:-1]]
        if repeated.size:
            raise PfarError(
                "duplicate-date",
                f"{repeated[0]} appears twice. Keep one of the two, or if there are several "
                "readings a day, average them by day.",
            )
        calendar, steps = place_dates(days, frequency or stated or infer_frequency(days))
        length = int(steps[-1]) + 1
        if max_length is not None and length > max_length:
            raise PfarError(
                "limit-exceeded",
                f"The dates span {length:,} steps, and the limit is {max_length:,}. "
                "Look for a mistyped year, or send a shorter record.",
            )
        full = np.full(length, np.nan)
        full[steps] = given[order]
        return cls(full, calendar, name=name, unit=unit)

    def __len__(self) -> int:
        return self.values.size

    def __repr__(self) -> str:
        missing = len(self) - self.n_observed
        name = f" {self.name[:40]!r}" if self.name else ""
        gaps = f", {missing:,} missing" if missing else ""
        return f"<Series{name}: {self.calendar.describe(len(self))}{gaps}>"

    def to_pandas(self) -> Any:
        """A pandas Series, indexed by each step's first day, or else by step and season."""
        return frames.column(self.values, self.calendar, self.name, self.unit)

    @property
    def period(self) -> int:
        return self.calendar.period

    @cached_property
    def seasons(self) -> Ints:
        """The season of each value, counted from 0."""
        return self.calendar.seasons(len(self))

    @cached_property
    def observed(self) -> Bools:
        return ~np.isnan(self.values)

    @cached_property
    def n_observed(self) -> int:
        return int(np.count_nonzero(self.observed))

    @cached_property
    def nonnegative(self) -> bool:
        return not (self.values < 0).any()

    @cached_property
    def warnings(self) -> list[Notice]:
        """Warnings about the values, which every result that rests on them repeats."""
        markers = marker_warnings(self.values, self.calendar)
        others = np.where(np.isin(self.values, list(markers)), np.nan, self.values)
        return [*markers.values(), *outlier_warnings(others, self.calendar)]

    def window(self, start: int, stop: int) -> "Series":
        """The steps from `start` up to `stop`, with their own seasons and dates."""
        calendar = self.calendar.after(start)
        return Series(self.values[start:stop], calendar, name=self.name, unit=self.unit)

    def trimmed(self) -> "Series":
        """The series without the missing values at either end, which say nothing."""
        if self.observed[0] and self.observed[-1]:
            return self
        steps = np.flatnonzero(self.observed)
        if steps.size == 0:
            raise PfarError("too-few-values", "Every value is missing. Send observed values.")
        return self.window(int(steps[0]), int(steps[-1]) + 1)


def with_warnings(series: Series, warnings: list[Notice]) -> Series:
    """A series made from a record, with these warnings in place of those about its own values."""
    copy = replace(series)
    vars(copy)["warnings"] = warnings
    return copy


_UNITS = ("unit", "units")


def _one_column(values: Any) -> Any:
    if hasattr(values, "dims") and values.ndim == 1:  # xarray's
        attributes, values = values.attrs, values.to_series()
        values.attrs.update(attributes)
    if not is_pandas(values, "DataFrame"):
        return values
    if values.shape[1] != 1:
        raise PfarError(
            "invalid-series",
            f"The DataFrame has {values.shape[1]} columns, and a series is one. Choose a column, "
            "with the dates as its index. For several sites, call fit_sites.",
        )
    return values.iloc[:, 0]


def _on_own_index(column: Any, given: Calendar | None) -> tuple[Any, Calendar | None]:
    """The values on the calendar that their pandas index shows, if it shows one."""
    index = column.index
    if list(index.names) == list(frames.UNDATED_LEVELS) and len(index):
        period = given.period if given else column.attrs.get("period")
        is_open = period and (given is None or given.season_assumed)
        return column, Calendar(period, int(index[0][1])) if is_open else given
    may_be_annual = given is None or given.period == 1
    if not (holds_dates(index) or (may_be_annual and holds_years(index, surely=bool(given)))):
        return column, given
    wanted = frequency_of(given.period) if given and given.period > 1 else None
    try:
        dated = Series.from_dates(index, column)
    except PfarError as error:
        has_no_step = error.code in ("unknown-frequency", "duplicate-date") and index.is_unique
        if given is None or not has_no_step:
            raise
        if wanted is None:  # such as hours, in a cycle of a day
            return column.sort_index(kind="stable"), given
        dated = Series.from_dates(index, column, wanted)
    found = dated.calendar
    if given is None:
        return dated.values, found
    if given.period != found.period and wanted is None and given.start is None:
        return dated.values, given  # a cycle other than the year, or none
    is_same_start = given.season_assumed or given.first_season == found.first_season
    if given.period != found.period or not is_same_start or given.start not in (None, found.start):
        raise PfarError(
            "period-mismatch" if given.period != found.period else "invalid-season",
            f"The index shows {found.describe(len(dated))}, which has period {found.period} and "
            f"starts in season {found.first_season}. That is not the calendar given. Leave the "
            "calendar out, or change the index.",
        )
    return dated.values, found
