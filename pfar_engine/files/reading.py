"""A file to a series, with an account of what was read."""

from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pfar_engine.errors import Notice, notes_and_warnings
from pfar_engine.files.assembly import EmptyColumnError, assemble
from pfar_engine.files.choice import at_site, contenders, of_variable
from pfar_engine.files.contents import Column, Contents, Format, with_distinct_names
from pfar_engine.files.detection import read_contents
from pfar_engine.files.limits import LocalLimits, ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.sources import Source, located
from pfar_engine.files.suspect_readings import share_warnings
from pfar_engine.files.wording import counted, listed, quoted
from pfar_engine.presentation import frames
from pfar_engine.series import Series

_BYTES_A_VALUE = 32  # as a Python float in a response


@dataclass(frozen=True, kw_only=True, repr=False)
class Reading:
    """A record from a file, and an account of what was read.

    Attributes
    ----------
    series : Series
        The record, with the site's name and the unit if the file gives them.
    format : str
        The layout that was recognised.
    column : str
        The column that was read.
    columns : list of str
        Every column that could have been read. Each is valid as `column`.
    unit : str or None
        As the file states it. Values are never converted.
    sheet : str or None
        The sheet that was read, if the file is a workbook.
    sheets : list of str
        A workbook's sheets.
    sites : dict of str to Series, or None
        With `all_columns`, every column by its name.
    warnings : list of Notice
        Whatever had to be assumed or passed over.

    Examples
    --------
    >>> import pfar_engine
    >>> pfar_engine.read(b"year,Nile\\n1871,1120\\n1872,1160\\n1873,963\\n")
    <Reading of "Nile" (table): 3 annual steps from 1871-01-01>
    """

    series: Series
    format: Format
    column: str
    columns: list[str]
    unit: str | None
    sheet: str | None
    sheets: list[str]
    sites: dict[str, Series] | None
    warnings: list[Notice]

    def __repr__(self) -> str:
        facts = [self.series.calendar.describe(len(self.series))]
        facts += [counted(len(self.columns), "column")] * (len(self.columns) > 1)
        notes, warnings = notes_and_warnings(self.warnings)
        facts += [counted(len(warnings), "warning")] * bool(warnings)
        facts += [counted(len(notes), "note")] * bool(notes)
        return f"<Reading of {quoted(self.column, 40)} ({self.format}): {', '.join(facts)}>"

    def to_pandas(self) -> Any:
        """The record as a pandas Series; with `all_columns`, a DataFrame of every column."""
        if self.sites is None:
            return self.series.to_pandas()
        columns = {name: series.to_pandas() for name, series in self.sites.items()}
        return frames.by_site(columns, axis=1).sort_index()


def read_source(source: Source, limits: ReadLimits | None = None, **options: object) -> Reading:
    """A path, bytes or an open file, with options that nothing has validated yet."""
    checked = ReadOptions.checked(options)
    return read_file(located(source), checked, limits or LocalLimits())


def read_file(
    data: bytes | Path, options: ReadOptions | None = None, limits: ReadLimits | None = None
) -> Reading:
    """Raises PfarError for any file that does not yield a series."""
    options, limits = options or ReadOptions(), limits or ReadLimits()
    with ExitStack() as open_files:
        return _read(read_contents(data, options, limits, open_files), options, limits)


def _read(contents: Contents, options: ReadOptions, limits: ReadLimits) -> Reading:
    limits.require("max_file_columns", len(contents.columns), "The number of series in the file")
    every = with_distinct_names(contents.columns)
    columns, name = of_variable(at_site(every, options.site), options.column)
    readable = [column for column in columns if not column.auxiliary]
    chosen, series, notices = _first_filled(contenders(columns, name), options, limits)
    sites = None
    if options.all_columns:
        sites, notices = _read_all(readable or [chosen], options, limits)
    elif name is None and len(readable) > 1:
        others = [column.name for column in readable if column is not chosen]
        several_sites = len({column.site for column in readable}) > 1
        message = (
            f"{quoted(chosen.name)} was read, and the file also has {listed(others, 5)}. "
            f"To choose, set `column`{' or `site`' if several_sites else ''}."
        )
        notices.insert(0, Notice("column-assumed", message))
        notices += share_warnings(series, sum(c.site == chosen.site for c in readable))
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
    best = columns[0]
    for column in columns:
        try:
            series, notices = assemble(column, options, limits)
        except EmptyColumnError:
            continue
        if column.rank < best.rank:
            message = (
                f"Every value of {quoted(best.name)} is missing, so {quoted(column.name)} was "
                "read in its place. Check that it is the quantity that you want."
            )
            notices.insert(0, Notice("empty-column", message))
        return column, series, notices
    raise EmptyColumnError(best)


def _read_all(
    columns: list[Column], options: ReadOptions, limits: ReadLimits
) -> tuple[dict[str, Series], list[Notice]]:
    limits.require("max_sites", len(columns), "The number of columns", "/all_columns")
    sites: dict[str, Series] = {}
    concerns: dict[Notice, list[str]] = {}
    size = 0
    for column in columns:
        try:
            sites[column.name], notices = assemble(column, options, limits)
            size += _BYTES_A_VALUE * len(sites[column.name])
        except EmptyColumnError:
            notices = [Notice("empty-column", "Every value is missing, so `sites` leaves it out.")]
        limits.require("max_unpacked_bytes", size, "The size of all columns", "/all_columns")
        for notice in notices:
            concerns.setdefault(notice, []).append(column.name)
    return sites, [notice.prefixed(f"{listed(names, 3)}: ") for notice, names in concerns.items()]
