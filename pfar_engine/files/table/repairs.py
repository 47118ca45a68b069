"""Bring a grid to the usual shape: one table, time running down, headings above their columns."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.kinds import Kind, is_data, kind_of
from pfar_engine.files.cells.numbers import plain_numbers
from pfar_engine.files.cells.words import key_role, month_number, names_code, time_role, words_of
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.table.probe import Probe

_MOST_PAGES = 20_000


def repair_header(grid: Grid) -> Grid:
    probe = Probe.of(grid)
    if not probe.rows:
        return grid
    grid = _uncomment(grid, probe)
    probe = Probe.of(grid)
    mends = {}
    stated = np.flatnonzero(grid.lines == grid.header_line).tolist()
    for row in {*probe.above[-3:], *stated} & grid.head.keys():
        cells = grid.head[row]
        placed = _by_position(grid, row, probe)
        mended = placed or (_align_words(cells, grid, probe) if grid.separator == " " else cells)
        is_last = [row] == probe.above[-1:] and grid.widths[row] == len(cells)
        if is_last and not placed and _lacks_row_name(mended, grid, probe):
            mended = ["", *mended]
        if mended != cells:
            mends[row] = mended
    for row, mended in mends.items():
        # A printout repeats its header on each page.
        alike = np.flatnonzero(grid.column(0) == grid.row(row)[0])[:_MOST_PAGES].tolist()
        grid = grid.with_row([row, *(at for at in alike if grid.row(at) == grid.row(row))], mended)
    return grid


def with_stated_header(grid: Grid, line: int | None) -> Grid:
    """What lies above the caller's header becomes comments, and the header itself is none."""
    if not line:
        return replace(grid, header_line=line)
    rows = np.flatnonzero(grid.lines == line).tolist()
    if not rows or not grid.row(rows[0]):
        message = f"There are no headings on {grid.place} {line}. Count from 1, blank ones too."
        raise PfarError("invalid-request", message, "/header_row")
    grid = grid.with_row(rows, _uncommented(grid, rows[0])) if grid.is_comment[rows[0]] else grid
    return replace(grid, header_line=line)


def _by_position(grid: Grid, row: int, probe: Probe) -> list[str] | None:
    """Where words and columns are equal in number, only a wide table's positions outweigh that."""
    if grid.fixed is None or len(grid.fixed.columns) < probe.width:
        return None
    placed = grid.fixed.headings(int(grid.lines[row]))
    is_even = len(grid.head[row]) == len(grid.fixed.columns)
    return None if placed and is_even and sum(map(bool, placed)) < 4 else placed


def _uncommented(grid: Grid, row: int) -> list[str]:
    first, *rest = grid.row(row)
    first = first.lstrip("#/%!> ")
    return [first, *rest] if first or grid.separator != " " else rest


def _uncomment(grid: Grid, probe: Probe) -> Grid:
    """A header may be the last line of the comments."""
    top = probe.rows[0]
    is_headed = probe.above and len(grid.head[probe.above[-1]]) >= probe.width
    if is_headed or grid.header_line is not None:
        return grid
    for row in range(top - 1, max(top - 4, -1), -1):
        if grid.is_comment[row]:
            cells = _uncommented(grid, row)
            if any(map(time_role, cells[:4])) and len(cells) >= probe.width > 1:
                return grid.with_row(row, cells)
    return grid


def _align_words(cells: list[str], grid: Grid, probe: Probe) -> list[str]:
    """Spaces part the words of one heading as well as the headings."""
    if not cells[0].startswith(("(", "[")):
        line = re.sub(r"(?i)\n(?=[(\[])|(?<=water)\n(?=year)", " ", "\n".join(cells))
        cells = line.split("\n")
    months = [at for at, cell in enumerate(cells) if month_number(cell)]
    if len(months) >= 6:
        return _align_months(cells, months, grid, probe)
    clocks = probe.columns_of(Kind.CLOCK)
    if clocks and len(cells) == probe.width - 1:
        return [*cells[: clocks[0]], "time", *cells[clocks[0] :]]
    width = max(len(grid.head[row]) for row in probe.rows)
    if len(cells) <= width or all(map(names_code, cells[width:])):
        return cells
    if width <= 2:
        return [*cells[: width - 1], " ".join(cells[width - 1 :])]
    return [" ".join(cells)]  # no names are better than names on the wrong columns


def _align_months(cells: list[str], months: list[int], grid: Grid, probe: Probe) -> list[str]:
    """Make up for the labels before the months having more words than cells, or fewer.

    Where the rows have totals, `verify_spreads` checks the result.
    """
    rows = [grid.head[row] for row in probe.rows]
    excess = len(cells) - max(map(len, rows))
    before, rest = cells[: months[0]], cells[months[0] :]
    for at in reversed(range(1, len(before))):
        name = " ".join(before[at - 1 : at + 1])
        is_timed = any(map(time_role, before[at - 1 : at + 1]))
        is_one = not is_timed and (key_role(name) == "site" or len(rest) == len(months))
        if excess > 0 and (is_one or time_role(name) == "year"):
            before[at - 1 : at + 1] = [name]
            excess -= 1
    while before and excess < 0:
        labels = ["".join(row[len(before) : len(before) + 1]) for row in rows]
        is_label = len(set(labels)) == 1 < len(labels) or not any(map(is_data, labels))
        (before if is_label else rest).append("")
        excess += 1
    return [*before, *rest]


def _lacks_row_name(cells: list[str], grid: Grid, probe: Probe) -> bool:
    """R writes no heading above its row names."""
    rows = np.array(probe.rows)
    if grid.separator is None or not cells or not cells[0]:
        return False
    if len(cells) != np.median(grid.widths[rows]) - 1 or probe.width <= len(cells):
        return False
    if month_number(cells[0]):
        return True
    firsts = plain_numbers(grid.column(0, rows))
    if time_role(cells[0]):
        seconds = plain_numbers(grid.column(1, rows))
        is_time = 1 in probe.columns_of(Kind.DATE) or bool((np.diff(seconds) >= 0).all())
        return is_time and bool((np.diff(firsts) > 0).all())
    dated_rows = 0 in probe.columns_of(Kind.DATE) and grid.separator in " \t"
    return dated_rows or np.array_equal(firsts, np.arange(1, rows.size + 1))


def side_by_side(grid: Grid) -> list[Grid]:
    """The tables in a grid where each series has a column of dates of its own."""
    probe = Probe.of(grid)
    lefts = probe.columns_of(Kind.DATE) if not probe.above else []
    for row in probe.above[-3:]:
        headings = {
            at: [word for word in words_of(cell) if len(word) > 1 and not word.isdigit()]
            for at, cell in enumerate(grid.head[row])
            if time_role(cell) in ("date", "year", "month", "time")
        }
        alike = [at for at, words in headings.items() if words == headings[min(headings)]]
        lefts = max(lefts, alike, key=len)
    edges = list(pairwise([*lefts, int(grid.widths.max(initial=0))]))

    def holds_values(column: int) -> bool:
        is_day = "day" in map(time_role, probe.headings(grid, column))
        return probe.counts[column, Kind.NUMBER] > 0 and not is_day

    if (
        len(edges) < 2
        or not all(any(map(holds_values, range(left + 1, right))) for left, right in edges[:-1])
        or edges[-1][1] - edges[-1][0] < 2
    ):
        return [grid]
    return [grid.between(left * (left > lefts[0]), right) for left, right in edges]


def turn_upright(grid: Grid, limits: ReadLimits) -> Grid:
    """Turn a table in which time runs along the first row that has several numbers or dates."""
    busy = (row for row, cells in grid.head.items() if sum(map(is_data, cells)) >= 3)
    top = next(busy, None)
    if top is None or not _is_timeline(grid.head[top]):
        return grid
    rows = grid.content[grid.content >= top]
    if rows.size < 2 or Kind.DATE in map(kind_of, grid.row(int(rows[1]))):
        return grid
    limits.require("max_file_columns", rows.size, "The number of series in the file")
    if grid.separator == " " and is_data(grid.head[top][0]):
        grid = grid.with_row(top, ["", *grid.head[top]])  # nothing heads the rows' names
    turned = ((at + 1, grid.column(at, rows).tolist()) for at in range(int(grid.widths[top])))
    return Grid.of(in_blocks(turned), limits, grid.separator and "\t", "column")


def _is_timeline(cells: list[str]) -> bool:
    years = [int(cell) for cell in cells if re.fullmatch(r"[12][0-9]{3}", cell)]
    steps = [after - before for before, after in pairwise(years)]
    in_sequence = max(steps.count(1), steps.count(-1)) + 1
    dates = sum(kind_of(cell) is Kind.DATE for cell in cells)
    return max(in_sequence, dates) >= max(3, 0.7 * sum(map(is_data, cells)))
