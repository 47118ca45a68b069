"""Rows of text cells, packed so that millions of ragged rows stay small."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pfar_engine.files.cells.shapes import Texts, texts
from pfar_engine.files.fixed_widths import FixedWidths
from pfar_engine.files.limits import ReadLimits
from pfar_engine.numerics.arrays import Bools, Ints

COMMENT_MARKS = ("#", "//", "%", "!")
_SHEET_ERRORS = {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?", "#NULL!", "#NV"}
_CELLS_AT_ONCE = 1 << 18
_HEAD_ROWS = 500


class Block(NamedTuple):
    """Some rows: all their cells in one list, and each row's width and line number."""

    cells: list[str]
    widths: list[int]
    lines: Sequence[int]


def in_blocks(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Block]:
    """From pairs of a line number and its cells."""
    cells: list[str] = []
    widths, lines = [], []
    for line, row in rows:
        cells += row
        widths.append(len(row))
        lines.append(line)
        if len(cells) >= _CELLS_AT_ONCE:
            yield Block(cells, widths, lines)
            cells, widths, lines = [], [], []
    yield Block(cells, widths, lines)


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells are trimmed and hold no line break. Blank rows stay."""

    cells: Texts  # row after row, and one blank cell to close
    starts: Ints
    widths: Ints
    lines: Ints  # where each row is in the file, from 1
    separator: str | None = None  # None where the cells were never in delimited text
    place: str = "line"
    fixed: FixedWidths | None = None  # where the columns lie, if spaces line them up
    header_line: int | None = None  # as the caller states it; 0 for no header

    @classmethod
    def of(
        cls,
        blocks: Iterable[Block],
        limits: ReadLimits,
        separator: str | None = None,
        place: str = "line",
    ) -> "Grid":
        packed, widths, lines = [], array("q"), array("q")
        for block in blocks:
            limits.require(
                "max_file_columns", max(block.widths, default=0), "The number of columns"
            )
            packed.append(texts(map(str.strip, block.cells)))
            widths.extend(block.widths)
            lines.extend(block.lines)
        limits.require("max_file_rows", len(widths), "The number of rows")
        sizes = np.array(widths, np.int64)
        cells = np.concatenate([*packed, texts([""])])
        return cls(
            cells, np.cumsum(sizes) - sizes, sizes, np.array(lines, np.int64), separator, place
        )

    def __len__(self) -> int:
        return self.starts.size

    def row(self, index: int) -> list[str]:
        """Without the blank cells at its end."""
        start = self.starts[index]
        cells: list[str] = self.cells[start : start + self.widths[index]].tolist()
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def column(self, index: int, rows: Ints | slice = slice(None)) -> Texts:
        """Blank where a row is too short."""
        return self.cells[np.where(index < self.widths[rows], self.starts[rows] + index, -1)]

    def where(self, row: int) -> str:
        return f"{self.place} {self.lines[row]}"

    def take(self, rows: Ints) -> "Grid":
        return replace(
            self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows]
        )

    def between(self, left: int, right: int) -> "Grid":
        """These columns alone."""
        skipped = np.minimum(self.widths, left)
        widths = np.minimum(self.widths, right) - skipped
        return replace(self, starts=self.starts + skipped, widths=widths, fixed=None)

    def with_row(self, index: int | list[int], cells: Sequence[str]) -> "Grid":
        starts, widths = self.starts.copy(), self.widths.copy()
        starts[index], widths[index] = self.cells.size, len(cells)
        packed = np.concatenate([self.cells, texts([*cells, ""])])
        return replace(self, cells=packed, starts=starts, widths=widths)

    @cached_property
    def is_comment(self) -> Bools:
        first = self.column(0)
        marked = np.isin(first.astype("U1"), [mark[0] for mark in COMMENT_MARKS])
        marked[marked] = [
            cell.startswith(COMMENT_MARKS) and cell not in _SHEET_ERRORS
            for cell in first[marked].tolist()
        ]
        if self.header_line:
            marked = (marked | (self.lines < self.header_line)) & (self.lines != self.header_line)
        return marked

    @cached_property
    def content(self) -> Ints:
        """The rows that are neither blank nor comments."""
        filled = np.concatenate([[0], np.cumsum(self.cells != "", dtype=np.int32)])
        is_filled = filled[self.starts + self.widths] > filled[self.starts]
        return np.flatnonzero(is_filled & ~self.is_comment)

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows of content, by index. They show the layout."""
        return {index: self.row(index) for index in self.content[:_HEAD_ROWS].tolist()}

    def text_of(self, rows: Iterable[int]) -> str:
        return "\n".join(" ".join(self.row(index))[:1000] for index in rows)
