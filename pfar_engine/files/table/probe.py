"""The run of rows near the top that shows what the table is like."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from pfar_engine.files.cells.kinds import Kind, is_data, kind_of
from pfar_engine.files.grid import Grid

_ROWS_TO_JUDGE_BY = 120


@dataclass(frozen=True)
class Probe:
    """The longest run of rows with a number or a date. Metadata may lead into it."""

    rows: list[int]
    above: list[int]  # the rows of content before it
    counts: Counter[tuple[int, Kind]]  # by column and kind
    width: int  # the most usual

    @classmethod
    def of(cls, grid: Grid) -> "Probe":
        runs = groupby(grid.head, lambda row: any(map(is_data, grid.head[row])))
        rows = max((list(run) for has_data, run in runs if has_data), key=len, default=[])
        judged = [grid.head[row] for row in rows[-_ROWS_TO_JUDGE_BY:]]
        counts = Counter((at, kind_of(cell)) for cells in judged for at, cell in enumerate(cells))
        widths = Counter(map(len, reversed(judged))).most_common(1)
        above = [row for row in grid.head if rows and row < rows[0]]
        return cls(rows, above, counts, widths[0][0] if widths else 0)

    def columns_of(self, kind: Kind) -> list[int]:
        """The columns in which this kind of cell is the rule."""
        most = max((n for (_, other), n in self.counts.items() if other >= Kind.NUMBER), default=0)
        return sorted(
            at for (at, other), n in self.counts.items() if other is kind and n > most / 2
        )

    def headings(self, grid: Grid, column: int) -> list[str]:
        """The texts that may head a column, before the header is known."""
        near = (grid.head[row] for row in self.above[-6:] + self.rows[:6])
        cells = (cells[column] for cells in near if column < len(cells))
        return [cell for cell in cells if kind_of(cell) is Kind.TEXT and not cell.endswith(":")]
