"""A series on the wire."""

from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pfar_engine import PfarError, Series
from pfar_engine.documents import series_document
from pfar_engine.files.limits import naming_limit
from pfar_engine.intake.calendars import calendar_of, require_agreement
from pfar_engine.numerics.arrays import Dates
from pfar_engine.seasons import Frequency
from service.limits import Limits
from service.operations.schemas.base import Input, Output, Positive, blame

IsoDate = Annotated[
    str, Field(pattern=r"^[0-9]{4}(-[0-9]{2}(-[0-9]{2}([T ][0-9:.+Z-]{1,26})?)?)?$")
]
_LONGEST_LABEL = 2_000
Label = Annotated[str, Field(max_length=_LONGEST_LABEL)]


class SeriesIn(Input):
    """A record. Give `period` alone, or `start` and `frequency`, or `dates`."""

    values: list[float | None] = Field(min_length=1, fail_fast=True)
    """One value a step; null is a missing value."""
    period: Positive | None = None
    """Seasons in a cycle. A frequency implies it."""
    first_season: Positive | None = None
    """The first value's season. A date implies it. If left out, 1 is assumed, with a warning from
    a model that was fitted on dates."""
    start: IsoDate | None = None
    """The first value's date, such as 1905-10-01."""
    dates: Annotated[list[IsoDate], Field(fail_fast=True)] | None = None
    """Each value's date, in any order. A date that is absent is a missing value."""
    frequency: Frequency | None = None
    """The time step. With `dates` it is inferred if left out."""
    name: Label | None = None
    """The site or quantity, which NetCDF and XML results repeat."""
    unit: Label | None = None
    """The values' unit, repeated likewise. Values are never converted."""

    def checked(self, limits: Limits, pointer: str = "/series") -> Series:
        with blame(pointer):
            limits.require("max_series_length", len(self.values), "The number of values")
            limits.require("max_period", self.period or 1, "The period")
            with naming_limit("max_series_length"):
                return self.build(limits.max_series_length)

    @property
    def step(self) -> tuple[int, Frequency | None]:
        calendar = self.build().calendar
        return calendar.period, calendar.frequency

    def build(self, max_length: int | None = None) -> Series:
        values = np.array(self.values, dtype=np.float64)
        if self.dates is None:
            calendar = calendar_of(self.period, self.first_season, self.start, self.frequency)
            return Series(values, calendar, name=self.name, unit=self.unit)
        if self.start is not None:
            raise PfarError("invalid-series", "Give `start` or `dates`, not both.")
        days = parse_dates(self.dates)
        series = Series.from_dates(
            days, values, self.frequency, max_length=max_length, name=self.name, unit=self.unit
        )
        require_agreement(series.calendar, self.period, self.first_season)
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
    name: str | None
    """The site or quantity, if it is known."""
    unit: str | None
    """The values' unit, if it is known."""


def series_reply(series: Series) -> dict[str, Any]:
    """A `SeriesOut`. A file's labels are cut to the length that a request may send back."""
    document = series_document(series)
    return document | {k: document[k] and document[k][:_LONGEST_LABEL] for k in ("name", "unit")}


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
