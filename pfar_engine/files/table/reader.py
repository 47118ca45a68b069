"""A grid to its columns."""

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.dates import DateParts, Form
from pfar_engine.files.cells.kinds import Kind
from pfar_engine.files.cells.words import month_number, names_summary
from pfar_engine.files.contents import Contents
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table.anchor import Anchor, find_anchor
from pfar_engine.files.table.body import (
    comments_within,
    dated_rows,
    numbers_elsewhere,
    skipped_above,
    skipped_rows,
    undated_rows,
)
from pfar_engine.files.table.layout import Layout, lay_out
from pfar_engine.files.table.listing import list_columns
from pfar_engine.files.table.probe import Probe
from pfar_engine.files.table.repairs import repair_header, side_by_side, turn_upright
from pfar_engine.files.table.spread import spreads_over_month, spreads_over_year
from pfar_engine.files.table.timeline import build_timeline, named_column
from pfar_engine.files.table.totals import verify_spreads
from pfar_engine.files.table.wrapped import ACROSS, read_across
from pfar_engine.files.table.year_columns import unfold_years
from pfar_engine.numerics.arrays import Bools


def read_table(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents:
    grid, on_years = unfold_years(grid, options, limits)
    if not on_years and options.date_format is None:
        grid = turn_upright(grid, limits)
    tables = [_read_one(each, options, limits) for each in side_by_side(repair_header(grid))]
    notices = dict.fromkeys([*on_years, *(each for table in tables for each in table.notices)])
    columns = [column for table in tables for column in table.columns]
    return Contents("table", columns, tuple(notices))


def _read_one(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents:
    probe = Probe.of(grid)
    anchor = None if options.column == ACROSS else find_anchor(grid, probe, options)
    contents = (
        _read_undated(grid, probe, options, limits)
        if anchor is None
        else _read_dated(grid, probe, anchor, options, limits)
    )
    if not contents.columns:
        raise _no_series()
    return contents


def _no_series() -> PfarError:
    return PfarError(
        "no-series",
        "No table of values was found. Send rows that each have a date and a number, or one "
        "column of numbers with `period`.",
    )


def _read_dated(
    grid: Grid, probe: Probe, anchor: Anchor, options: ReadOptions, limits: ReadLimits
) -> Contents:
    at = anchor.column
    parts = anchor.parse(grid, grid.content)
    parts["form"][grid.lines[grid.content] == grid.header_line] = Form.NONE
    _carry_years_down(grid, probe, at, parts)
    positions, notices = dated_rows(grid, at, parts["form"] != Form.NONE)
    if not positions.size:
        raise _no_series()
    rows, parts = grid.content[positions], parts[positions]
    layout = lay_out(grid, rows, at)

    by_year = bool((parts["form"] <= Form.SPLIT_YEAR).all())
    spreads = spreads_over_year(layout, at) if by_year else []
    summaries = _summary_rows(layout, at) | _is_numbered_summary(parts) if by_year else None
    if summaries is not None and summaries.any() and not summaries.all():
        notices += skipped_rows(grid, rows[summaries].tolist())
        layout, parts = lay_out(grid, rows[~summaries], at), parts[~summaries]
    notices = skipped_above(grid, int(rows[0]), at, layout.header.headings) + notices
    notices += comments_within(grid, rows) + numbers_elsewhere(grid, rows)
    timeline = build_timeline(layout, anchor.columns, parts, options, months_across=bool(spreads))
    if not by_year or len(timeline.columns) > 1:
        spreads = spreads or spreads_over_month(layout, timeline.parts, max(timeline.columns))
    spreads, on_totals = verify_spreads(layout, spreads, timeline.columns)
    columns, on_columns = list_columns(layout, at, timeline, spreads, options.site, limits)
    notices = [*anchor.notices, *timeline.notices, *notices, *on_totals, *on_columns]
    return Contents("table", columns, tuple(notices))


def _is_numbered_summary(parts: DateParts) -> Bools:
    """A row of means may have 9999 or 8888 for its year. A long simulation does reach them."""
    is_marked = np.isin(parts["year"], (8888, 9999))
    return is_marked & bool(parts["year"][~is_marked].max(initial=0) < 8000)


def _carry_years_down(grid: Grid, probe: Probe, anchor: int, parts: DateParts) -> None:
    """A year may be written only beside its first month."""
    is_year = np.isin(parts["form"], (Form.YEAR, Form.SPLIT_YEAR))
    if not is_year.any() or not probe.counts[anchor, Kind.BLANK]:
        return
    source = np.maximum.accumulate(np.where(is_year, np.arange(parts.size), -1))
    blank = np.flatnonzero((grid.column(anchor, grid.content) == "") & (source >= 0))
    beside = grid.column(anchor + 1, grid.content[blank]).tolist()
    months = {
        cell for cell in set(beside) if month_number(cell) or (cell.isdigit() and len(cell) < 3)
    }
    blank = blank[np.array([cell in months for cell in beside], np.bool_)]
    if blank.size >= is_year.sum():
        parts[blank] = parts[source[blank]]


def _summary_rows(layout: Layout, anchor: int) -> Bools:
    """Rows like "1950, Total", among rows like "1950, Dec"."""
    column = named_column(layout, "month", anchor)
    if column is None:
        return np.zeros(len(layout.body), np.bool_)
    cells = layout.body.column(column).tolist()
    summaries = set(filter(names_summary, set(cells)))
    return np.array([cell in summaries for cell in cells], np.bool_)


def _read_undated(grid: Grid, probe: Probe, options: ReadOptions, limits: ReadLimits) -> Contents:
    if not probe.columns_of(Kind.NUMBER):
        raise _no_series()
    is_asked = options.column == ACROSS
    is_open = options.column is None and options.header_row is None and not options.all_columns
    period = options.period if is_asked or (is_open and probe.width > 1) else None
    if period and (wrapped := read_across(grid, period, is_asked=is_asked)):
        return Contents("table", [wrapped[0]], tuple(wrapped[1]))
    rows, notices = undated_rows(grid, probe)
    notices += numbers_elsewhere(grid, rows)
    layout = lay_out(grid, rows, None)
    columns, on_columns = list_columns(layout, None, None, [], options.site, limits)
    readable = [column for column in columns if not column.auxiliary]
    if options.period is None:
        raise PfarError(
            "period-needed",
            "The file has numbers but no dates that can be read. Set `period` (12 for monthly "
            "values), or `date_format` if it has dates, or add dates such as 1950-01-31.",
            "/period",
        )
    across = not layout.header.width or any(map(month_number, layout.header.headings))
    if len(readable) > 1 and across and options.column is None and not options.all_columns:
        raise PfarError(
            "ambiguous-column",
            "The file has several numbers in a row and no dates, so the series may run across or "
            f'down. Set `column` to "{ACROSS}", or to one such as "{readable[0].name}".',
            "/column",
        )
    return Contents("table", columns, (*notices, *on_columns))
