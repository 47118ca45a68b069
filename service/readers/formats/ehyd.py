"""Austria's eHYD: the values follow the line "Werte:". The metadata has dated tables of its own."""

import re
from dataclasses import replace

import numpy as np

from service.limits import Limits
from service.readers.contents import Contents
from service.readers.grid import Grid
from service.readers.options import ReadOptions
from service.readers.table import read_table


def read(grid: Grid, options: ReadOptions, limits: Limits) -> Contents | None:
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
