"""Millions of cells have only a few shapes ("0000-00-00", "00.0"), so each is parsed once."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Ints

Texts = NDArray[Any]  # of StringDType, which numpy's stubs lose track of

_ZEROED = bytes.maketrans(b"123456789", b"0" * 9)
_MOST_SHAPES = 20_000


def texts(cells: Iterable[str]) -> Texts:
    return np.array(list(cells), dtype=np.dtypes.StringDType())


def cell_text(value: object) -> str:
    """A typed value from JSON as a cell."""
    if isinstance(value, str):
        return " ".join(value.split())
    return str(value) if isinstance(value, (int, float)) else ""


def shape_of(cell: str) -> str:
    return cell.encode().translate(_ZEROED).lower().decode()


def group_equal(items: list[Any]) -> dict[Any, Ints]:
    """The positions of each distinct item, in order of first appearance."""
    codes = {item: code for code, item in enumerate(dict.fromkeys(items))}
    if len(codes) <= 1:
        return {item: np.arange(len(items)) for item in codes}
    coded = np.fromiter(map(codes.__getitem__, items), np.int64, len(items))
    groups = np.split(np.argsort(coded, kind="stable"), np.cumsum(np.bincount(coded))[:-1])
    return dict(zip(codes, groups, strict=True))


def parse_distinct(parse: Callable[[Texts], NDArray[Any]], cells: Texts) -> NDArray[Any]:
    """As `parse(cells)`, but quicker where few cells differ, as in a column of years or hours."""
    if len(set(cells[:4000].tolist())) > 1500:
        return parse(cells)
    listed = cells.tolist()
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(listed))}
    return parse(texts(codes))[np.fromiter(map(codes.__getitem__, listed), np.int64, cells.size)]


def group_by_shape(cells: Texts) -> dict[str, Ints]:
    """The positions of the cells of each shape. Cells hold no line break."""
    if not cells.size:
        return {}
    shapes = "\n".join(cells.tolist()).encode().translate(_ZEROED).lower().split(b"\n")
    if len(set(shapes)) > _MOST_SHAPES:
        raise PfarError(
            "no-series",
            "A column of dates or values holds mostly free text. Remove the rows that are not "
            "data, or name another column with `column`.",
        )
    return {shape.decode(): rows for shape, rows in group_equal(shapes).items()}
