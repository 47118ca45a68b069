"""Water Survey of Canada: flow and level are stacked, as PARAM 1 and 2."""

import re
from dataclasses import replace

from pfar_engine.files.contents import Column, Contents
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

_PARAMETERS = {"1": ("m3/s", ("flow", "discharge")), "2": ("m", ("level", "water level"))}


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    for row, cells in list(grid.head.items())[:5]:
        if [cell.upper() for cell in cells[:2]] == ["ID", "PARAM"]:
            contents = read_table(grid, options, limits)
            first = "".join(grid.column(1, grid.content[grid.content > row][:1]))
            columns = [_describe(column, first) for column in contents.columns]
            return replace(contents, format="wsc", columns=columns)
    return None


def _describe(column: Column, first_parameter: str) -> Column:
    own = re.search(r"PARAM=(\d+)", column.name, re.IGNORECASE)
    parameter = own[1] if own else first_parameter
    if column.auxiliary or parameter not in _PARAMETERS:
        return column
    unit, aliases = _PARAMETERS[parameter]
    rank = column.rank + (parameter == "1")
    return replace(column, unit=unit, aliases=column.aliases + aliases, rank=rank)
