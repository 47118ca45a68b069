"""NOAA PSL: the first and last year, a row of twelve months a year, then the missing marker."""

import re
from dataclasses import replace

import numpy as np

from pfar_engine.files.cells.kinds import is_data
from pfar_engine.files.contents import Contents
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    top = [list(filter(None, cells)) for cells in list(grid.head.values())[:2]]
    if len(top) < 2 or not re.fullmatch(r"\d{3,4} \d{3,4}", " ".join(top[0])) or len(top[1]) != 13:
        return None
    rows = grid.content
    ends = np.flatnonzero(grid.column(0, rows[1:]) == top[0][1])
    end = int(ends[0]) + 2 if ends.size else rows.size
    footer = grid.row(int(rows[end])) if end < rows.size else []
    if len(footer) > 1 and all(map(is_data, footer)):
        end, footer = rows.size, []  # the years go on past the one that the first line gives
    markers = tuple(footer) if len(footer) == 1 else ()
    table = grid.with_row(int(rows[0]), ["Year", *MONTHS]).take(rows[:end])
    contents = read_table(table, options, limits)
    columns = [replace(column, markers=markers) for column in contents.columns]
    return Contents("noaa-psl", columns, contents.notices)
