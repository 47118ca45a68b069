"""Name every series in a table, and say how to load it."""

from dataclasses import replace
from functools import partial

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.dates import DateParts
from pfar_engine.files.cells.kinds import Kind, kind_of
from pfar_engine.files.cells.numbers import NumberHints, evident_mark
from pfar_engine.files.cells.shapes import texts
from pfar_engine.files.cells.words import key_role, names_no_quantity, preference
from pfar_engine.files.choice import bare_site, unknown_site
from pfar_engine.files.contents import Column, Record
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table.columns import (
    MANY_SERIES,
    Stack,
    find_stacks,
    holds_values,
    is_auxiliary,
    may_be_codes,
    rank_of,
)
from pfar_engine.files.table.header import stated_markers
from pfar_engine.files.table.layout import Layout
from pfar_engine.files.table.spread import Spread, gather
from pfar_engine.files.table.timeline import Timeline
from pfar_engine.files.wording import counted, quoted

_SITES_TO_SEARCH = 100  # for each series that may be listed


def list_columns(
    layout: Layout,
    anchor: int | None,
    timeline: Timeline | None,
    spreads: list[Spread],
    site: str | None,
    limits: ReadLimits,
) -> tuple[list[Column], list[Notice]]:
    """A file with too many series to list is narrowed to the `site` that the caller names."""
    header, parts = layout.header, timeline.parts if timeline else None
    spread_out = [at for spread in spreads for at in spread.columns]
    taken = {*spread_out, *(timeline.columns if timeline else ())}
    rest = [at for at in range(len(layout.samples)) if at not in taken]
    numeric = [at for at in rest if holds_values(layout, at)]
    # Beside the months stand their total and their mean, which are no series of the same step.
    values = [at for at in numeric if not spreads and not is_auxiliary(layout, at, anchor)]
    notices = _check_widths(layout, values or spread_out)
    notices += _check_other_dates(layout, anchor, values)
    free = [at for at in rest if at not in values]
    # A sample of rows from many sites may show each code only once.
    codes = [at for at in numeric if may_be_codes(layout, at, anchor) and values != [at]]
    roomy = replace(limits, max_file_columns=_SITES_TO_SEARCH * limits.max_file_columns)
    stacks = find_stacks(layout, parts, free, codes, limits if site is None else roomy)
    values = [at for at in values if at not in stacks[0].keys]
    shown = [at for at in stacks[0].keys if len({stack.keys[at] for stack in stacks}) > 1]
    sources: list[Spread | int] = [*(spreads or (values if shown and values else numeric))]
    if site is not None and len(stacks) * len(sources) > limits.max_file_columns:
        sites = [_site(layout, stack) or "" for stack in stacks]
        stacks = [
            s for s, own in zip(stacks, sites, strict=True) if bare_site(own) == bare_site(site)
        ]
        if not stacks:
            raise unknown_site(site, sites)
    limits.require("max_file_columns", len(stacks) * len(sources), MANY_SERIES)
    evidence = texts(cell for at in values + spread_out for cell in layout.samples[at].numbers)
    hints = NumberHints(layout.body.separator, evident_mark(evidence))
    markers = stated_markers(header.preamble)
    # A unit in the title cannot be that of every variable.
    of_one_kind = all(key_role(header.headings[at]) != "variable" for at in shown)
    stated_unit = header.stated_unit if of_one_kind else None
    longest = max(stack.rows.size for stack in stacks)
    alone = len(spreads or values) == 1

    def describe(stack: Stack, source: Spread | int) -> Column:
        load = partial(_load, layout, stack, source, parts, hints)
        if isinstance(source, Spread):
            unit = header.units[source.columns[0]]
            column = Column(name=source.name, load=load, unit=unit, rank=preference(source.name))
        else:
            column = Column(
                name=header.names[source],
                load=load,
                aliases=header.aliases[source],
                position=source + 1,
                unit=header.units[source],
                rank=rank_of(layout, source),
                auxiliary=source not in values,
            )
        if stack.rows.size < longest / 20:  # more likely a misspelt name than the series meant
            column = replace(column, rank=column.rank - 0.25)
        if column.unit is None and (alone or names_no_quantity(column.name)):
            unit = _key(layout, stack, "unit")
            column = replace(column, unit=unit if unit and not unit.isdigit() else stated_unit)
        return _labelled(replace(column, markers=markers), layout, stack, shown, alone)

    return [describe(stack, source) for stack in stacks for source in sources], notices


def _key(layout: Layout, stack: Stack, role: str | None) -> str | None:
    keys = (key for at, key in stack.keys.items() if key_role(layout.header.headings[at]) == role)
    return next(keys, None)


def _site(layout: Layout, stack: Stack) -> str | None:
    unit = _key(layout, stack, "unit") or ""  # SWAT+ numbers its channels as units
    return _key(layout, stack, "site") or _key(layout, stack, None) or unit * unit.isdigit() or None


def _labelled(
    column: Column, layout: Layout, stack: Stack, shown: list[int], alone: bool
) -> Column:
    """Named for the keys, in the columns `shown`, that tell its rows from those of the others."""
    site = _site(layout, stack)
    labels = [stack.keys[at] for at in shown]
    if not labels:
        return replace(column, site=site)
    conditions = ", ".join(f"{layout.header.names[at]}={stack.keys[at]}" for at in shown)
    variables = [label for label in labels if label != site]
    return replace(
        column,
        name=site if alone and site and not variables else f"{column.name} where {conditions}",
        aliases=(column.name, *column.aliases, *labels),
        site=site,
        rank=column.rank + preference(" ".join(variables)),
    )


def _load(
    layout: Layout,
    stack: Stack,
    source: Spread | int,
    parts: DateParts | None,
    hints: NumberHints,
    options: ReadOptions,
) -> Record:
    body = layout.body.take(stack.rows)
    dates = None if parts is None else parts[stack.rows]
    notices: list[Notice] = []
    if isinstance(source, Spread):
        assert dates is not None
        cells, dates, lines, notices = gather(source, body, dates, options)
    else:
        cells, lines = body.column(source), body.lines
    return Record(
        cells=cells, dates=dates, lines=lines, hints=hints, place=body.place, notices=tuple(notices)
    )


def _check_other_dates(layout: Layout, anchor: int | None, values: list[int]) -> list[Notice]:
    """Values that follow a second column of dates may belong to those."""
    if anchor is None:
        return []
    for at in values[1:]:
        before = layout.samples[at - 1]
        if Kind.DATE in before.kinds and before.cells != layout.samples[anchor].cells:
            message = (
                f"Every value was dated by column {anchor + 1}, though column {at} has other "
                f"dates. If {quoted(layout.header.names[at])} belongs to those, send it apart."
            )
            return [Notice("layout-assumed", message)]
    return []


def _check_widths(layout: Layout, values: list[int]) -> list[Notice]:
    """A separator inside a number, or a value left out, moves the rest of its row."""
    body, width = layout.body, layout.header.width
    if width and body.separator in (",", " "):
        beyond = body.column(width)
        for row in np.flatnonzero(beyond != "")[:1000].tolist():
            cells = body.row(row)
            is_split = all(cell.replace(".", "").isdigit() for cell in cells[width - 2 : width])
            if kind_of(cells[width]) is Kind.NUMBER or (is_split and width - 1 not in values):
                raise PfarError(
                    "uneven-row",
                    f"The row on {body.where(row)} has more cells than the header, so a number may "
                    "have been split in two. Put such numbers in quotation marks, give every "
                    "column a heading, or set header_row=0 to read it without headings.",
                )
    if body.separator != " " or len(values) < 2:
        return []
    short = np.flatnonzero((body.widths <= values[-1]) & (body.widths > values[0]))
    if not short.size:
        return []
    message = (
        f"{counted(short.size, 'row')} had too few values, and the last were taken to be the "
        f"missing ones. The first is on {body.where(int(short[0]))}. Write NA for each gap."
    )
    return [Notice("short-rows", message)]
