"""What every format is read into: named columns, each of which yields a record on demand."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from pfar_engine.errors import Notice
from pfar_engine.files.cells.dates import DateParts
from pfar_engine.files.cells.numbers import NumberHints
from pfar_engine.files.cells.shapes import Texts
from pfar_engine.files.options import ReadOptions
from pfar_engine.numerics.arrays import Ints
from pfar_engine.seasons import Frequency

Format = Literal[
    "table",
    "workbook",
    "json-records",
    "bom-hrs",
    "ehyd",
    "fews-pi-json",
    "fews-pi-xml",
    "gkd",
    "grdc",
    "hidroweb",
    "nclimdiv",
    "netcdf",
    "noaa-psl",
    "spei-monitor",
    "speibase",
    "usgs-ogc-json",
    "usgs-rdb",
    "usgs-waterml-json",
    "wsc",
]
_LONGEST_NAME = 400  # within what a site may be called


@dataclass(frozen=True, kw_only=True)
class Record:
    """One series as the file has it: in any order, its values still text."""

    cells: Texts
    dates: DateParts | None
    lines: Ints
    hints: NumberHints
    place: str = "line"  # what `lines` counts, as a message names it
    notices: tuple[Notice, ...] = ()
    month_lengths: tuple[int, ...] | None = None  # of a climate model's calendar

    def where(self, row: int) -> str:
        return f"{self.place} {self.lines[row]}"


@dataclass(frozen=True, kw_only=True)
class Column:
    name: str
    load: Callable[[ReadOptions], Record]
    aliases: tuple[str, ...] = ()  # other names by which a caller may ask for it
    position: int | None = None  # in a table, from 1; `column 5` asks for it whatever its heading
    variable: str | None = None  # as `column`, chooses among all its stations and members
    site: str | None = None
    site_names: tuple[str, ...] = ()  # what else the site is called
    unit: str | None = None
    step: Frequency | None = None  # where the format states it
    # By the format's custom, or for certain, a stamp on a step's edge closes the step.
    closes_steps: Literal["usually", "surely"] | None = None
    markers: tuple[str, ...] = ()  # what the file says stands for a missing value
    rank: float = 0  # the first column of the highest rank is the conventional choice
    auxiliary: bool = False  # codes and counters: read only when asked for by name


@dataclass(frozen=True)
class Contents:
    format: Format
    columns: list[Column]
    notices: tuple[Notice, ...] = ()
    sheet: str | None = None
    sheets: tuple[str, ...] = ()


def with_distinct_names(columns: list[Column]) -> list[Column]:
    """Tell namesakes apart by their site, or else by a number."""
    names = Counter(column.name for column in columns)
    at_site = Counter((column.name, column.site) for column in columns)
    taken: set[str] = set()
    renamed = []
    for column in columns:
        stem = column.name
        if column.site and names[stem] > at_site[stem, column.site]:
            stem = f"{column.site} {stem}"
        stem = stem[:_LONGEST_NAME].strip()
        name, copy = stem, 1
        while name in taken:
            copy += 1
            name = f"{stem} ({copy})"
        taken.add(name)
        renamed.append(replace(column, name=name, aliases=(column.name, *column.aliases)))
    return renamed
