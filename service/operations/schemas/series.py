"""A series on the wire."""

from datetime import date
from typing import Annotated

import numpy as np
from pydantic import Field

from pfar_engine import Calendar, PfarError, Series
from pfar_engine.files.limits import naming_limit
from pfar_engine.numerics.arrays import Dates
from pfar_engine.seasons import PERIODS, Frequency
from service.limits import Limits
from service.operations.schemas.base import Input, Output, Positive, blame, plain

IsoDate = Annotated[
    str, Field(pattern=r"^[0-9]{4}(-[0-9]{2}(-[0-9]{2}([T ][0-9:.+Z-]{1,26})?)?)?$")
]


class SeriesIn(Input):
    """A record. Give `period` alone, or `start` and `frequency`, or `dates`."""

    values: list[float | None] = Field(min_length=1, fail_fast=True)
    """One value a step; null is a missing value."""
    period: Positive | None = None
    """Seasons in a cycle. A frequency implies it."""
    first_season: Positive | None = None
    """The first value's season; 1 if left out. A date implies it."""
    start: IsoDate | None = None
    """The first value's date, such as 1905-10-01."""
    dates: Annotated[list[IsoDate], Field(fail_fast=True)] | None = None
    """Each value's date, in any order. A date that is absent is a missing value."""
    frequency: Frequency | None = None
    """The time step. With `dates` it is inferred if left out."""

    def checked(self, limits: Limits, pointer: str = "/series") -> Series:
        with blame(pointer):
            limits.require("max_series_length", len(self.values), "The number of values")
            limits.require("max_period", self.period or 1, "The period")
            with naming_limit("max_series_length"):
                return self.build(limits.max_series_length)

    def build(self, max_length: int | None = None) -> Series:
        values = np.array(self.values, dtype=np.float64)
        if self.dates is None:
            calendar = calendar_of(self.period, self.first_season, self.start, self.frequency)
            return Series(values, calendar)
        if self.start is not None:
            raise PfarError("invalid-series", "Give `start` or `dates`, not both.")
        days = parse_dates(self.dates)
        series = Series.from_dates(days, values, self.frequency, max_length=max_length)
        _require_agreement(series.calendar, self.period, self.first_season)
        return series


class SeriesOut(Output):
    """A record. It is valid, unchanged, in every request that takes a series."""

    values: list[float | None]
    """One value a step; null is a missing value."""
    period: int
    """Seasons in a cycle."""
    first_season: int
    """The first value's season."""
    start: date | None
    """The first day of the first step, if the record has dates."""
    frequency: Frequency | None
    """The time step, if the record has dates."""

    @classmethod
    def of(cls, series: Series) -> "SeriesOut":
        calendar = series.calendar
        return cls.model_construct(
            values=plain(series.values),
            period=calendar.period,
            first_season=calendar.first_season,
            start=calendar.start,
            frequency=calendar.frequency,
        )


def calendar_of(
    period: int | None, first_season: int | None, start: str | None, frequency: Frequency | None
) -> Calendar:
    if start is None:
        if period is None and frequency is not None:
            period = PERIODS[frequency]
        if period is None:
            raise PfarError(
                "invalid-series",
                "The seasons are unknown. Give `period` (12 for monthly values, 1 for annual), or "
                "`start` with `frequency`, or `dates`.",
            )
        return Calendar(period, first_season or 1, frequency)
    frequency = frequency or next((f for f, size in PERIODS.items() if size == period), None)
    if frequency is None:
        raise PfarError(
            "unknown-frequency",
            "`start` needs a frequency: annual, quarterly, monthly, weekly or daily. With any "
            "other period, give `first_season` instead.",
        )
    calendar = Calendar.dated(parse_dates([start])[0].item(), frequency)
    _require_agreement(calendar, period, first_season)
    return calendar


def parse_dates(texts: list[str]) -> Dates:
    """The day as it is written, whatever time and zone follow."""
    try:
        days = np.array([text[:10] for text in texts], dtype="datetime64[D]")
    except ValueError as error:
        raise PfarError("invalid-date", f"{error}. Write dates as 1905-10-31.") from None
    if (days < np.datetime64(date.min)).any():
        raise PfarError("invalid-date", "There is no year 0000. Years run from 0001 to 9999.")
    return days


def date_texts(dates: Dates | None) -> list[str] | None:
    return None if dates is None else list(np.datetime_as_string(dates).tolist())


def _require_agreement(calendar: Calendar, period: int | None, first_season: int | None) -> None:
    Calendar(period or calendar.period, frequency=calendar.frequency)
    if first_season not in (None, calendar.first_season):
        raise PfarError(
            "invalid-season",
            f"first_season is {first_season}, but {calendar.start} is in season "
            f"{calendar.first_season}. Season 1 is the start of the year; leave first_season out.",
        )
