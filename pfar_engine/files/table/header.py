"""The headings and units above a table's data."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import accumulate

from pfar_engine.files.cells.kinds import Kind, kind_of
from pfar_engine.files.cells.words import bracketed_units, month_number, time_role, unit_alone
from pfar_engine.files.grid import Grid

_MOST_ROWS = 8
_MOST_PREAMBLE_ROWS = 300
_LONGEST_NAME = 200
_RULE = re.compile(r"[-=_+|:* ]+|(?:\d+[sdn] ?)+")  # a line of dashes, or RDB's column widths
_UNIT_LINE = re.compile(
    r"^[#\s]*(?:dataType )?(?:units?(?: of measure(?:ment)?)?(?: ?[:=])?|(?:einheit|unit[eé]|"
    r"unidade?) ?:?) +(\S[^\n]{0,23})$",
    re.IGNORECASE | re.MULTILINE,
)


@dataclass(frozen=True)
class Header:
    """Each list has an entry for each column, blank where the file gives none."""

    headings: list[str]  # from the main row
    names: list[str]  # with as much of the other rows as it takes to know the column
    aliases: list[tuple[str, ...]]
    units: list[str | None]
    width: int  # of the main row; 0 without a header
    preamble: str  # everything above the data

    @property
    def stated_unit(self) -> str | None:
        if match := _UNIT_LINE.search(self.preamble):
            return match[1].strip()
        units = set(bracketed_units(self.preamble))
        return units.pop() if len(units) == 1 else None


def stated_markers(preamble: str) -> tuple[str, ...]:
    pattern = r"(?:missing|no[ _]?data|fehlwert)[a-z _]{0,30}[:= ]+(-\d+(?:\.\d+)?|9{3,}\.?9*)\b"
    return tuple(re.findall(pattern, preamble, re.IGNORECASE)[:1])


def read_header(grid: Grid, top: int, anchor: int | None, numeric: list[int], width: int) -> Header:
    """`top` is the first row of data, and `numeric` lists the columns that hold numbers."""
    found = _header_rows(grid, top, anchor, numeric)
    width = max([width, *(len(cells) for cells in found.values())])
    rows = {row: [c[:_LONGEST_NAME] for c in cells] + [""] * width for row, cells in found.items()}

    def is_units(row: int) -> bool:
        cells = [rows[row][at] for at in numeric if rows[row][at] not in ("", "-")]
        return bool(cells) and sum(bool(unit_alone(cell)) for cell in cells) > len(cells) / 2

    unit_rows = list(filter(is_units, rows))
    named = [row for row in rows if row not in unit_rows] or unit_rows
    timed = [row for row in named if any(map(time_role, rows[row][: (anchor or 0) + 1]))]
    timed += [row for row in named if sum(map(bool, map(month_number, rows[row]))) >= 6]
    main = timed[-1] if timed else named[-1] if named else None
    headings = rows[main][:width] if main is not None else [""] * width
    repeats = Counter(headings)
    groups = [_filled_right(rows[row]) for row in named]

    def name_of(at: int) -> str:
        if not timed:
            parts = [rows[row][at] for row in named if rows[row][at]][:2]
        elif headings[at] and repeats[headings[at]] == 1:
            parts = [headings[at]]
        else:
            parts = [group[at] for row, group in zip(named, groups, strict=True) if row != main]
            parts = [*parts[:1], headings[at]]
        return " ".join(filter(None, parts)) or f"column {at + 1}"

    def unit_of(at: int) -> str | None:
        stated = (unit_alone(rows[row][at]) for row in unit_rows)
        return next(filter(None, [*stated, *bracketed_units(headings[at])]), None)

    return Header(
        headings,
        [name_of(at) for at in range(width)],
        [tuple(filter(None, (rows[row][at] for row in named))) for at in range(width)],
        [unit_of(at) for at in range(width)],
        0 if main is None else int(grid.widths[main]),
        grid.text_of(range(min(top, _MOST_PREAMBLE_ROWS))),
    )


def _filled_right(cells: list[str]) -> list[str]:
    """A merged cell names every column under it."""
    return list(accumulate(cells, lambda left, cell: cell or left, initial=""))[1:]


def _header_rows(
    grid: Grid, top: int, anchor: int | None, numeric: list[int]
) -> dict[int, list[str]]:
    """The block of rows that ends above the data, from the top down."""
    if grid.header_line is not None:
        rows = grid.content[grid.content < top][:_MOST_ROWS].tolist() if grid.header_line else []
        stated = {row: grid.row(row) for row in rows}
        return {
            r: cells for r, cells in stated.items() if r == rows[0] or any(map(unit_alone, cells))
        }
    found: dict[int, list[str]] = {}
    has_begun = False
    for row in grid.content[grid.content < top][: -_MOST_ROWS - 1 : -1].tolist():
        cells = grid.row(row)
        if (found or has_begun) and not grid.row(row + 1):
            break
        if _RULE.fullmatch(" ".join(cells)[:1000]):
            continue
        if grid.separator == " " and numeric and grid.widths[row] <= numeric[-1]:
            has_begun = has_begun or bool(time_role(cells[0]))
            continue  # with cells left out, nothing shows which column a word is above
        if (
            len(cells) == 1
            and anchor == 0
            and not found
            and time_role(cells[0])
            and ":" not in cells[0]
        ):
            continue  # pandas gives the name of its index a row of its own
        is_main = anchor is not None and anchor < len(cells) and time_role(cells[anchor])
        has_date = Kind.DATE in map(kind_of, cells)
        is_metadata = len(cells) <= 3 and has_date if is_main else has_date or ":" in cells[0][-1:]
        beside_dates = any(cell for at, cell in enumerate(cells) if at != anchor)
        is_title = len(cells) == 1 and numeric != [0]
        if is_metadata or is_title or not beside_dates:
            break
        found[row] = cells
    return dict(reversed(found.items()))
