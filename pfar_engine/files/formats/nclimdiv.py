"""NOAA nClimDiv: each row opens with the region, the element and the year run together."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pfar_engine.files.contents import Contents
from pfar_engine.files.formats.noaa_psl import MONTHS
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

_CODE = re.compile(r"([0-9]{4,5})([0-9]{2})((?:18|19|20)[0-9]{2})")
# Rain and temperatures have markers of their own, which are real values of a drought index.
_MARKERS = {"01": ("-9.99",), "02": ("-99.9",), "27": ("-99.9",), "28": ("-99.9",)}


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    top = list(grid.head.values())[:3]
    if not top or not all(len(cells) == 13 and _CODE.fullmatch(cells[0]) for cells in top):
        return None

    def rows() -> Iterator[tuple[int, list[str]]]:
        yield 0, ["division", "element", "year", *MONTHS]
        for row in grid.content.tolist():
            code, *values = grid.row(row)
            match = _CODE.fullmatch(code)
            yield int(grid.lines[row]), [*(match.groups() if match else ("", "", code)), *values]

    contents = read_table(Grid.of(in_blocks(rows()), limits, grid.separator), options, limits)
    markers = _MARKERS.get(top[0][0][-6:-4], ())
    columns = [replace(column, markers=markers) for column in contents.columns]
    return Contents("nclimdiv", columns, contents.notices)
