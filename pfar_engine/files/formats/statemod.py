"""Colorado's StateMod: a line with the span, unit and kind of year, then fixed widths."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from pfar_engine.files.contents import Contents
from pfar_engine.files.formats.noaa_psl import MONTHS
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

_SPAN = re.compile(
    r"^ {0,9}(\d\d?)[/ ] {0,3}(\d{4}) {1,9}(?:- {0,9})?\d\d?[/ ] {0,3}\d{4} {0,9}(\S{0,9}?) {0,9}"
    r"([CWI])YR\b.*\n",
    re.MULTILINE | re.IGNORECASE,
)
_FIRST_MONTHS = {"C": 1, "W": 10, "I": 11}  # of calendar, water and irrigation years
_WIDTH = 8


def read(text: str, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    span = _SPAN.search(text, 0, 1 << 21)
    if span is None:
        return None
    limits.require("max_file_rows", text.count("\n"), "The number of lines")
    top = text.count("\n", 0, span.end())
    lines = enumerate(text[span.end() :].split("\n"), top + 1)
    body = [(number, line) for number, line in lines if line.strip() and line[0] != "#"]
    if not body or not re.match(r" *\d{4} ", body[0][1]):
        return None
    is_daily = len(body[0][1].rstrip()) > 31 * _WIDTH
    first = _FIRST_MONTHS[span[4].upper()]
    # A year is named for its end, unless the first row shows otherwise.
    lag = int(body[0][1].split()[0] != span[2] or int(span[1]) < first)

    def rows() -> Iterator[tuple[int, list[str]]]:
        if is_daily:
            yield top, ["year", "month", "station", *map(str, range(1, 32)), "total"]
        else:
            yield top, ["year", "station", *MONTHS[first - 1 :], *MONTHS[: first - 1], "total"]
        for number, line in body:
            cells = _cells(line, *(((0, 4, 8, 21), 31) if is_daily else ((0, 4, 17), 12)))
            if first > 1 and not is_daily and re.fullmatch("[0-9]{4}", cells[0]):
                cells[0] = f"{int(cells[0]) - lag}/{int(cells[0]) - lag + 1}"
            yield number, cells

    contents = read_table(Grid.of(in_blocks(rows()), limits, "\t"), options, limits)
    return replace(contents, columns=[replace(c, unit=span[3] or None) for c in contents.columns])


def _cells(line: str, edges: tuple[int, ...], values: int) -> list[str]:
    """By position, since large values touch. A line that was edited by hand has other widths."""
    cuts = [*edges, *range(edges[-1] + _WIDTH, edges[-1] + _WIDTH * (values + 1), _WIDTH), None]
    cells = [line[start:end] for start, end in pairwise(cuts)]
    fields = cells[len(edges) - 1 : -1]
    is_fixed = (
        all(re.fullmatch(r" *\S*", field) for field in fields) and " " not in cells[-1].strip()
    )
    return [cell.strip() for cell in cells] if is_fixed else line.split()
