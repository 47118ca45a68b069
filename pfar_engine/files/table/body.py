"""Which rows are data. A row with values is never dropped in silence."""

import re

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.kinds import Kind, is_data, kind_of
from pfar_engine.files.cells.words import fold, month_number, names_gap, names_summary, time_role
from pfar_engine.files.grid import Grid
from pfar_engine.files.table.probe import Probe
from pfar_engine.files.wording import counted, quoted
from pfar_engine.numerics.arrays import Bools, Ints

_SURE_RUN = 4  # so many dated rows together are no accident of the metadata
# Above the first number, anything less plain may be a heading, a unit or a ruled line.
_CLEAR_GAP = re.compile(r"#?n/?a|nan|null|none|missing|ice|eqp|lücke|-", re.IGNORECASE)
_MOST_STRAY_ROWS = 20_000


def dated_rows(grid: Grid, anchor: int, is_dated: Bools) -> tuple[Ints, list[Notice]]:
    """`is_dated` and the result are by position in `grid.content`."""
    dated = np.flatnonzero(is_dated)
    if not dated.size:
        return dated, []
    runs = np.split(dated, np.flatnonzero(np.diff(dated) > 1)[:_MOST_STRAY_ROWS] + 1)

    def cells_at(position: int) -> list[str]:
        return grid.row(int(grid.content[position]))

    def has_value(cells: list[str]) -> bool:
        return any(kind_of(cell) is Kind.NUMBER for at, cell in enumerate(cells) if at != anchor)

    def is_data_run(run: Ints) -> bool:
        return run.size >= _SURE_RUN or any(has_value(cells_at(at)) for at in run)

    first = next((run for run in runs if is_data_run(run)), runs[0])
    # A few dated rows above the table's own header are metadata, such as its span.
    sure = next((run for run in runs if run.size >= _SURE_RUN), first)
    early = dated[(dated >= first[0]) & (dated < sure[0])]
    skipped = []
    if 0 < early.size < _SURE_RUN < sure.size / 4:
        # A row of units may lie under the header.
        for between in map(cells_at, range(max(early[-1] + 1, sure[0] - 2), sure[0])):
            above = map(cells_at, range(max(first[0] - 2, 0), first[0]))
            if between not in above and _is_header(between, "".join(between[anchor : anchor + 1])):
                first, skipped = sure, grid.content[early].tolist()
                break
    last = next((run for run in reversed(runs) if is_data_run(run)), runs[-1])
    body = dated[(dated >= first[0]) & (dated <= last[-1])]
    # "Exported: 2024-05-01" may have its date just where the table has its dates.
    while body.size > 1 and _is_labelled(cells_at(body[0]), anchor):
        body = body[1:]

    is_stray = np.ones(is_dated.size, np.bool_)
    is_stray[: max(body[0] - 1, 0)] = is_stray[body] = False
    strays = np.flatnonzero(is_stray)
    if strays.size > _MOST_STRAY_ROWS + body.size / 4:
        raise _undated(grid, int(grid.content[strays[strays > body[0]][0]]), anchor)
    header = {tuple(map(fold, cells_at(at))) for at in range(max(body[0] - 12, 0), body[0])}
    for position in strays.tolist():
        row, cells = int(grid.content[position]), cells_at(position)
        label = cells[anchor] if anchor < len(cells) else ""
        inside = body[0] < position < body[-1]
        if has_value(cells) and tuple(map(fold, cells)) not in header:
            if not any(map(names_summary, cells[: anchor + 2])) and (inside or _is_typo(label)):
                raise _undated(grid, row, anchor)
        elif position < body[0]:
            if has_value(cells) and _is_typo(label):
                raise _undated(grid, row, anchor)
            continue
        elif not inside or tuple(map(fold, cells)) in header:
            continue
        elif header and _is_header(cells, label):
            raise PfarError(
                "several-tables",
                f"A table with other headings begins on {grid.where(row)}. Send one table a file, "
                "or set `header_row` to read from there on.",
            )
        skipped.append(row)
    return body, skipped_rows(grid, skipped)


def _is_labelled(cells: list[str], anchor: int) -> bool:
    others = [cell for at, cell in enumerate(cells) if at != anchor and cell]
    return bool(others) and not any(map(is_data, others)) and others[0].endswith(":")


def _is_typo(label: str) -> bool:
    """Whether a row at the table's edge seems meant as data. "1906-2020" heads a summary."""
    is_summary = re.fullmatch(r"\d{4} ?(?:-|to|/) ?\d{4}|\d+ ?%", label)
    return not is_summary and len(label) < 32 and sum(map(str.isdigit, label)) >= len(label) / 2 > 1


def _is_header(cells: list[str], label: str) -> bool:
    return len(cells) > 1 and bool(time_role(label) or sum(map(bool, map(month_number, cells))) > 5)


def _undated(grid: Grid, row: int, anchor: int) -> PfarError:
    label = grid.column(anchor, np.array([row]))[0]
    return PfarError(
        "unreadable-date",
        f"{quoted(label)} on {grid.where(row)} is not a date. Correct it, remove the row, or set "
        "`date_format`.",
    )


def skipped_rows(grid: Grid, rows: list[int]) -> list[Notice]:
    if not rows:
        return []
    message = (
        f"{counted(len(rows), 'row')} skipped, as a summary, a note or undated. The first is "
        f"{quoted(grid.text_of(rows[:1]), 60)} on {grid.where(rows[0])}."
    )
    return [Notice("rows-skipped", message)]


def comments_within(grid: Grid, rows: Ints) -> list[Notice]:
    """A block of comments among the rows may open another gauge's record."""
    is_comment = grid.is_comment[rows[0] : rows[-1]]
    blocks = np.flatnonzero(is_comment[:-1] & is_comment[1:])
    if not blocks.size:
        return []
    message = (
        f"Comments interrupt the rows on {grid.where(int(rows[0] + blocks[0]))}, and the rows "
        "after them were read as the same series. If they are another, send it apart."
    )
    return [Notice("layout-assumed", message)]


def numbers_elsewhere(grid: Grid, rows: Ints) -> list[Notice]:
    """A small table in the metadata may have been taken for the record."""
    is_other = np.ones(len(grid), np.bool_)
    is_other[rows] = False
    others = grid.content[is_other[grid.content]]
    if grid.header_line or not others.size:
        return []

    def numbers_in(some: Ints) -> float:
        picked = some[:: 1 + some.size // 50].tolist()
        words = (word for row in picked for cell in grid.row(row) for word in cell[:999].split())
        return sum(map(is_data, words)) * some.size / len(picked)

    inside, outside = numbers_in(rows), numbers_in(others)
    if outside < max(inside, 30):
        return []
    message = (
        f"The rows that were read, from {grid.where(int(rows[0]))} to {grid.where(int(rows[-1]))}, "
        f"hold only {inside / (inside + outside):.0%} of the file's numbers. If the record is "
        "elsewhere, set `header_row` or `date_format`, or send its table alone."
    )
    return [Notice("little-read", message)]


def skipped_above(grid: Grid, top: int, anchor: int, headings: list[str]) -> list[Notice]:
    """A first row of data that has lost its date would pass for part of the header."""
    above = grid.content[grid.content < top][-1:].tolist()
    cells = grid.row(above[0]) if above else []
    numbers = [c for at, c in enumerate(cells) if at != anchor and kind_of(c) is Kind.NUMBER]
    is_header = cells == headings[: len(cells)] and all(map(str.isdigit, numbers))
    if is_header and len(numbers) != 1:
        return []
    is_named = any(map(time_role, cells)) or any(cell.endswith(":") for cell in cells)
    is_like_data = len(cells) >= len(grid.row(top)) and numbers not in ([], ["0"])
    return skipped_rows(grid, above if is_like_data and not is_named else [])


def undated_rows(grid: Grid, probe: Probe) -> tuple[Ints, list[Notice]]:
    """The rows of a table without dates. Position is all, so a gap must keep its place."""
    column = probe.columns_of(Kind.NUMBER)[0]
    cells = grid.column(column, grid.content).tolist()
    numbers = (at for at, cell in enumerate(cells) if kind_of(cell) is Kind.NUMBER)
    first, last = next(numbers), len(cells) - 1
    first += first < last and int(grid.lines[grid.content[first]]) == grid.header_line
    while first < last and grid.row(int(grid.content[first]))[0].endswith(":"):
        first += 1
    while first > 0 and _CLEAR_GAP.fullmatch(cells[first - 1]):
        first -= 1
    skipped = []
    while last > first:
        row = int(grid.content[last])
        if names_summary(grid.row(row)[0]):
            skipped.append(row)
        elif any(map(is_data, grid.row(row))) or names_gap(cells[last]):
            break
        last -= 1
    rows = grid.content[first : last + 1]
    notices = skipped_rows(grid, skipped[::-1])
    if probe.width == 1 and rows.size > 2 and (np.diff(rows) == 2).all():
        message = "Every second line is blank. These were not counted as missing values."
        return rows, [*notices, Notice("layout-assumed", message)]
    if first and rows[0] - grid.content[first - 1] > 1:
        message = (
            f"The series was taken to start on {grid.where(int(rows[0]))}. If the blank above it "
            "is a missing value, write NA there."
        )
        notices.append(Notice("layout-assumed", message))
    rows = np.arange(rows[0], rows[-1] + 1)
    is_row = (probe.width == 1) | (grid.widths[rows] > 1) | np.isin(rows, grid.content)
    return rows[is_row & ~grid.is_comment[rows]], notices
