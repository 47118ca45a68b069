"""USGS RDB: a table for each site, whose comments describe its columns."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.contents import Column, Contents
from pfar_engine.files.formats.usgs_codes import is_daily, rank_codes
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

_UNITS = {
    "00010": "deg C",
    "00045": "in",
    "00060": "ft3/s",
    "00065": "ft",
    "00095": "uS/cm",
    "72019": "ft",
}
_CODED_HEADING = re.compile(r"\d+_(\d{5})(?:_(\d{5}))?")


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    if not any(cells[:2] == ["agency_cd", "site_no"] for cells in list(grid.head.values())[:5]):
        return None
    tops = np.flatnonzero(grid.column(0) == "agency_cd").tolist()
    limits.require("max_file_columns", len(tops), "The number of tables in the file")
    columns: list[Column] = []
    notices: list[Notice] = []
    for top, end in pairwise([*tops, len(grid)]):
        table = grid.take(np.arange(top, end))
        if table.content.size <= 2 and len(tops) > 1:
            continue  # a site with nothing in the period
        contents = read_table(table, options, limits)
        stated = dict(zip(table.row(0), table.row(int(table.content[-1])), strict=False))
        columns += [
            _describe(column, stated.get("parameter_cd", "")) for column in contents.columns
        ]
        notices += contents.notices
    return Contents("usgs-rdb", columns, tuple(dict.fromkeys(notices)))


def _describe(column: Column, last_parameter: str) -> Column:
    """Daily and instantaneous files code the heading; statistics files have a column of codes."""
    heading = column.aliases[0] if column.aliases else column.name
    coded = _CODED_HEADING.fullmatch(heading)
    own = re.search(r"parameter_cd=(\d+)", column.name)
    parameter = (coded[1] if coded else own[1] if own else last_parameter).zfill(5)
    statistic = (coded and coded[2]) or ""
    return replace(
        column,
        unit=_UNITS.get(parameter),
        rank=column.rank + rank_codes(parameter, statistic),
        step="daily" if is_daily(statistic) else None,
        auxiliary=heading.endswith(("_cd", "_nu")) or (column.auxiliary and not coded),
    )
