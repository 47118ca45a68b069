"""Shared by the JSON and XML formats, whose series are lists of dated entries."""

from typing import Any

import numpy as np

from pfar_engine.files.cells.date_order import settle_order
from pfar_engine.files.cells.dates import parse_dates
from pfar_engine.files.cells.numbers import NumberHints
from pfar_engine.files.cells.shapes import cell_text, texts
from pfar_engine.files.contents import Record
from pfar_engine.files.options import ReadOptions


def dig(node: object, *path: str | int) -> Any:
    """What lies at this path of keys and indices, or None if the document has another shape."""
    for step in path:
        if isinstance(step, str) and isinstance(node, dict):
            node = node.get(step)
        elif isinstance(step, int) and isinstance(node, list) and step < len(node):
            node = node[step]
        else:
            return None
    return node


def text_at(node: object, *path: str | int) -> str:
    return cell_text(dig(node, *path))


def list_at(node: object, *path: str | int) -> list[Any]:
    found = dig(node, *path)
    return found if isinstance(found, list) else []


def record_of(dates: list[str], values: list[str], options: ReadOptions) -> Record:
    parts, notices = settle_order(
        parse_dates(texts(dates)),
        options.date_order,
        dates.__getitem__,
        lambda at: f"entry {at + 1}",
    )
    return Record(
        cells=texts(values),
        dates=parts,
        lines=np.arange(1, len(dates) + 1),
        hints=NumberHints(decimal="point"),
        place="entry",
        notices=tuple(notices),
    )


def record_of_objects(entries: list[object], date_key: str, options: ReadOptions) -> Record:
    dates = [text_at(entry, date_key) for entry in entries]
    return record_of(dates, [text_at(entry, "value") for entry in entries], options)
