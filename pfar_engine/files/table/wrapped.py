"""Undated values that run along each line and on to the next, as Fortran programs print them."""

import math
from collections import Counter

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.files.cells.kinds import Kind, kind_of
from pfar_engine.files.cells.numbers import NumberHints, plain_numbers
from pfar_engine.files.cells.words import month_number, names_gap, words_of
from pfar_engine.files.contents import Column, Record
from pfar_engine.files.grid import Grid
from pfar_engine.files.table.header import stated_markers
from pfar_engine.numerics.arrays import Floats, Ints

ACROSS = "across"  # as `column`, asks for this reading
# A title has such words, and a row of headings has not.
_PROSE = {"in", "of", "at", "the", "for", "from", "near", "river", "creek", "monthly", "annual"}
_FEWEST_COLUMNS = 5  # fewer are more likely sites or variables


def read_across(grid: Grid, period: int, *, is_asked: bool) -> tuple[Column, list[Notice]] | None:
    """None if the rows may as well be a table with a series in each column."""
    rows = _rows_of_values(grid)
    if not rows.size:
        return None
    above = grid.content[grid.content < rows[0]].tolist()
    widths = _widths(grid, rows)
    offsets = np.repeat(grid.starts[rows] - np.cumsum(widths) + widths, widths)
    cells = grid.cells[offsets + np.arange(offsets.size)]
    title, sizes = (
        grid.row(above[-1]) if above else [],
        plain_numbers(np.strings.lstrip(cells, "-")),
    )
    line = int(grid.lines[above[-1]]) if above else 0
    if not (is_asked or _is_wrapped(grid, title, line, widths, sizes, period)):
        return None
    record = Record(
        cells=cells,
        dates=None,
        lines=np.repeat(grid.lines[rows], widths),
        hints=NumberHints(grid.separator),
        place=grid.place,
    )
    markers = stated_markers(grid.text_of(range(min(int(rows[0]), 300))))
    message = (
        f"The numbers from {grid.where(int(rows[0]))} to {grid.where(int(rows[-1]))} were read as "
        "one series, along each line in turn. If each column is a series, set `column`."
    )
    column = Column(name="value", aliases=(ACROSS,), load=lambda options: record, markers=markers)
    return column, [] if is_asked else [Notice("layout-assumed", message)]


def _rows_of_values(grid: Grid) -> Ints:
    """From the first row of the usual width to the last that holds nothing but values."""

    def is_values(cells: list[str]) -> bool:
        kinds = list(map(kind_of, cells))
        is_gap = [cell.lower() in ("na", "nan") or not cell for cell in cells]
        pairs = zip(kinds, cells, strict=True)
        only = all(kind is Kind.NUMBER or (kind < Kind.CLOCK and names_gap(c)) for kind, c in pairs)
        return only and (Kind.NUMBER in kinds or any(is_gap))

    head = {row: len(cells) for row, cells in grid.head.items() if is_values(cells)}
    counts = Counter(head.values())
    usual = [row for row, width in head.items() if counts[width] > 1 and width > 1]
    rows = grid.content[grid.content >= usual[0]] if usual else grid.content[:0]
    end = rows.size
    while end > max(rows.size - 50, 0) and not is_values(grid.row(int(rows[end - 1]))):
        end -= 1
    return rows[:end]


def _widths(grid: Grid, rows: Ints) -> Ints:
    """Between separators a blank is a gap, unless it closes every row or the last."""
    if grid.separator == " ":
        return np.array([len(grid.row(row)) for row in rows.tolist()], np.int64)
    widths = grid.widths[rows]
    widths = widths - (grid.cells[grid.starts[rows] + widths - 1] == "").all()
    return np.append(widths[:-1], len(grid.row(int(rows[-1]))))


def _is_wrapped(
    grid: Grid, title: list[str], line: int, widths: Ints, values: Floats, period: int
) -> bool:
    width = int(widths[0])
    if len(title) == width == period == 12 and [month_number(t) for t in title] == [*range(1, 13)]:
        return bool((widths[:-1] == width).all())
    if (widths[:-1] != width).any():  # such as twelve months on lines of eight and four
        ends = np.cumsum(widths)
        return period > width and bool(np.isin(np.arange(period, ends[-1], period), ends).all())
    is_short = widths[-1] < width
    if len(title) >= width and not _is_title(grid, title, width, line):
        return False
    if width < _FEWEST_COLUMNS and not is_short:
        return False
    # Columns that hold the same mix of seasons must hold like values.
    table = values[: values.size // width * width].reshape(-1, width)
    low, high = np.quantile(np.nan_to_num(table), [0.1, 0.9], axis=0)
    lag = math.gcd(width, period)
    are_alike = (low[lag:] <= high[:-lag]) & (low[:-lag] <= high[lag:])
    return bool(title or is_short) and bool(are_alike.all())


def _is_title(grid: Grid, words: list[str], width: int, line: int) -> bool:
    """Whether a line with a word for each column is, all the same, no row of headings."""
    if grid.separator != " ":
        return False
    is_astray = grid.fixed is not None and grid.fixed.is_padded and not grid.fixed.headings(line)
    return len(words) > width or is_astray or not _PROSE.isdisjoint(words_of(" ".join(words)))
