"""Any other JSON that holds a table: a list of objects or of rows, or a list for each column."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, zip_longest
from typing import Any

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.kinds import is_data
from pfar_engine.files.cells.shapes import cell_text
from pfar_engine.files.contents import Contents
from pfar_engine.files.formats.entries import dig, list_at
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

_DEEPEST = 4
_MOST_BRANCHES = 50


def read(document: object, options: ReadOptions, limits: ReadLimits) -> Contents:
    lists = list(_lists(document, None, 0))
    holder, entries = max(lists, key=lambda found: len(found[1]), default=({}, []))
    if not entries:
        raise PfarError(
            "no-series",
            "The JSON holds no list of values. Send USGS or Delft-FEWS JSON, or a list of objects "
            "that each have a date and a value.",
        )
    headings, rows = _table(holder, entries)
    limits.require("max_file_rows", len(entries), "The number of entries")
    limits.require("max_file_columns", len(headings), "The number of columns")
    limits.require("max_upload_bytes", len(entries) * len(headings), "The number of cells")
    cells = (list(map(cell_text, row)) for row in chain([headings], rows))
    # JSON numbers have a decimal point, as a comma-separated file's do.
    grid = Grid.of(in_blocks(enumerate(cells)), limits, ",", "entry")
    contents = read_table(grid, options, limits)
    notices = contents.notices
    if sum(_are_alike(other, entries) for _, other in lists) > 1:
        message = (
            "The JSON has several lists of records, and the first of the longest was read. To "
            "read another, send it alone."
        )
        notices += (Notice("layout-assumed", message),)
    return replace(contents, format="json-records", notices=notices)


def _are_alike(one: list[Any], other: list[Any]) -> bool:
    if len(one) < 2 or type(one[0]) is not type(other[0]):
        return False
    if isinstance(one[0], dict):
        return not one[0].keys().isdisjoint(other[0])
    return isinstance(one[0], list)


def _lists(node: object, holder: object, depth: int) -> Iterator[tuple[object, list[Any]]]:
    if isinstance(node, list):
        yield holder, node
        if len(node) == 1 and depth < _DEEPEST:  # the one series that a request asked for
            yield from _lists(node[0], node, depth + 1)
    elif columns := _by_date(node):
        dates = list(next(iter(columns.values())))
        table = {name: list(map(cells.get, dates)) for name, cells in columns.items()}
        yield {"time": dates} | table, dates
    elif isinstance(node, dict) and depth < _DEEPEST:
        for child in list(node.values())[:_MOST_BRANCHES]:
            yield from _lists(child, node, depth + 1)


def _by_date(node: object) -> dict[str, dict[str, Any]]:
    """Columns like {"flow": {"1950-01-01": 3.5}}, all with the same dates, as pandas writes."""
    children = list(node.values()) if isinstance(node, dict) else []
    if not isinstance(node, dict) or not children or not isinstance(children[0], dict):
        return {}
    dates = children[0].keys()
    is_table = all(isinstance(child, dict) and child.keys() == dates for child in children)
    return node if is_table and len(dates) > 1 and all(map(is_data, islice(dates, 20))) else {}


def _table(holder: object, entries: list[Any]) -> tuple[list[Any], Iterator[Any]]:
    index, data = list_at(holder, "index"), list_at(holder, "data")
    if len(index) == len(data) == len(entries) and isinstance(data[0], list):  # pandas, "split"
        rows = ([label, *list_at(row)] for label, row in zip(index, data, strict=True))
        return ["time", *list_at(holder, "columns")], rows
    if isinstance(entries[0], dict):
        inner = "properties" in entries[0]  # as in GeoJSON
        found = (dig(entry, "properties") if inner else entry for entry in entries)
        objects = [item if isinstance(item, dict) else {} for item in found]
        keys = list(dict.fromkeys(key for item in objects for key in item))
        return keys, (map(item.get, keys) for item in objects)
    if isinstance(entries[0], list):
        names = dig(holder, "columns")
        headings = names.split(",") if isinstance(names, str) else list_at(names)
        return headings, (list_at(entry) for entry in entries)
    columns = holder if isinstance(holder, dict) else {"value": entries}
    columns = {key: cells for key, cells in columns.items() if len(list_at(cells)) == len(entries)}
    # A null must not leave its row blank, or the row would lose its place.
    filled = (["NA" if cell is None else cell for cell in cells] for cells in columns.values())
    return list(columns), zip_longest(*filled)
