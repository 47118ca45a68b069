"""Austria's eHYD: the values follow the line "Werte:". The metadata has dated tables of its own."""

import re
from dataclasses import replace

import numpy as np

from pfar_engine.files.contents import Contents
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    top = next((row for row, cells in grid.head.items() if cells == ["Werte:"]), None)
    if top is None:
        return None
    stated = re.search(r"^Einheit: +\[?([^\]\n]+)", grid.text_of(range(top)), re.MULTILINE)
    table = grid.take(np.arange(top, len(grid)))
    contents = read_table(table, replace(options, date_order=options.date_order or "dmy"), limits)
    columns = [
        replace(c, name="Werte", unit=stated[1] if stated else None) for c in contents.columns
    ]
    return Contents("ehyd", columns, contents.notices)
