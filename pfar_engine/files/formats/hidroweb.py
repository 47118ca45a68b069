"""Brazil's Hidroweb: a row for each month, which may come both raw and checked."""

from dataclasses import replace

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.contents import Contents
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table
from pfar_engine.files.wording import counted

_UNITS = {"vazao": "m3/s", "chuva": "mm", "cota": "cm"}
_NEEDED = {"estacaocodigo", "nivelconsistencia", "data"}


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    tops = (row for row, cells in grid.head.items() if set(map(str.lower, cells)) >= _NEEDED)
    if (top := next(tops, None)) is None:
        return None
    headings = [cell.lower() for cell in grid.head[top]]
    rows = grid.content[grid.content > top]

    def cells(*names: str) -> list[tuple[str, ...]]:
        columns = (grid.column(headings.index(n), rows).tolist() for n in names if n in headings)
        return list(zip(*columns, strict=True))

    # Level 2 is checked and level 1 raw; of one level, a daily mean comes before spot readings.
    months, grades = cells("estacaocodigo", "data"), cells("nivelconsistencia", "mediadiaria")
    best: dict[tuple[str, ...], tuple[str, ...]] = {}
    for month, grade in zip(months, grades, strict=True):
        best[month] = max(grade, best.get(month, grade))
    kept = np.array([best[m] == grade for m, grade in zip(months, grades, strict=True)], np.bool_)
    table = grid.take(np.concatenate([[top], rows[kept]]))
    contents = read_table(table, replace(options, date_order=options.date_order or "dmy"), limits)
    notices = contents.notices
    if not kept.all():
        message = (
            f"{counted(int(np.sum(~kept)), 'row')} gave way to a checked row (NivelConsistencia 2) "
            "or a daily mean for the same month."
        )
        notices += (Notice("rows-skipped", message),)
    unit = next((unit for name, unit in _UNITS.items() if f"{name}01" in headings), None)
    return Contents("hidroweb", [replace(c, unit=unit) for c in contents.columns], notices)
