"""Find the tables in a JSON document, however its lists and objects are nested."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from typing import Any

from pfar_engine.files.cells.kinds import Kind, is_data, kind_of
from pfar_engine.files.cells.shapes import cell_text
from pfar_engine.files.cells.words import key_role, time_role
from pfar_engine.files.formats.entries import dig, list_at
from pfar_engine.files.limits import ReadLimits

_DEEPEST = 5
_MOST_BRANCHES = 50
_Path = tuple[str, ...]


@dataclass(frozen=True)
class Found:
    """A list that may be a table."""

    path: _Path  # the keys that lead to it
    holder: object
    entries: list[Any]

    def table(self, limits: ReadLimits) -> tuple[list[Any], Iterable[Iterable[Any]]]:
        """Its headings, and its rows of plain values."""
        holder, entries = self.holder, self.entries
        index, data = list_at(holder, "index"), list_at(holder, "data")
        if len(index) == len(data) == len(entries) and isinstance(data[0], list):  # pandas, "split"
            rows = ([label, *list_at(row)] for label, row in zip(index, data, strict=True))
            return ["time", *list_at(holder, "columns")], rows
        if isinstance(entries[0], dict):
            inner = "properties" in entries[0]  # as in GeoJSON
            found = (dig(entry, "properties") if inner else entry for entry in entries)
            return _of_objects([item if isinstance(item, dict) else {} for item in found], limits)
        if isinstance(entries[0], list):
            names = dig(holder, "columns")
            headings = names.split(",") if isinstance(names, str) else list_at(names)
            is_nested = any(isinstance(cell, list | dict) for cell in entries[0])
            return headings, map(_leaves if is_nested else list_at, entries)
        if stride := _stride(entries):
            return [], (entries[at : at + stride] for at in range(0, len(entries), stride))
        columns = holder if isinstance(holder, dict) else {"value": entries}
        columns = {key: v for key, v in columns.items() if len(list_at(v)) == len(entries)}
        # A null must not leave its row blank, or the row would lose its place.
        filled = (["NA" if cell is None else cell for cell in cells] for cells in columns.values())
        return list(columns), zip_longest(*filled)


def find_lists(node: object, holder: object = None, path: _Path = ()) -> Iterator[Found]:
    if len(path) > _DEEPEST or not node:
        return
    if isinstance(node, list):
        if len(node) == 1:  # the one series that a request asked for
            yield from find_lists(node[0], node, (*path, ""))
        if _are_rows(node[0]) and _are_rows(node[-1]):  # in pages, or by year
            node = list(chain.from_iterable(map(list_at, node)))
        yield Found(path, holder, node)
    elif columns := _by_date(node):
        dates = list(next(iter(columns.values())))
        table = {name: list(map(cells.get, dates)) for name, cells in columns.items()}
        yield Found(path, {"time": dates} | table, dates)
    elif isinstance(node, dict) and _has_dates_for_keys(node):
        yield Found(path, None, [{"time": key, "value": item} for key, item in node.items()])
    elif isinstance(node, dict):
        lengths = set()
        for key, child in islice(node.items(), _MOST_BRANCHES):
            # Plain lists of one length are the columns of one table.
            is_plain = isinstance(child, list) and not isinstance(dig(child, 0), list | dict)
            if not (is_plain and len(child) in lengths):
                yield from find_lists(child, node, (*path, key))
            lengths |= {len(child)} if is_plain else set()


def _is_date(value: object) -> bool:
    return isinstance(value, str) and kind_of(cell_text(value)) is Kind.DATE


def _has_dates_for_keys(node: dict[str, Any]) -> bool:
    keys = list(islice(node, 20))
    is_plain = not isinstance(node[keys[0]], list | dict)
    return len(keys) > 1 and all(map(is_data if is_plain else _is_date, keys))


def _by_date(node: object) -> dict[str, dict[str, Any]]:
    """Columns like {"flow": {"1950-01-01": 3.5}}, all with the same dates, as pandas writes."""
    children = list(node.values()) if isinstance(node, dict) else []
    if not isinstance(node, dict) or not children or not isinstance(children[0], dict):
        return {}
    dates = children[0].keys()
    is_table = all(isinstance(child, dict) and child.keys() == dates for child in children)
    is_plain = not isinstance(next(iter(children[0].values()), None), list | dict)
    return (
        node
        if is_table and is_plain and len(dates) > 1 and all(map(is_data, islice(dates, 20)))
        else {}
    )


def _stride(entries: list[Any]) -> int:
    """The length of a row, in a flat list such as [date, value, date, value]. Else 0."""
    head = entries[:60]
    dated = [at for at, entry in enumerate(head) if _is_date(entry)]
    stride = dated[1] - dated[0] if len(dated) > 1 else 0
    return (
        stride if stride > 1 and dated == list(range(dated[0] % stride, len(head), stride)) else 0
    )


def _are_rows(node: object) -> bool:
    """Whether this is a list of entries that each say when they are."""
    return isinstance(node, list) and bool(node) and _is_row(node[0]) and _is_row(node[-1])


def _is_row(entry: object) -> bool:
    if isinstance(entry, dict):
        leaves = _fields(entry, ("", "", ""))  # so deep that no list within is looked into for rows
        return any(_is_date(leaf) or time_role(path[-1]) for path, leaf in leaves.items())
    if not isinstance(entry, list) or not entry:
        return False
    is_late = isinstance(entry[0], int) and abs(entry[0]) > 1e7  # counted from 1970
    return is_late or any(map(_is_date, entry[:3]))


def _fields(node: object, path: _Path = ()) -> dict[_Path, Any]:
    """Every plain value within, and each list of rows whole, by the keys that lead to it."""
    if not isinstance(node, list | dict) or len(path) >= _DEEPEST:
        return {path: node}
    if isinstance(node, list) and path and len(path) < 3 and _are_rows(node):
        return {path: node}
    items = node.items() if isinstance(node, dict) else enumerate(node[:_MOST_BRANCHES], 1)
    fields: dict[_Path, Any] = {}
    for key, child in items:
        fields |= _fields(child, (*path, str(key)))
    return fields


def _leaves(node: object) -> Iterable[Any]:
    return _fields(node).values()


def _unnested(item: object, path: _Path, outer: dict[_Path, Any]) -> Iterator[dict[_Path, Any]]:
    """A site or a year that holds a list of rows becomes those rows, each with its labels."""
    fields = {path + own: value for own, value in _fields(item).items()}
    lists = [
        own for own, value in fields.items() if isinstance(value, list) and len(own) < _DEEPEST
    ]
    if not lists:
        yield outer | fields
        return
    labels = outer | {own: value for own, value in fields.items() if _is_label(own[-1], value)}
    for own in lists:
        variable = {("variable",): own[-1]} if len(lists) > 1 else {}
        for row in fields[own]:
            yield from _unnested(row, (*own[:-1], ""), labels | variable)


def _is_label(key: str, value: object) -> bool:
    if isinstance(value, list | dict):
        return False
    is_name = isinstance(value, str) and not is_data(value)
    return is_name or bool(key_role(key)) or time_role(key) in ("year", "month", "date")


def _of_objects(
    objects: list[dict[Any, Any]], limits: ReadLimits
) -> tuple[list[Any], Iterable[Iterable[Any]]]:
    ends = chain(objects[:20], objects[-20:])
    if not any(isinstance(value, list | dict) for item in ends for value in item.values()):
        keys = list(dict.fromkeys(key for item in objects for key in item))
        return keys, (map(item.get, keys) for item in objects)
    rows, cells = [], 0
    for row in chain.from_iterable(_unnested(item, (), {}) for item in objects):
        rows.append(row)
        cells += len(row)
        limits.require("max_unpacked_bytes", 64 * cells, "The size of the nested entries in bytes")
    paths = list(dict.fromkeys(path for row in rows for path in row))
    last_keys = Counter(path[-1] for path in paths if path)

    def heading(path: _Path) -> str:
        is_enough = path and last_keys[path[-1]] == 1 and not path[-1].isdigit()
        return path[-1] if is_enough else " ".join(filter(None, path))

    return list(map(heading, paths)), (map(row.get, paths) for row in rows)
