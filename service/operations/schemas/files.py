"""The forms that carry a file, and the account of what was read."""

from dataclasses import fields
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from pfar_engine.files.contents import Format
from pfar_engine.files.options import (
    DateOrder,
    DecimalMark,
    ReadOptions,
    Stamp,
    Statistic,
    WaterYearLabel,
)
from pfar_engine.files.reading import Reading
from pfar_engine.seasons import Frequency
from service.operations.declaration import Part
from service.operations.fit import FitResponse
from service.operations.schemas.base import Output, Warnings
from service.operations.schemas.series import SeriesOut, series_reply

_Name = Annotated[str, Field(max_length=2_000)]


class FileForm(BaseModel):
    """Not strict, unlike JSON bodies, because every form field arrives as text."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    file: bytes
    """The file as it was downloaded or saved. Its content shows its format, not its name."""
    column: _Name | None = None
    """One of the response's `columns`, or words that only one of them has. If left out, mean
    discharge or else the first."""
    site: _Name | None = None
    """The gauge or location, in a file that has several."""
    sheet: _Name | None = None
    """A workbook's sheet. If left out, the first that holds a series."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """With `longitude`, the cell of a NetCDF grid, or the nearest station. Degrees north."""
    longitude: float | None = Field(None, ge=-360, le=360)
    """Degrees east. -75 and 285 are the same."""
    aggregate: Frequency | None = None
    """A longer time step to bring the record to. Weeks start on Monday."""
    aggregate_by: Statistic = "mean"
    """`mean` for rates and levels; `sum` for rainfall and volumes; `last` for stores, such as
    snow."""
    min_coverage: float | None = Field(None, ge=0, le=1)
    """The share of its data without which an aggregated period is missing. If left out, 0.8 for
    means and 1 for sums. For `last`, how far through the period its last reading must lie: 0.9."""
    date_order: DateOrder | None = None
    """How to read 01/02/03: day, month or year first. Needed only if the file leaves it open."""
    date_format: Annotated[str, Field(max_length=100)] | None = None
    """How the dates are written, in the codes of strptime: `%d%m%y`, `%Y %j`. Needed only if they
    are not recognised."""
    stamp: Stamp | None = None
    """`end` if each date closes its step, so that 1 February stands for January. `start` takes
    every date as it is written."""
    header_row: int | None = Field(None, ge=0, le=10**6)
    """The line that holds the columns' headings, counted from 1, or 0 if there is none. Lines
    above it are passed over."""
    separator: Annotated[str, Field(max_length=20)] | None = None
    """What parts the columns: `comma`, `semicolon`, `tab`, `space` (any run of blanks), or the
    characters themselves."""
    decimal: DecimalMark | None = None
    """The decimal mark. Needed only if the file leaves it open."""
    missing: _Name | None = None
    """More markers of a missing value, parted by commas: `-1,<0.1`. With `none` among them,
    customary markers such as -999 are read as numbers."""
    water_year_label: WaterYearLabel | None = None
    """Whether a water year is named for the calendar year of its `end` (assumed) or `start`."""
    period: int | None = Field(None, ge=1, le=10**6)
    """Seasons in a cycle, for a file without dates."""
    first_season: int | None = Field(None, ge=1, le=10**6)
    """The first value's season, for a file without dates; 1 if left out."""

    def read_options(self) -> ReadOptions:
        names = {field.name for field in fields(ReadOptions)}
        return ReadOptions(**self.model_dump(include=names))


class SeriesForm(FileForm):
    """A file, and how to read it."""

    all_columns: bool = False
    """Whether to return every column too, as `sites`."""


class FitFileForm(FileForm):
    """A file, how to read it, and how to fit it."""

    options: str = "{}"
    """The body of POST /fit without `series`, as JSON text."""


class SiteSeriesOut(Output):
    """One column's record."""

    name: str
    """As in `columns`."""
    series: SeriesOut
    """Its values."""


class _WhatWasRead(Output):
    series: SeriesOut
    """The record that was read."""
    format: Format
    """The layout that was recognised."""
    column: str
    """The column that was read."""
    columns: list[str]
    """Every column that could have been read. Each is valid as `column`."""
    unit: str | None
    """As the file states it; values are never converted. Sums are of values in this unit."""
    sheet: str | None
    """The sheet that was read, if the file is a workbook."""
    sheets: list[str]
    """A workbook's sheets. Each is valid as `sheet`."""


class SeriesResponse(_WhatWasRead):
    """A series from a file."""

    sites: list[SiteSeriesOut] | None
    """With `all_columns`, every column, as POST /multisite/fit takes them."""
    warnings: Warnings


class FitFileResponse(_WhatWasRead, FitResponse):
    """A fit, and what was read for it. `warnings` has the reader's first."""


def reading_document(reading: Reading) -> Part:
    """The fields that both responses share."""
    document = {name: getattr(reading, name) for name in _WhatWasRead.model_fields}
    return document | {"series": series_reply(reading.series)}
