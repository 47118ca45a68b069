"""Aligned text for a terminal or a notebook."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from pfar_engine.errors import Notice, notes_and_warnings

WIDTH = 78


class Summary(str):
    """Text that shows as itself, without quotes, as the last line of a notebook's cell."""

    def __repr__(self) -> str:
        return str(self)


def number(value: object) -> str:
    """Four significant digits, but every digit before the point."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if not isinstance(value, float):
        return str(value)
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:#.4g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column is aligned left, and the others right."""
    cells = [list(header), *([number(cell) for cell in row] for row in rows)]
    first, *others = (max(map(len, column)) for column in zip(*cells, strict=True))
    spare = max((WIDTH - first - sum(others)) // max(len(others), 1), 2)
    lines = [
        name.ljust(first) + "".join(c.rjust(w + spare) for c, w in zip(rest, others, strict=True))
        for name, *rest in cells
    ]
    return "\n".join([lines[0], "-" * max(WIDTH, len(lines[0])), *lines[1:]])


def facts(pairs: Sequence[tuple[str, object]]) -> str:
    """Named figures, in two columns."""
    half = WIDTH // 2 - 2
    cells = [f"{name}: {number(value):>{max(half - len(name) - 2, 1)}}" for name, value in pairs]
    split = (len(cells) + 1) // 2
    rows = zip(cells[:split], [*cells[split:], ""], strict=False)
    return "\n".join(f"{left}    {right}".rstrip() for left, right in rows)


def report(title: str, sections: Iterable[str], warnings: Sequence[Notice] = ()) -> Summary:
    rule = "=" * WIDTH
    lines = [title.center(WIDTH).rstrip(), rule]
    for section in sections:
        lines += [section, rule] if section else []
    notes, others = notes_and_warnings(warnings)
    lines += map(_paragraph, notes)
    lines += [""] * bool(notes and others)
    lines += map(_paragraph, others)
    return Summary("\n".join(lines))


def _paragraph(notice: Notice) -> str:
    text = f"{notice.severity.capitalize()} {notice.code}: {notice.message}"
    return textwrap.fill(text, WIDTH, subsequent_indent="    ")


def warned(warnings: Sequence[Notice]) -> str:
    """The end of a result's repr: the codes of its warnings, and then of its notes."""
    notes, others = notes_and_warnings(warnings)
    return _codes("warnings", others) + _codes("notes", notes)


def _codes(label: str, notices: Sequence[Notice]) -> str:
    codes = list(dict.fromkeys(notice.code for notice in notices))
    more = f" and {len(codes) - 3} more" if len(codes) > 3 else ""
    return f"; {label}: {', '.join(codes[:3])}{more}" if codes else ""


def percent(probability: float) -> str:
    return f"{100 * probability:.8g}%"
