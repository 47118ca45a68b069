"""Any other JSON that holds tables: lists of objects or of rows, or a list for each column."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.shapes import cell_text
from pfar_engine.files.cells.words import preference
from pfar_engine.files.contents import Column, Contents
from pfar_engine.files.formats.json_tables import Found, find_lists
from pfar_engine.files.grid import Grid, in_blocks
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table

_MOST_LISTS = 10_000
_MOST_TABLES = 50
_NO_TABLE = ("no-series", "period-needed")


def read(document: object, options: ReadOptions, limits: ReadLimits) -> Contents:
    """Every list with dates is offered. Without any, the longest list may be an undated series."""
    lists = sorted(islice(find_lists(document), _MOST_LISTS), key=lambda each: -len(each.entries))
    if not lists:
        raise PfarError(
            "no-series",
            "The JSON holds no list of values. Send USGS or Delft-FEWS JSON, or a list of objects "
            "that each have a date and a value.",
        )
    tables: list[tuple[Found, Contents]] = []
    refusals = []
    for found in lists[:_MOST_TABLES]:
        wraps = any(found.path == other.path[: len(found.path)] for other, _ in tables)
        is_aside = len(found.entries) < (2 if tables else len(lists[0].entries) / 10)
        if wraps or (is_aside and (tables or options.period)):
            continue
        try:
            tables.append((found, _read_list(found, replace(options, period=None), limits)))
        except PfarError as error:
            if error.code not in _NO_TABLE and not tables:
                raise
            refusals += [found] if error.code not in _NO_TABLE else []
    tables = tables or [(lists[0], _read_list(lists[0], options, limits))]
    longest, first = tables[0]
    columns = [
        _placed(column, found, longest) if len(tables) > 1 else column
        for found, contents in tables
        for column in contents.columns
    ]
    notices = dict.fromkeys(notice for _, contents in tables for notice in contents.notices)
    if len(longest.entries) < len(lists[0].entries) / 10:
        message = (
            f"The list that was read has {len(longest.entries):,} entries, and one without dates "
            f"has {len(lists[0].entries):,}. To read that one, set `period`."
        )
        notices[Notice("little-read", message)] = None
    if refusals:
        message = "The JSON has another list of records, which cannot be read. Send it alone."
        notices[Notice("layout-assumed", message)] = None
    return replace(first, format="json-records", columns=columns, notices=tuple(notices))


def _read_list(found: Found, options: ReadOptions, limits: ReadLimits) -> Contents:
    limits.require("max_file_rows", len(found.entries), "The number of entries")
    headings, rows = found.table(limits)
    limits.require("max_file_columns", len(headings), "The number of columns")

    def cells() -> Iterator[tuple[int, list[str]]]:
        for number, row in enumerate(chain([headings], rows)):
            if not number % 1000:
                limits.require("max_upload_bytes", number * len(headings), "The number of cells")
            yield number, list(map(cell_text, row))

    limits.require("max_upload_bytes", len(found.entries) * len(headings), "The number of cells")
    # JSON numbers have a decimal point, as a comma-separated file's do.
    return read_table(Grid.of(in_blocks(cells()), limits, ",", "entry"), options, limits)


def _placed(column: Column, found: Found, longest: Found) -> Column:
    """Named and ranked by the keys that lead to its list. A short list is seldom the record."""
    keys = [cell_text(key)[:100] for key in found.path if key]
    name = " ".join([*keys, column.name])
    is_short = len(found.entries) < len(longest.entries) / 10
    return replace(
        column,
        name=column.name if found is longest else name,
        aliases=(name, *keys, *column.aliases),
        rank=column.rank + preference(" ".join(keys)) - 20 * is_short,
    )
