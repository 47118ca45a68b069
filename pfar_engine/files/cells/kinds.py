"""A first look at a cell, enough to find the table in a file."""

from enum import IntEnum
from functools import lru_cache

from pfar_engine.files.cells.dates import is_clock, is_date
from pfar_engine.files.cells.numbers import LONGEST_CELL, possible_marks
from pfar_engine.files.cells.shapes import shape_of


class Kind(IntEnum):
    BLANK = 0
    TEXT = 1
    CLOCK = 2
    NUMBER = 3
    DATE = 4


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(shape_of(cell)) if len(cell) <= LONGEST_CELL else Kind.TEXT


def is_data(cell: str) -> bool:
    return kind_of(cell) >= Kind.NUMBER


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    if not shape:
        return Kind.BLANK
    if possible_marks(shape):
        return Kind.NUMBER
    if is_date(shape):
        return Kind.DATE
    return Kind.CLOCK if is_clock(shape) else Kind.TEXT
