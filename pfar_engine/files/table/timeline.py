"""Complete each row's date from the columns beside the year: month, day, time of day."""

import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.date_order import settle_order
from pfar_engine.files.cells.dates import (
    DateParts,
    Form,
    days_of,
    iso_week_parts,
    parse_clocks,
    parts_of_days,
    with_day_of_year,
)
from pfar_engine.files.cells.kinds import Kind
from pfar_engine.files.cells.numbers import plain_numbers
from pfar_engine.files.cells.shapes import Texts, group_by_shape, group_equal, parse_distinct, texts
from pfar_engine.files.cells.words import (
    RUNNING_SEASONS,
    TimeRole,
    is_water_year,
    key_role,
    month_number,
    time_role,
)
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table.layout import Layout, sample_rows
from pfar_engine.files.table.water_years import USUAL_FIRST_MONTH, calendar_year_shifts
from pfar_engine.numerics.arrays import Bools, Ints

_SUMMER_TIME = re.compile(r"[A-Z]{1,3}DT|[CEW]EST|MESZ|BST")
_ZONE_HEADINGS = ("tz_cd", "tz", "timezone", "time zone", "time_zone")
MIDDLE_MONTHS = Notice(
    "layout-assumed", "Each running season was read as its middle month, so DJF is January.", "note"
)


@dataclass
class Timeline:
    parts: DateParts  # by row of the body
    columns: set[int]  # those that went into the dates
    notices: list[Notice] = field(default_factory=list)


def named_column(layout: Layout, role: TimeRole, anchor: int) -> int | None:
    """The calendar's month comes before the water year's."""
    headings = sorted(enumerate(layout.header.headings), key=lambda pair: is_water_year(pair[1]))
    return next((at for at, text in headings if at != anchor and time_role(text) == role), None)


def build_timeline(
    layout: Layout, columns: range, parts: DateParts, options: ReadOptions, *, months_across: bool
) -> Timeline:
    """`columns` gave the `parts`. `months_across` is for a table with a column for each month."""
    anchor, timeline = columns[0], Timeline(parts, set(columns))
    if _all_in_form(parts, Form.YEAR, Form.SPLIT_YEAR) and not months_across:
        _add_part_of_year(layout, anchor, timeline, options)
    if _all_in_form(timeline.parts, Form.MONTH) or months_across:
        _add_day(layout, anchor, timeline, may_guess=not (months_across and layout.header.width))
    if _all_in_form(timeline.parts, Form.DAY, Form.UNORDERED):
        _add_clock(layout, anchor, timeline)

    def written(row: int) -> str:
        cells = layout.body.row(row)
        return " ".join(cells[at] for at in sorted(timeline.columns) if at < len(cells))

    timeline.parts, notices = settle_order(
        timeline.parts, options.date_order, written, layout.body.where
    )
    timeline.notices += notices
    return timeline


def _all_in_form(parts: DateParts, *forms: Form) -> bool:
    return bool(np.isin(parts["form"], forms).all())


def _counts(cells: Texts, *, month_names: bool = False) -> Ints:
    """Whole numbers, with 0 for whatever is not one, which no date has."""
    return parse_distinct(partial(_parse_counts, month_names=month_names), cells)


def _parse_counts(cells: Texts, *, month_names: bool) -> Ints:
    numbers = plain_numbers(cells if month_names else np.strings.lstrip(cells, "QqWw"))
    counts = np.where((numbers % 1 == 0) & (numbers < 1000), numbers, 0).astype(np.int64)
    if month_names:
        for shape, rows in group_by_shape(cells).items():
            is_season = shape.upper() in RUNNING_SEASONS
            counts[rows] += (
                RUNNING_SEASONS.index(shape.upper()) + 1 if is_season else month_number(shape)
            )
    return counts


def _repeats(parts: DateParts) -> bool:
    """Whether most rows share their date with the row before, so that more must tell them apart."""
    return parts.size > 1 and np.mean(np.diff(days_of(parts)).astype(np.int64) == 0) >= 0.5


def _may_count(layout: Layout, column: int, high: int) -> bool:
    return (
        0 <= column < len(layout.samples)
        and layout.samples[column].counts_within(1, high)
        and not key_role(layout.header.headings[column])
    )


def _assume(timeline: Timeline, column: int, role: str) -> None:
    message = f"Column {column + 1} was read as the {role}. If it is not, give it a heading."
    timeline.notices.append(Notice("layout-assumed", message))


def _find_part_of_year(
    layout: Layout, anchor: int, timeline: Timeline
) -> tuple[TimeRole, int] | None:
    for role in ("month", "day_of_year", "week", "quarter", "dekad", "day"):
        if (column := named_column(layout, role, anchor)) is not None:
            if role == "dekad" and not _may_count(layout, column, 36):
                continue  # decades
            if role != "day":
                return role, column
            if not layout.samples[column].counts_within(1, 31):
                return "day_of_year", column
    for column, sample in enumerate(layout.samples[: anchor + 4]):
        if np.mean([bool(month_number(cell)) for cell in sample.cells]) >= 0.9:
            return "month", column
        if len(set(sample.cells).intersection(RUNNING_SEASONS)) > 4:
            timeline.notices.append(MIDDLE_MONTHS)
            return "month", column
    column = anchor + 1
    if not _repeats(timeline.parts) or not _may_count(layout, column, 366):
        return None
    counts = _counts(layout.body.column(column))
    steps = np.abs(np.diff(counts))
    guess: TimeRole
    if np.mean(steps <= 1) < 0.6:
        return None
    if _may_count(layout, column, 12):
        guess = "quarter" if counts.max() == 4 and steps.all() and counts.size > 4 else "month"
    elif counts.max() > 53:
        guess = "day_of_year"
    else:
        return None
    _assume(timeline, column, guess.replace("_", " "))
    return guess, column


def _add_part_of_year(
    layout: Layout, anchor: int, timeline: Timeline, options: ReadOptions
) -> None:
    found = _find_part_of_year(layout, anchor, timeline)
    if found is None:
        _add_day_and_month_before(layout, anchor, timeline)
        return
    role, column = found
    timeline.columns.add(column)
    parts = timeline.parts
    counts = _counts(layout.body.column(column), month_names=role == "month")
    if role == "week":
        timeline.parts = iso_week_parts(parts["year"], counts)
        message = "Week numbers were read as ISO weeks, which start on Monday."
        timeline.notices.append(Notice("layout-assumed", message, "note"))
    elif role == "day_of_year" and is_water_year(layout.header.headings[anchor]):
        _add_day_of_water_year(timeline, counts, options)
    elif role == "day_of_year":
        timeline.parts = with_day_of_year(parts, counts)
    elif role == "dekad":
        is_water = is_water_year(layout.header.headings[anchor])
        months = ((counts - 1) // 3 + (USUAL_FIRST_MONTH - 1) * is_water) % 12 + 1
        shifts, notices = calendar_year_shifts(months, int(not is_water), False, options)
        parts["year"] += shifts
        parts["month"], parts["form"] = months, Form.DAY
        parts["day"] = _first_days_of_dekads(counts)
        timeline.notices += notices
    else:
        months = counts if role == "month" else 3 * counts - 2
        is_split = bool((parts["form"] == Form.SPLIT_YEAR).all())
        first = _first_month(parts["year"], months)
        if first == 1 and (is_split or is_water_year(layout.header.headings[anchor])):
            first = 0
        if role == "month" and first <= 1:
            months, first = _calendar_months(layout, anchor, column, timeline, months, first)
        shifts, notices = calendar_year_shifts(months, first, is_split, options)
        parts["year"] += shifts
        parts["month"] = months
        parts["form"] = Form.MONTH if role == "month" else Form.QUARTER
        timeline.notices += notices


def _calendar_months(
    layout: Layout, anchor: int, column: int, timeline: Timeline, months: Ints, first: int
) -> tuple[Ints, int]:
    """Months may be counted from the start of the water year. Gives them and the first month."""
    headings = layout.header.headings
    if is_water_year(headings[anchor]) or not layout.header.width:
        picked = months[sample_rows(months.size)]
        for at, sample in enumerate(layout.samples):
            if at != column and sample.counts_within(1, 12) and len(set(picked.tolist())) > 2:
                leads = (_counts(texts(sample.cells)) - picked) % 12
                # The same months, counted from January. Most water years start in July or later.
                if (leads == leads[0]).all() and leads[0] >= 6:
                    timeline.columns.add(at)
                    _assume(timeline, at, "calendar month")
                    return _counts(layout.body.column(at)), int(leads[0]) + 1
    is_count = layout.samples[column].counts_within(1, 12)
    if is_count and is_water_year(headings[column]) and is_water_year(headings[anchor]):
        shifted = (months + USUAL_FIRST_MONTH - 2) % 12 + 1
        return np.where((months >= 1) & (months <= 12), shifted, 0), 0
    return months, first


def _add_day_of_water_year(timeline: Timeline, counts: Ints, options: ReadOptions) -> None:
    starts = timeline.parts
    if ((np.diff(starts["year"]) == 0) & (np.abs(np.diff(counts)) > 360)).any():
        raise PfarError(
            "unreadable-date",
            "The years are water years, but the days are not counted from their start. Add a "
            "column of dates.",
        )
    starts["month"] = USUAL_FIRST_MONTH
    shifts, notices = calendar_year_shifts(starts["month"], 0, False, options)
    starts["year"] += shifts
    days = days_of(starts) + (counts - 1)
    starts["year"] += 1
    timeline.parts = parts_of_days(days)
    timeline.parts["day"][(counts < 1) | (days >= days_of(starts))] = 0
    timeline.notices += notices


def _add_day_and_month_before(layout: Layout, anchor: int, timeline: Timeline) -> None:
    """31 12 1999 is 31/12/1999 with other separators."""
    before = (anchor - 2, anchor - 1)
    if _repeats(timeline.parts) and all(_may_count(layout, at, 31) for at in before):
        for part, at in zip(("day", "month"), before, strict=True):
            timeline.parts[part] = _counts(layout.body.column(at))
        timeline.parts["form"] = Form.UNORDERED
        timeline.columns.update(before)


def _first_month(years: Ints, months: Ints) -> int:
    """The month at which the year's label changes, if that is not January."""
    year_steps, month_steps = np.diff(years), np.diff(months)
    turns: Bools = (year_steps == 0) & (np.abs(month_steps) == 11)
    changes = np.flatnonzero((np.abs(year_steps) == 1) & (month_steps == year_steps))
    if not turns.any() or not changes.size:
        return 1
    firsts = np.maximum(months[changes], months[changes + 1])
    return int(firsts[0]) if (firsts == firsts[0]).all() else 1


def _first_days_of_dekads(counts: Ints) -> Ints:
    """They are counted from 1 to 3 in each month, or on to 36."""
    return np.where((counts >= 1) & (counts <= 36), (counts - 1) % 3 * 10 + 1, 0)


def _add_day(layout: Layout, anchor: int, timeline: Timeline, *, may_guess: bool) -> None:
    column, dekad = named_column(layout, "day", anchor), named_column(layout, "dekad", anchor)
    if column is None and dekad is not None and _may_count(layout, dekad, 36):
        timeline.columns.add(dekad)
        timeline.parts["day"] = _first_days_of_dekads(_counts(layout.body.column(dekad)))
        timeline.parts["form"] = Form.DAY
        return
    if column is None and may_guess and _repeats(timeline.parts):
        low, high = min(timeline.columns), max(timeline.columns)
        beside = (*range(low + 1, high), *((low - 1,) if low < anchor else ()), high + 1)
        for at in (at for at in beside if at not in timeline.columns):
            if _may_count(layout, at, 31) and layout.samples[at].magnitudes.max() > 4:
                column = at
                _assume(timeline, at, "day")
                break
    if column is not None:
        timeline.columns.add(column)
        timeline.parts["day"] = _counts(layout.body.column(column))
        timeline.parts["form"] = Form.DAY


def _add_clock(layout: Layout, anchor: int, timeline: Timeline) -> None:
    parts, headings = timeline.parts, layout.header.headings
    for at, heading in enumerate(headings):
        if heading.lower() in _ZONE_HEADINGS:
            for zone, rows in group_equal(layout.body.column(at).tolist()).items():
                parts["offset"][rows] += 3600 * bool(_SUMMER_TIME.fullmatch(zone))
    if parts["seconds"][sample_rows(parts.size)].any():
        return
    clocks = [at for at, sample in enumerate(layout.samples) if Kind.CLOCK in sample.kinds]
    named = named_column(layout, "time", anchor)
    if named is not None and (named in clocks or layout.samples[named].counts_within(0, 2400)):
        clocks.insert(0, named)
    if not clocks:
        return
    column = clocks[0]
    timeline.columns.add(column)
    cells = layout.body.column(column)
    after = column + 1
    if after < len(headings) and {cell.upper() for cell in layout.samples[after].cells} == {
        "AM",
        "PM",
    }:
        cells = np.strings.add(cells, layout.body.column(after))
    if (
        layout.samples[column].counts_within(0, 2400)
        and layout.samples[column].magnitudes.max() > 24
    ):
        cells = np.strings.zfill(cells, 4)
    parts["seconds"] = parse_distinct(parse_clocks, cells)
    is_minute = after < len(headings) and (
        time_role(headings[after]) == "minute" or headings[after].lower() == "min"
    )
    if is_minute and Kind.CLOCK not in layout.samples[column].kinds:
        timeline.columns.add(after)
        parts["seconds"] += 60 * _counts(layout.body.column(after))
