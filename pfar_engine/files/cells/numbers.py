"""Numbers, with either decimal mark and any thousands separator."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.shapes import Texts, group_by_shape
from pfar_engine.files.options import DecimalMark
from pfar_engine.files.wording import counted, quoted
from pfar_engine.numerics.arrays import Floats, Ints

_SPACES = " '’\xa0\u2009\u202f"
_SIGNS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:0+|0{{1,3}}([{thousands}{_SPACES}])(?:(?:000\1)*|(?:00,)+)000)"
        rf"(?:[{sign}]0*)?"
        rf"|[{sign}]0+)(?:e[+-]?0+)?(?P<flag> ?(?:[*#†]+|[abepr]))?"
    )
    for mark, (sign, thousands) in _SIGNS.items()
}
LONGEST_CELL = 64


@dataclass(frozen=True)
class NumberHints:
    """What settles whether 1,234 is about one or about a thousand, if the column does not."""

    separator: str | None = None  # between the file's fields
    decimal: DecimalMark | None = None  # as the format, or the other columns, have it


@lru_cache(maxsize=4096)
def _marks_of_short(shape: str) -> tuple[DecimalMark, ...]:
    return tuple(mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(shape))


def possible_marks(shape: str) -> tuple[DecimalMark, ...]:
    """The decimal marks under which this shape is a number."""
    return _marks_of_short(shape) if len(shape) <= LONGEST_CELL else ()


def evident_mark(cells: Texts, shapes: dict[str, Ints] | None = None) -> DecimalMark | None:
    """The decimal mark that most of the cells which can be read in only one way have."""
    votes: Counter[DecimalMark] = Counter()
    for shape, rows in (shapes or group_by_shape(cells)).items():
        marks = possible_marks(shape)
        if len(marks) == 1:
            votes[marks[0]] += rows.size
        elif marks and _is_two_way(shape):
            # No thousands follow a leading zero.
            zeros = np.strings.startswith(np.strings.lstrip(cells[rows], "+-"), "0")
            votes["point" if "." in shape else "comma"] += int(zeros.sum())
    return votes.most_common(1)[0][0] if votes.total() else None


def parse_numbers(
    cells: Texts, hints: NumberHints, stated: DecimalMark | None, where: Callable[[int], str]
) -> tuple[Floats, list[Notice]]:
    """The values, with NaN for each cell that has no digit. `where` names a cell's place."""
    shapes = group_by_shape(cells)
    notices: list[Notice] = []
    mark = stated or evident_mark(cells, shapes) or hints.decimal
    mark = mark or _customary_mark(cells, shapes, hints.separator, where, notices)
    values = np.full(cells.size, np.nan)
    unreadable, flagged = [], []
    for shape, rows in shapes.items():
        if mark in possible_marks(shape) and (match := _PATTERNS[mark].fullmatch(shape)):
            values[rows] = _convert(cells[rows], shape, mark, match["flag"] or "")
            if match["flag"]:
                flagged.append(rows)
        elif "0" in shape and not re.fullmatch(r"#div/0!|-?0\.#(?:qnan|ind)0*", shape):
            unreadable.append(int(rows[0]))
    unreadable += np.flatnonzero(np.isinf(values))[:1].tolist()
    if unreadable:
        first = min(unreadable)
        raise PfarError(
            "unreadable-value",
            f"{quoted(cells[first])} on {where(first)} is not a number with a decimal {mark}. "
            "Correct it, list it in `missing` if it marks a gap, or set `decimal`.",
        )
    if flagged:
        first = min(int(rows[0]) for rows in flagged)
        count = counted(sum(rows.size for rows in flagged), "value")
        notices.append(
            Notice(
                "flagged-values",
                f"A flag after the number was ignored in {count}, such as "
                f"{quoted(cells[first])} on {where(first)}.",
            )
        )
    return values, notices


def plain_numbers(cells: Texts) -> Floats:
    """Unsigned numbers without thousands separators, as years and counters are; else NaN."""
    values = np.full(cells.size, np.nan)
    for shape, rows in group_by_shape(cells).items():
        if re.fullmatch(r"0{1,14}(?:[.,]0{0,20})?(?:e\+00)?", shape):
            values[rows] = _convert(cells[rows], shape, "comma" if "," in shape else "point", "")
    return np.where(values < 1e15, values, np.nan)


def _is_two_way(shape: str) -> bool:
    return len(possible_marks(shape)) == 2 and ("." in shape or "," in shape)


def _convert(cells: Texts, shape: str, mark: DecimalMark, flag: str) -> Floats:
    sign, thousands = _SIGNS[mark]
    if flag:
        cells = np.strings.rstrip(cells, flag + flag.upper())
    for filler in set(thousands + _SPACES) & set(shape):
        cells = np.strings.replace(cells, filler, "")
    if sign == "," and sign in shape:
        cells = np.strings.replace(cells, ",", ".")
    return np.fromiter(map(float, cells.tolist()), np.float64, cells.size)


def _customary_mark(
    cells: Texts,
    shapes: dict[str, Ints],
    separator: str | None,
    where: Callable[[int], str],
    notices: list[Notice],
) -> DecimalMark:
    """The mark of a column in which every point or comma has just three digits after it."""
    two_way = [shape for shape in shapes if _is_two_way(shape)]
    if not two_way:
        return "point"
    has_comma = any("," in shape for shape in two_way)
    has_point = any("." in shape for shape in two_way)
    # 987 beside 1,234, and never 1,23: that is how thousands look.
    like_thousands = "000" in shapes
    mark: DecimalMark | None
    if has_comma and has_point:
        mark = None
    elif has_point:
        if separator != ";" and not like_thousands:
            return "point"
        mark = None if separator == ";" and like_thousands else "point"
    elif separator == ";":
        mark = None if like_thousands else "comma"
    else:
        mark = "point" if separator == "," or like_thousands else None
    first = int(shapes[two_way[0]][0])
    doubt = f"{quoted(cells[first])} on {where(first)} may have decimals or thousands"
    if mark is None:
        raise PfarError(
            "ambiguous-decimal",
            f"{doubt}, and no other value shows which. Set `decimal` to point or comma.",
            "/decimal",
        )
    notices.append(
        Notice(
            "decimal-assumed",
            f"{doubt}. The decimal mark was taken to be a {mark}; if it is not, set `decimal`.",
        )
    )
    return mark
