"""Any other JSON that holds a table: a list of objects or of rows, or a list for each column."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, zip_longest
from typing import Any

from pfar_engine import PfarError
from service.limits import Limits
from service.readers.cells.shapes import cell_text
from service.readers.contents import Contents
from service.readers.formats.entries import dig, list_at
from service.readers.grid import Grid, in_blocks
from service.readers.options import ReadOptions
from service.readers.table import read_table

_DEEPEST = 3
_MOST_BRANCHES = 50


def read(document: object, options: ReadOptions, limits: Limits) -> Contents:
    holder, entries = max(
        _lists(document, None, 0), key=lambda found: len(found[1]), default=({}, [])
    )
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
    return replace(read_table(grid, options, limits), format="json-records")


def _lists(node: object, holder: object, depth: int) -> Iterator[tuple[object, list[Any]]]:
    if isinstance(node, list):
        yield holder, node
    elif isinstance(node, dict) and depth < _DEEPEST:
        for child in list(node.values())[:_MOST_BRANCHES]:
            yield from _lists(child, node, depth + 1)


def _table(holder: object, entries: list[Any]) -> tuple[list[Any], Iterator[Any]]:
    if isinstance(entries[0], dict):
        inner = "properties" in entries[0]  # as in GeoJSON
        found = (dig(entry, "properties") if inner else entry for entry in entries)
        objects = [item if isinstance(item, dict) else {} for item in found]
        keys = list(dict.fromkeys(key for item in objects for key in item))
        return keys, (map(item.get, keys) for item in objects)
    if isinstance(entries[0], list):
        return list_at(holder, "columns"), (list_at(entry) for entry in entries)
    columns = holder if isinstance(holder, dict) else {"value": entries}
    columns = {key: cells for key, cells in columns.items() if len(list_at(cells)) == len(entries)}
    # A null must not leave its row blank, or the row would lose its place.
    filled = (["NA" if cell is None else cell for cell in cells] for cells in columns.values())
    return list(columns), zip_longest(*filled)
