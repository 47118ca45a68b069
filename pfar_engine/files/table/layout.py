"""A table once its rows and headings are known."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pfar_engine.files.cells.kinds import Kind, kind_of
from pfar_engine.files.cells.numbers import plain_numbers
from pfar_engine.files.cells.shapes import texts
from pfar_engine.files.grid import Grid
from pfar_engine.files.table.header import Header, read_header
from pfar_engine.numerics.arrays import Floats, Ints

_SAMPLE_ROWS = 240


def sample_rows(count: int) -> Ints:
    """The first rows, and others from all over, at a stride that no calendar shares."""
    half = _SAMPLE_ROWS // 2
    if count <= _SAMPLE_ROWS:
        return np.arange(count)
    scattered = (np.arange(half) * 0.618034 % 1 * count).astype(np.int64)
    return np.unique(np.concatenate([np.arange(half), scattered, [count - 1]]))


@dataclass(frozen=True, eq=False)
class Sample:
    """Some rows of one column."""

    cells: list[str]

    @cached_property
    def kinds(self) -> list[Kind]:
        return [kind_of(cell) for cell in self.cells]

    @cached_property
    def numbers(self) -> list[str]:
        pairs = zip(self.cells, self.kinds, strict=True)
        return [cell for cell, kind in pairs if kind is Kind.NUMBER]

    @cached_property
    def magnitudes(self) -> Floats:
        return plain_numbers(texts(cell.lstrip("-") for cell in self.numbers))

    @property
    def is_whole(self) -> bool:
        return all(re.fullmatch(r"-?\d+(?:[.,]0*)?", n) for n in self.numbers)

    def counts_within(self, low: int, high: int) -> bool:
        """Whether nearly every cell is a whole number in this range."""
        numbers = plain_numbers(texts(self.cells))
        return bool(np.mean((numbers >= low) & (numbers <= high) & (numbers % 1 == 0)) >= 0.9)


@dataclass(frozen=True, eq=False)
class Layout:
    body: Grid  # the rows of data alone
    header: Header
    samples: list[Sample]  # by column


def lay_out(grid: Grid, rows: Ints, anchor: int | None) -> Layout:
    body, picked = grid.take(rows), sample_rows(rows.size)
    width = max(int(body.widths.max()), (anchor or 0) + 1)
    samples = [Sample(body.column(at, picked).tolist()) for at in range(width)]
    numeric = [at for at, sample in enumerate(samples) if sample.numbers and at != anchor]
    header = read_header(grid, int(rows[0]), anchor, numeric, width)
    samples += [Sample([""] * picked.size)] * (len(header.headings) - width)
    return Layout(body, header, samples)
