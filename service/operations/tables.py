"""Large matrices as JSON and CSV text, a bounded piece at a time."""

import csv
import io
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from pfar_engine import Calendar
from pfar_engine.numerics.arrays import Floats
from service.operations.declaration import to_json
from service.operations.schemas.series import date_texts

VALUES_IN_PIECE = 2**18
_SPOOL_IN_MEMORY = 2**24


def json_rows(blocks: Iterable[Floats]) -> Iterator[bytes]:
    """The blocks' rows as one JSON list."""
    opening = b"["
    for block in blocks:
        size = max(1, VALUES_IN_PIECE // 8 // block.shape[1])  # small enough to stay in cache
        for first in range(0, len(block), size):
            text = to_json(np.ascontiguousarray(block[first : first + size]))
            yield opening + memoryview(text)[1:-1]
            opening = b","
    yield b"]"


def csv_line(cells: Iterable[object]) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = [
        f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
        for cell in cells
    ]
    line = io.StringIO()
    csv.writer(line).writerow(safe)
    return line.getvalue().encode()


def csv_rows(labels: Iterable[str], values: Floats) -> bytes:
    """`labels` start the lines, and are ours: dates and numbers. NaN is an empty cell."""
    rows = to_json(np.ascontiguousarray(values))[2:-2].replace(b"null", b"").split(b"],[")
    return b"".join(b"%s,%s\r\n" % (a.encode(), b) for a, b in zip(labels, rows, strict=True))


def step_header(calendar: Calendar) -> list[str]:
    return ["date"] if calendar.start else ["step", "season"]


def step_labels(calendar: Calendar, first: int, stop: int) -> list[str]:
    return date_texts(calendar.dates(stop - first, skip=first)) or [
        f"{step + 1},{(calendar.first_season - 1 + step) % calendar.period + 1}"
        for step in range(first, stop)
    ]


class Spool:
    """Blocks with the same number of rows, side by side in a file, to be read across."""

    def __init__(self, file: IO[bytes], blocks: Iterable[Floats]) -> None:
        self._file, self._places = file, []
        for block in blocks:
            self._places.append((file.tell(), block.shape[1]))
            file.write(block.tobytes())

    def rows(self, first: int, stop: int) -> Iterator[Floats]:
        """These rows of each block in turn."""
        for offset, width in self._places:
            self._file.seek(offset + 8 * first * width)
            yield np.frombuffer(self._file.read(8 * (stop - first) * width)).reshape(-1, width)


@contextmanager
def spooled(blocks: Iterable[Floats]) -> Iterator[Spool]:
    with tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY) as file:
        yield Spool(file, blocks)
