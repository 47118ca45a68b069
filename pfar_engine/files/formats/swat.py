"""SWAT's output by reach or reservoir. MON holds the month, and then the year's total."""

import re
from collections.abc import Iterator
from dataclasses import replace

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.contents import Contents
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table


def read(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    tops = (row for row, cells in grid.head.items() if cells[0] in ("RCH", "RES", "SUB"))
    top = next((row for row in tops if "MON" in grid.head[row][:3]), None)
    if top is None or grid.separator != " ":
        return None
    placed = grid.fixed and grid.fixed.headings(int(grid.lines[top]))
    headings = placed or ["", *grid.head[top]]
    rows = grid.content[grid.content > top]
    if headings[0] or "MON" not in headings or not rows.size:
        return None
    at = headings.index("MON")
    stamps = grid.column(at, rows).tolist()
    is_monthly = stamps[0].isdigit() and len(stamps[0]) <= 2
    years, year = [], ""
    for stamp in reversed(stamps):  # a year's months come before its own row
        year = stamp if re.fullmatch("[0-9]{4}", stamp) else year
        years.append(year)
    years.reverse()
    if not years[0]:
        if options.period is None:
            raise PfarError(
                "period-needed",
                "SWAT's column MON gives no year here. Set `period` and `first_season`, or have "
                "SWAT print calendar dates.",
                "/period",
            )
        is_monthly = False
    # The run's averages close the file, with the number of years, such as 21.0, in MON.
    kept = [n for n, s in enumerate(stamps) if s.isdigit() and (len(s) <= 2 or not is_monthly)]
    times = ["year", "month"][: bool(years[0]) + is_monthly]
    width = max(at for at, heading in enumerate(headings) if heading) + 1

    def table() -> Iterator[tuple[int, list[str]]]:
        yield int(grid.lines[top]), ["site", *times, *headings[at + 1 : width]]
        for n in kept:
            cells = grid.row(int(rows[n]))
            when = [years[n], stamps[n]][: len(times)]
            yield int(grid.lines[rows[n]]), [*cells[1:2], *when, *cells[at + 1 : width]]

    contents = read_table(Grid.of(in_blocks(table()), limits, "\t"), options, limits)
    notices = contents.notices
    if summaries := len(stamps) - len(kept):
        message = f"SWAT's rows of yearly and overall averages ({summaries:,}) were skipped."
        notices += (Notice("rows-skipped", message),)
    columns = [
        replace(column, unit="m3/s", rank=column.rank + column.name.startswith("FLOW_OUT"))
        if re.match(r"\S+cms\b", column.name)
        else column
        for column in contents.columns
    ]
    return Contents("table", columns, notices)
