"""Calendars: which season and date each step of a series has.

Seasons follow the date, so they never drift. 29 February takes the season of 28 February, and a
week that starts on day 365 or 366 takes season 52 again. Both remain steps of their own.
"""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Dates, Ints

Frequency = Literal["annual", "quarterly", "monthly", "weekly", "daily"]

PERIODS: dict[Frequency, int] = {
    "annual": 1,
    "quarterly": 4,
    "monthly": 12,
    "weekly": 52,
    "daily": 365,
}
MONTHS_IN_STEP: dict[Frequency, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
DAYS_IN_STEP: dict[Frequency, int] = {"weekly": 7, "daily": 1}
_MONTH_NAMES = (
    "January February March April May June July August September October November December"
)
_LEAP_DAY = 59  # counted from 0


@dataclass(frozen=True)
class Calendar:
    """Where a run of steps begins. Seasons count from 1. Use `Calendar.dated` to give it dates."""

    period: int
    first_season: int = 1
    frequency: Frequency | None = None
    start: date | None = None

    def __post_init__(self) -> None:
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
        """The calendar whose first step holds `start`. A year may begin on any month's 1st."""
        if frequency == "annual" and start.day != 1:
            start = date(start.year, 1, 1)
        elif frequency in ("quarterly", "monthly"):
            months = MONTHS_IN_STEP[frequency]
            start = date(start.year, (start.month - 1) // months * months + 1, 1)
        season = _seasons_of(np.array([start], dtype="datetime64[D]"), frequency)[0]
        return cls(PERIODS[frequency], int(season) + 1, frequency, start)

    def dates(self, n: int, *, skip: int = 0) -> Dates | None:
        """The first day of each of `n` steps after `skip` steps, or None without a start."""
        if self.start is None or self.frequency is None:
            return None
        steps = np.arange(skip, skip + n)
        if self.frequency in DAYS_IN_STEP:
            return np.datetime64(self.start, "D") + steps * DAYS_IN_STEP[self.frequency]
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

    def name_step(self, index: int) -> str:
        """A step as a message names it."""
        dates = self.dates(1, skip=index)
        return f"index {index}" if dates is None else f"{dates[0]} (index {index})"

    def name_season(self, season: int) -> str:
        """A season, counted from 0, as a message names it."""
        month = f" ({_MONTH_NAMES.split()[season]})" if self.frequency == "monthly" else ""
        return f"season {season + 1}{month}"


def _seasons_of(dates: Dates, frequency: Frequency) -> Ints:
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
    for frequency, (shortest, longest) in spans.items():
        if gaps.size and shortest <= gaps.min() <= longest:
            return frequency
    raise PfarError(
        "unknown-frequency",
        "The dates do not show a daily, weekly, monthly, quarterly or annual step. Give frequency.",
    )


def place_dates(dates: Dates, frequency: Frequency) -> tuple[Calendar, Ints]:
    """The calendar of these sorted days, and the step of each. Two days may not share a step."""
    first: date = dates[0].item()
    if frequency in DAYS_IN_STEP:
        steps, off_grid = np.divmod((dates - dates[0]).astype(np.int64), DAYS_IN_STEP[frequency])
        if off_grid.any():
            raise PfarError(
                "irregular-dates",
                f"{dates[np.argmax(off_grid > 0)]} is not a whole number of weeks after {first}. "
                "Date every week by the same weekday.",
            )
    else:
        months = dates.astype("datetime64[M]")
        units = months.astype(np.int64) // MONTHS_IN_STEP[frequency]
        steps = units - units[0]
        same_month = np.ptp(months.astype(np.int64) % 12) == 0
        if frequency == "annual" and not (same_month and (dates == months).all()):
            first = date(first.year, 1, 1)
    shared = np.flatnonzero(np.diff(steps) == 0)
    if shared.size:
        raise PfarError(
            "duplicate-date",
            f"{dates[shared[0]]} and {dates[shared[0] + 1]} fall in the same {frequency} step. "
            "Keep one value a step, or correct the frequency.",
        )
    return Calendar.dated(first, frequency), steps
