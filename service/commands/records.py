"""Reads a command's files into the fields of a request: `series` or `sites`, and `covariates`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pfar_engine import Notice, PfarError, Series
from pfar_engine.files import read_source
from pfar_engine.files.wording import listed, quoted
from service.commands.options import fields_of
from service.commands.orders import CovariateSource, Order
from service.operations.declaration import Part
from service.operations.schemas.files import FileForm
from service.operations.schemas.series import SeriesOut, parse_dates

# What a file calls its one column says nothing of the site.
_NAMELESS = {"value", "values"}
_LONGEST_NAME = 500


@dataclass
class Records:
    fields: Part = field(default_factory=dict)
    series: list[Series] = field(default_factory=list)  # one a site
    warnings: list[Notice] = field(default_factory=list)


def read_records(order: Order, files: Sequence[Path]) -> Records:
    records = Records()
    if not files:
        return records
    if order.is_basin:
        sites = _read_sites(order, files, records.warnings)
        records.series = list(sites.values())
        records.fields["sites"] = [
            {"name": name, "series": _site_document(order, series, name)}
            for name, series in sites.items()
        ]
    else:
        name, series = _read_one(order, files[0], records.warnings)
        records.series = [series]
        records.fields["series"] = _site_document(order, series, order.extras.name or name)
    if sources := covariate_sources(order):
        covariates = [_read_covariate(order, each, files[0], records.warnings) for each in sources]
        records.fields["covariates"] = covariates
    return records


def series_document(series: Series) -> Part:
    document = dict(vars(SeriesOut.of(series)))
    if series.calendar.season_assumed:
        del document["first_season"]
    return document


def _site_document(order: Order, series: Series, name: str) -> Part:
    document = series_document(series)
    return document | {"name": name[:_LONGEST_NAME], "unit": order.extras.unit or document["unit"]}


def _read_one(order: Order, file: Path, warnings: list[Notice]) -> tuple[str, Series]:
    reading = read_source(file, **order.reading)
    fitted_to = (order.model or {}).get("name")
    if "column" not in order.reading and len(reading.columns) > 1 and fitted_to in reading.columns:
        reading = read_source(file, **order.reading, column=fitted_to)
    for source in covariate_sources(order):
        if source.file is None and _column_of(source) == reading.column:
            message = f"{quoted(reading.column)} is both the record and a covariate. Set `column`."
            raise PfarError("invalid-option", message)
    warnings += reading.warnings
    name = file.stem if reading.column.lower() in _NAMELESS else reading.column
    return name, _until(order, reading.series)


def _read_sites(order: Order, files: Sequence[Path], warnings: list[Notice]) -> dict[str, Series]:
    if order.extras.name:
        raise PfarError(
            "invalid-option", "`name` is for one site. A basin's have their files' or columns'."
        )
    by_column = order.extras.all_columns or len(files) == 1
    if by_column and "column" in order.reading:
        raise PfarError("invalid-option", "Every column is a site, so leave `column` out.")
    covariates = {_column_of(each) for each in covariate_sources(order) if each.file is None}
    sites: dict[str, Series] = {}
    for file in files:
        origin = f"{file}: " if len(files) > 1 else ""
        try:
            reading = read_source(file, **order.reading, all_columns=by_column)
        except PfarError as error:
            raise PfarError(error.code, origin + error.message, error.pointer) from None
        warnings += [Notice(each.code, origin + each.message) for each in reading.warnings]
        for name, series in (reading.sites or {file.stem: reading.series}).items():
            if name in sites:
                message = f"Two sites are named {quoted(name)}, one of them in {file}. Rename one."
                raise PfarError("invalid-option", message)
            if name not in covariates:
                sites[name] = _until(order, series)
    return _of_the_model(order, sites)


def _of_the_model(order: Order, sites: dict[str, Series]) -> dict[str, Series]:
    """With a saved model, its own sites in its order, whatever else the files hold."""
    names = [each.get("name") for each in _objects((order.model or {}).get("sites"))]
    if absent := [str(name) for name in names if not isinstance(name, str) or name not in sites]:
        raise PfarError(
            "invalid-option",
            f"The model has {listed(absent, 5)}, but the sites that were read are "
            f"{listed(list(sites), 5)}. Give the files that it was fitted to.",
        )
    return {str(name): sites[str(name)] for name in names} or sites


def covariate_sources(order: Order) -> list[CovariateSource]:
    """Those given, and any others of a saved model, which are sought in the record's file."""
    given = order.extras.covariates
    stored = (each.get("name") for each in _objects((order.model or {}).get("covariates")))
    others = [name for name in stored if name and name not in [each.name for each in given]]
    return given + [CovariateSource(name=str(name)) for name in others]


def _objects(items: object) -> list[dict[str, Any]]:
    """Of a document that has not been validated yet."""
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []


def _column_of(source: CovariateSource) -> object:
    return (source.model_extra or {}).get("column", None if source.file else source.name)


def covariate_fields(source: CovariateSource) -> tuple[Part, Part]:
    """Its options for reading, and the fields that go into the request."""
    schemas, given = fields_of(FileForm), source.model_extra or {}
    reading = {k: schemas[k].value(str(v)) for k, v in given.items() if k in schemas}
    own = {name: value for name, value in given.items() if name not in schemas}
    return reading, own | {"name": source.name}


def _read_covariate(
    order: Order, source: CovariateSource, record: Path, warnings: list[Notice]
) -> Part:
    options, fields = covariate_fields(source)
    options = ({} if source.file else order.reading) | options | {"column": _column_of(source)}
    about = f"Covariate {quoted(source.name)}: "
    try:
        reading = read_source(Path(source.file or record), **options)
        series = _until(order, reading.series)
    except PfarError as error:
        raise PfarError(error.code, about + error.message) from None
    warnings += [Notice(w.code, about + w.message) for w in reading.warnings if w not in warnings]
    return fields | {"series": series_document(series)}


def _until(order: Order, series: Series) -> Series:
    if order.extras.before is None:
        return series
    ends = series.calendar.dates(len(series), skip=1)
    if ends is None:
        raise PfarError("invalid-option", "`before` needs dates, and the file has none.")
    n = int(np.searchsorted(ends, parse_dates([order.extras.before])[0], side="right"))
    if n == 0:
        message = f"The record's first step ends on {ends[0]}. Set `before` later."
        raise PfarError("too-few-values", message)
    return series.window(0, n)
