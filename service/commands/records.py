"""Reads a command's files into the fields of a request: `series` or `sites`, and `covariates`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pfar_engine import Notice, PfarError, Series
from pfar_engine.files import Reading, read_source
from pfar_engine.files.wording import listed, quoted
from service.commands.invocation import CovariateSource, Invocation
from service.commands.options import fields_of
from service.operations.declaration import Part
from service.operations.schemas.covariates import CovariateIn
from service.operations.schemas.files import FileForm
from service.operations.schemas.series import parse_dates, series_reply


@dataclass
class Records:
    fields: Part = field(default_factory=dict)
    series: list[Series] = field(default_factory=list)  # one a site
    warnings: list[Notice] = field(default_factory=list)


def read_records(invocation: Invocation, files: Sequence[Path]) -> Records:
    records = Records()
    if invocation.is_basin and files:
        _read_basin(invocation, files, records)
    elif files:
        covariates, taken = _read_covariates(invocation, files[0], records.warnings)
        reading = _read_site(invocation, files[0])
        _require_apart(reading, taken)
        records.warnings[:0] = reading.warnings
        records.series = [_until(invocation, reading.series)]
        records.fields = {"series": _site_document(invocation, records.series[0])} | covariates
    else:  # a simulation from a saved model
        if invocation.reading:
            message = (
                f"`{next(iter(invocation.reading))}` says how to read FILE, and there is none."
            )
            remedy = "To say where the paths begin, use --start or --start-season."
            raise PfarError("invalid-option", f"{message} {remedy}")
        records.fields = _read_covariates(invocation, None, records.warnings)[0]
    return records


def series_document(series: Series) -> Part:
    document = series_reply(series)
    if series.calendar.season_assumed:
        del document["first_season"]
    return document


def _site_document(invocation: Invocation, series: Series) -> Part:
    document = series_document(series)
    return document | {
        "name": invocation.extras.name or document["name"],
        "unit": invocation.extras.unit or document["unit"],
    }


def _read_site(invocation: Invocation, file: Path) -> Reading:
    """If the options leave the choice open, the column that a saved model was fitted to."""
    reading = read_source(file, **invocation.reading)
    fitted_to = (invocation.model or {}).get("name")
    is_open = len(reading.columns) > 1 and not {"column", "site"} & set(invocation.reading)
    if fitted_to and is_open:
        with suppress(PfarError):
            named = read_source(file, **invocation.reading, site=fitted_to)
            return named if named.series.name == fitted_to else reading
    return reading


def _require_apart(reading: Reading, covariate_columns: set[str]) -> None:
    if reading.column in covariate_columns:
        message = f"{quoted(reading.column)} is both the record and a covariate. Set `column`."
        raise PfarError("invalid-option", message)


def _read_basin(invocation: Invocation, files: Sequence[Path], records: Records) -> None:
    if invocation.extras.name:
        message = "`name` is for one site. A basin's sites have their files' or columns' names."
        raise PfarError("invalid-option", message)
    sites: dict[str, tuple[Series, Part]] = {}
    for file in files:
        origin, warnings = f"{file}: " if len(files) > 1 else "", list[Notice]()
        try:
            covariates, taken = _read_covariates(invocation, file, warnings)
            found = _sites_in(invocation, file, taken, warnings, is_alone=len(files) == 1)
        except PfarError as error:
            raise PfarError(error.code, origin + error.message, error.pointer) from None
        records.warnings += [each.prefixed(origin) for each in warnings]
        for name, series in found.items():
            if name in sites:
                message = f"Two sites are named {quoted(name)}, one of them in {file}. Rename one."
                raise PfarError("invalid-option", message)
            sites[name] = _until(invocation, series), covariates
    chosen = {name: sites[name] for name in _names_to_use(invocation, list(sites))}
    records.series = [series for series, _ in chosen.values()]
    records.fields["sites"] = [
        {"name": name, "series": _site_document(invocation, series)} | covariates
        for name, (series, covariates) in chosen.items()
    ]


def _sites_in(
    invocation: Invocation, file: Path, taken: set[str], warnings: list[Notice], *, is_alone: bool
) -> dict[str, Series]:
    reading = read_source(
        file, **invocation.reading, all_columns=invocation.extras.all_columns or is_alone
    )
    warnings += reading.warnings
    if reading.sites is None:
        _require_apart(reading, taken)
        return {file.stem: reading.series}
    if "column" in invocation.reading and len(reading.sites) == len(reading.columns) > 1:
        raise PfarError("invalid-option", "Every column is a site, so leave `column` out.")
    return {name: series for name, series in reading.sites.items() if name not in taken}


def _names_to_use(invocation: Invocation, found: list[str]) -> list[str]:
    """With a saved model, its own sites in its order, whatever else the files hold."""
    names = [str(each.get("name")) for each in _objects((invocation.model or {}).get("sites"))]
    if absent := [name for name in names if name not in found]:
        raise PfarError(
            "invalid-option",
            f"The model has {listed(absent, 5)}, but the sites that were read are "
            f"{listed(found, 5)}. Give the files that it was fitted to.",
        )
    return names or found


def covariate_sources(invocation: Invocation) -> list[CovariateSource]:
    """Those given, and any others of a saved model, which are sought in the record's file."""
    given = invocation.extras.covariates
    if invocation.verb.name == "simulate":  # which draws those that are not given
        return given
    stored = (each.get("name") for each in _objects((invocation.model or {}).get("covariates")))
    others = [name for name in stored if name and name not in [each.name for each in given]]
    return given + [CovariateSource(name=str(name)) for name in others]


def _objects(items: object) -> list[dict[str, Any]]:
    """Of a document that has not been validated yet."""
    return [each for each in items if isinstance(each, dict)] if isinstance(items, list) else []


def covariate_fields(source: CovariateSource) -> tuple[Part, Part]:
    """Its options for reading, and the fields that go into the request."""
    for_reading = fields_of(FileForm)
    schemas = for_reading | fields_of(CovariateIn)
    given = {
        name: schemas[name].value(value) if name in schemas and isinstance(value, str) else value
        for name, value in (source.model_extra or {}).items()
    }
    reading = {name: value for name, value in given.items() if name in for_reading}
    own = {name: value for name, value in given.items() if name not in for_reading}
    return reading, own | {"name": source.name}


def _read_covariates(
    invocation: Invocation, record: Path | None, warnings: list[Notice]
) -> tuple[Part, set[str]]:
    """The request's field, if there are any; and which of the record's file's columns they are."""
    covariates, taken = [], set()
    for source in covariate_sources(invocation):
        options, fields = covariate_fields(source)
        if source.file is None:
            options = invocation.reading | {"column": source.name} | options
        about = f"Covariate {quoted(source.name)}: "
        if (file := source.file or record) is None:
            raise PfarError("invalid-option", about + "Give its file, as in `file=snow.csv`.")
        try:
            reading = read_source(Path(file), **options)
            series = _until(invocation, reading.series)
        except PfarError as error:
            raise PfarError(error.code, about + error.message) from None
        warnings += [each.prefixed(about) for each in reading.warnings]
        covariates.append(fields | {"series": series_document(series)})
        taken |= set() if source.file else {reading.column}
    return {"covariates": covariates} if covariates else {}, taken


def _until(invocation: Invocation, series: Series) -> Series:
    if invocation.extras.before is None:
        return series
    ends = series.calendar.dates(len(series), skip=1)
    if ends is None:
        raise PfarError("invalid-option", "`before` needs dates, and the file has none.")
    n = int(np.searchsorted(ends, parse_dates([invocation.extras.before])[0], side="right"))
    if n == 0:
        message = f"The record's first step ends on {ends[0]}. Set `before` later."
        raise PfarError("too-few-values", message)
    return series.window(0, n)
