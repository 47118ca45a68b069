"""Calendars: which season and date each step of a series has.

Seasons follow the date, so they never drift. 29 February takes the season of 28 February, and a
week that starts on day 365 or 366 takes season 52 again. Both remain steps of their own.
Dekads start on the 1st, 11th and 21st. A quarter has the season of its first month.
"""

from dataclasses import dataclass, field, replace
from datetime import date
from numbers import Integral
from typing import Literal

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Bools, Dates, Ints

Frequency = Literal["annual", "quarterly", "monthly", "dekadal", "weekly", "daily"]

PERIODS: dict[Frequency, int] = {
    "annual": 1,
    "quarterly": 4,
    "monthly": 12,
    "dekadal": 36,
    "weekly": 52,
    "daily": 365,
}
MONTHS_IN_STEP: dict[Frequency, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
DAYS_IN_STEP: dict[Frequency, int] = {"weekly": 7, "daily": 1}
_MONTH_NAMES = (
    "January February March April May June July August September October November December"
)
_LEAP_DAY = 59  # counted from 0


@dataclass(frozen=True, init=False)
class Calendar:
    """Where a run of time steps begins. Use `Calendar.dated` to give it dates.

    Parameters
    ----------
    period : int
        Seasons in a cycle: 12 for months, 1 for years.
    first_season : int, optional
        The first step's season, counted from 1, which is the start of the calendar year. If it is
        left out, season 1 is assumed, and a model that was fitted on dates says so in a warning.
    frequency : str, optional
        annual, quarterly, monthly, dekadal, weekly or daily.
    start : datetime.date, optional
        The first step's first day.

    Examples
    --------
    >>> from datetime import date
    >>> from pfar_engine import Calendar
    >>> Calendar.dated(date(1990, 10, 1), "monthly").first_season
    10
    """

    period: int
    first_season: int = 1
    frequency: Frequency | None = None
    start: date | None = None
    season_assumed: bool = field(default=False, compare=False, repr=False)

    def __init__(
        self,
        period: int,
        first_season: int | None = None,
        frequency: Frequency | None = None,
        start: date | None = None,
        *,
        season_assumed: bool = False,
    ) -> None:
        if not isinstance(period, Integral) and not (isinstance(period, float) and period % 1 == 0):
            raise PfarError(
                "invalid-period", f"period is {period!r}. Give a whole number, 12 for months."
            )
        vars(self).update(
            period=int(period),
            first_season=1 if first_season is None else first_season,
            frequency=frequency and _known(frequency),
            start=start,
            season_assumed=start is None and (season_assumed or first_season is None),
        )
        self._check()

    def _check(self) -> None:
        if self.period < 1:
            raise PfarError("invalid-period", f"period is {self.period}; it must be at least 1.")
        if not 1 <= self.first_season <= self.period:
            raise PfarError(
                "invalid-season",
                f"first_season is {self.first_season}; give a season from 1 to the period, "
                f"{self.period}.",
            )
        if self.frequency is not None and PERIODS[self.frequency] != self.period:
            raise PfarError(
                "period-mismatch",
                f"A {self.frequency} series has period {PERIODS[self.frequency]}, not "
                f"{self.period}. Correct the period or the frequency.",
            )
        if self.start is not None and (
            self.frequency is None or self.seasons(1)[0] + 1 != self.first_season
        ):
            raise PfarError(
                "invalid-season",
                "start needs a frequency, and fixes the first season. Use Calendar.dated.",
            )

    @classmethod
    def dated(cls, start: date, frequency: Frequency) -> "Calendar":
        """The calendar whose first step holds `start`.

        A year or a quarter may begin on any month's 1st. A month's last day ends its quarter.
        """
        day = np.array([date(start.year, start.month, start.day)], dtype="datetime64[D]")
        if _known(frequency) == "dekadal":
            day = _dekad_starts(_dekads(day))
        elif frequency in MONTHS_IN_STEP:
            month = day.astype("datetime64[M]")
            if frequency == "quarterly" and _is_month_end(day).all():
                month -= 2
            elif start.day != 1:
                month -= month.astype(np.int64) % MONTHS_IN_STEP[frequency]
            day = np.maximum(month.astype("datetime64[D]"), np.datetime64(date.min))
        start = day[0].item()
        season = _seasons_of(day, frequency)[0]
        return cls(PERIODS[frequency], int(season) + 1, frequency, start)

    def dates(self, n: int, *, skip: int = 0) -> Dates | None:
        """The first day of each of `n` steps after `skip` steps, or None without a start."""
        if self.start is None or self.frequency is None:
            return None
        steps = np.arange(skip, skip + n)
        if self.frequency in DAYS_IN_STEP:
            return np.datetime64(self.start, "D") + steps * DAYS_IN_STEP[self.frequency]
        if self.frequency == "dekadal":
            return _dekad_starts(self.position[0] + steps)
        months = np.datetime64(self.start, "M") + steps * MONTHS_IN_STEP[self.frequency]
        return months.astype("datetime64[D]")

    def seasons(self, n: int) -> Ints:
        """The season of each of `n` steps, counted from 0."""
        dates = self.dates(n)
        if dates is None or self.frequency is None:
            cycle = (np.arange(self.period, dtype=np.int64) + self.first_season - 1) % self.period
            return np.tile(cycle, n // self.period + 1)[:n]
        return _seasons_of(dates, self.frequency)

    def after(self, steps: int) -> "Calendar":
        """The calendar that begins `steps` later."""
        dates = self.dates(1, skip=steps)
        if dates is None or self.frequency is None:
            return replace(self, first_season=(self.first_season - 1 + steps) % self.period + 1)
        start = dates[0].item()
        if not isinstance(start, date):
            raise PfarError(
                "date-out-of-range",
                "The series runs past the year 9999. Give period and first_season, not dates.",
            )
        return Calendar.dated(start, self.frequency)

    @property
    def position(self) -> tuple[int, int]:
        """The first step's number on a count that all calendars share, and the grid's offset.

        Two calendars of one frequency line up if their offsets are equal.
        """
        start, frequency = self.start, self.frequency
        if start is None or frequency is None:
            return self.first_season, 0
        if frequency == "dekadal":
            return int(_dekads(np.array([start], dtype="datetime64[D]"))[0]), 0
        if frequency in DAYS_IN_STEP:
            return divmod(start.toordinal(), DAYS_IN_STEP[frequency])
        return divmod(12 * start.year + start.month - 1, MONTHS_IN_STEP[frequency])

    def describe(self, n: int) -> str:
        """`n` steps, as a summary names them."""
        if self.start is not None:
            return f"{n:,} {self.frequency} steps from {self.start}"
        return f"{n:,} steps of period {self.period} from season {self.first_season}"

    def name_step(self, index: int) -> str:
        """A step as a message names it."""
        dates = self.dates(1, skip=index)
        return f"index {index}" if dates is None else f"{dates[0]} (index {index})"

    def name_season(self, season: int) -> str:
        """A season, counted from 0, as a message names it."""
        month = f" ({_MONTH_NAMES.split()[season]})" if self.frequency == "monthly" else ""
        return f"season {season + 1}{month}"


def frequency_of(period: int) -> Frequency | None:
    """The frequency whose year has this many seasons."""
    return next((frequency for frequency, size in PERIODS.items() if size == period), None)


def _known(frequency: Frequency) -> Frequency:
    if not (isinstance(frequency, str) and frequency in PERIODS):
        raise PfarError(
            "unknown-frequency", f"frequency is {frequency!r}. Choose from {', '.join(PERIODS)}."
        )
    return frequency


def _dekads(days: Dates) -> Ints:
    """Each day's dekad, counted from the first of 1970."""
    months = days.astype("datetime64[M]")
    dekads: Ints = 3 * months.astype(np.int64) + np.minimum((days - months).astype(int) // 10, 2)
    return dekads


def _dekad_starts(dekads: Ints) -> Dates:
    days: Dates = (dekads // 3).astype("datetime64[M]").astype("datetime64[D]") + dekads % 3 * 10
    return days


def _is_month_end(days: Dates) -> Bools:
    ends: Bools = days + 1 == (days + 1).astype("datetime64[M]")
    return ends


def _seasons_of(dates: Dates, frequency: Frequency) -> Ints:
    if frequency == "dekadal":
        return _dekads(dates) % 36
    if frequency in MONTHS_IN_STEP:
        return dates.astype("datetime64[M]").astype(np.int64) % 12 // MONTHS_IN_STEP[frequency]
    years = dates.astype("datetime64[Y]")
    day = (dates - years.astype("datetime64[D]")).astype(np.int64)
    if frequency == "weekly":
        weeks: Ints = np.minimum(day // 7, 51)
        return weeks
    length = (years + 1).astype("datetime64[D]") - years.astype("datetime64[D]")
    seasons: Ints = day - ((length.astype(np.int64) == 366) & (day >= _LEAP_DAY))
    return seasons


def infer_frequency(dates: Dates) -> Frequency:
    """The frequency that the closest two of these sorted, distinct days imply."""
    gaps = np.diff(dates).astype(np.int64)
    spans: dict[Frequency, tuple[int, int]] = {
        "daily": (1, 1),
        "weekly": (7, 7),
        "monthly": (28, 32),
        "quarterly": (89, 93),
        "annual": (365, 366),
    }
    # Dekads are dated by their first days, their middles or their last days.
    day = (dates - dates.astype("datetime64[M]")).astype(np.int64) + 1
    ends = np.isin(day, (10, 20)) | _is_month_end(dates)
    on_dekads = np.isin(day, (1, 11, 21)).all() or np.isin(day % 10, (5, 6)).all() or ends.all()
    if gaps.size > 1 and on_dekads and 8 <= gaps.min() <= 11:
        return "dekadal"
    for frequency, (shortest, longest) in spans.items():
        if gaps.size and shortest <= gaps.min() <= longest:
            return frequency
    raise PfarError(
        "unknown-frequency",
        "The dates do not show a daily, weekly, dekadal, monthly, quarterly or annual step. Give "
        "frequency.",
    )


def place_dates(dates: Dates, frequency: Frequency) -> tuple[Calendar, Ints]:
    """The calendar of these sorted days, and the step of each. Two days may not share a step."""
    first: date = dates[0].item()
    if _known(frequency) in DAYS_IN_STEP:
        steps, off_grid = np.divmod((dates - dates[0]).astype(np.int64), DAYS_IN_STEP[frequency])
        if off_grid.any():
            raise PfarError(
                "irregular-dates",
                f"{dates[np.argmax(off_grid > 0)]} is not a whole number of weeks after {first}. "
                "Date every week by the same weekday.",
            )
    elif frequency == "dekadal":
        steps = _dekads(dates) - _dekads(dates[:1])
    else:
        months, size = dates.astype("datetime64[M]"), MONTHS_IN_STEP[frequency]
        units, offsets = np.divmod(months.astype(np.int64), size)
        steps = units - units[0]
        are_ends = frequency == "quarterly" and _is_month_end(dates).all()
        if np.ptp(offsets) or not (are_ends or (dates == months).all()):
            first = date(first.year, first.month - int(offsets[0]), 1)
    shared = np.flatnonzero(np.diff(steps) == 0)
    if shared.size:
        raise PfarError(
            "duplicate-date",
            f"{dates[shared[0]]} and {dates[shared[0] + 1]} fall in the same {frequency} step. "
            "Keep one value a step, or correct the frequency.",
        )
    return Calendar.dated(first, frequency), steps
