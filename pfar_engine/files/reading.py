"""A file's bytes to a series, with an account of what was read."""

from dataclasses import dataclass
from pathlib import Path

from pfar_engine.errors import Notice
from pfar_engine.files.assembly import EmptyColumnError, assemble
from pfar_engine.files.choice import at_site, contenders
from pfar_engine.files.contents import Column, Format, with_distinct_names
from pfar_engine.files.detection import read_contents
from pfar_engine.files.limits import LocalLimits, ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.sources import Source, located, whole
from pfar_engine.files.wording import listed, quoted
from pfar_engine.series import Series

_BYTES_A_VALUE = 32  # as a Python float in a response


@dataclass(frozen=True, kw_only=True)
class Reading:
    series: Series
    format: Format
    column: str
    columns: list[str]
    unit: str | None
    sheet: str | None
    sheets: list[str]
    sites: dict[str, Series] | None  # with `all_columns`
    warnings: list[Notice]


def read_source(source: Source, limits: ReadLimits | None = None, **options: object) -> Reading:
    """A path, bytes or an open file, with options that nothing has validated yet."""
    checked = ReadOptions.checked(options)
    return read_file(located(source), checked, limits or LocalLimits())


def read_file(
    data: bytes | Path, options: ReadOptions | None = None, limits: ReadLimits | None = None
) -> Reading:
    """Raises PfarError for any file that does not yield a series."""
    options, limits = options or ReadOptions(), limits or ReadLimits()
    contents = read_contents(whole(data, limits), options, limits)
    limits.require("max_file_columns", len(contents.columns), "The number of series in the file")
    every = with_distinct_names(contents.columns)
    columns = at_site(every, options.site)
    readable = [column for column in columns if not column.auxiliary]
    chosen, series, notices = _first_filled(contenders(columns, options.column), options, limits)
    sites = None
    if options.all_columns:
        sites, notices = _read_all(readable or [chosen], options, limits)
    elif options.column is None and len(readable) > 1:
        others = [column.name for column in readable if column is not chosen]
        several_sites = len({column.site for column in readable}) > 1
        message = (
            f"{quoted(chosen.name)} was read, and the file also has {listed(others, 5)}. "
            f"To choose, set `column`{' or `site`' if several_sites else ''}."
        )
        notices.insert(0, Notice("column-assumed", message))
    return Reading(
        series=series,
        format=contents.format,
        column=chosen.name,
        columns=[column.name for column in every if not column.auxiliary or column is chosen],
        unit=chosen.unit,
        sheet=contents.sheet,
        sheets=list(contents.sheets),
        sites=sites,
        warnings=[*contents.notices, *notices],
    )


def _first_filled(
    columns: list[Column], options: ReadOptions, limits: ReadLimits
) -> tuple[Column, Series, list[Notice]]:
    for column in columns:
        try:
            return column, *assemble(column, options, limits)
        except EmptyColumnError:
            continue
    raise EmptyColumnError(columns[0])


def _read_all(
    columns: list[Column], options: ReadOptions, limits: ReadLimits
) -> tuple[dict[str, Series], list[Notice]]:
    limits.require("max_sites", len(columns), "The number of columns", "/all_columns")
    sites: dict[str, Series] = {}
    concerns: dict[Notice, list[str]] = {}
    for column in columns:
        try:
            sites[column.name], notices = assemble(column, options, limits)
        except EmptyColumnError:
            notices = [Notice("empty-column", "Every value is missing, so `sites` leaves it out.")]
        size = _BYTES_A_VALUE * sum(map(len, sites.values()))
        limits.require("max_unpacked_bytes", size, "The size of all columns", "/all_columns")
        for notice in notices:
            concerns.setdefault(notice, []).append(column.name)
    return sites, [
        Notice(notice.code, f"{listed(names, 3)}: {notice.message}")
        for notice, names in concerns.items()
    ]
