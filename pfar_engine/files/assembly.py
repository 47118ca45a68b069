"""One column of a file to a series."""

import re
from dataclasses import replace

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.aggregation import aggregate
from pfar_engine.files.cells.date_order import settle_century
from pfar_engine.files.cells.dates import DateParts, exists
from pfar_engine.files.cells.missing import read_values
from pfar_engine.files.cells.words import names_no_quantity
from pfar_engine.files.contents import Column, Record
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.stamps import are_on_edges, from_ends, restore_local_days
from pfar_engine.files.steps import Readings, Step, doubt_about_step, find_step, merge_repeats
from pfar_engine.files.suspect_readings import years_warnings
from pfar_engine.files.wording import counted, quoted
from pfar_engine.numerics.arrays import Bools, Floats
from pfar_engine.seasons import DAYS_IN_STEP, Calendar, Frequency
from pfar_engine.series import Series


class EmptyColumnError(PfarError):
    def __init__(self, column: Column) -> None:
        site = f" at {quoted(column.site)}" if column.site not in (None, column.name) else ""
        super().__init__(
            "too-few-values",
            f"Every value of {quoted(column.name)}{site} is missing. Choose another column or "
            "place, or export the record again.",
        )


def assemble(
    column: Column, options: ReadOptions, limits: ReadLimits
) -> tuple[Series, list[Notice]]:
    record = column.load(options)
    values, notices = read_values(record.cells, record.hints, column.markers, options, record.where)
    if np.isnan(values).all():
        raise EmptyColumnError(column)
    if record.dates is None:
        calendar = _undated_calendar(values, options, limits)
    else:
        series, on_dates = _dated(column, record, values, options, limits)
        values, calendar = series.values, series.calendar
        notices += on_dates + years_warnings(series)
    series = Series(values, calendar, name=_name_of(column), unit=column.unit)
    return series, [*record.notices, *notices]


def _name_of(column: Column) -> str | None:
    """The site, or else a heading that says something."""
    says_nothing = names_no_quantity(column.name) or re.fullmatch(r"column \d+", column.name)
    return column.site or (None if says_nothing else column.name)


def _dated(
    column: Column, record: Record, values: Floats, options: ReadOptions, limits: ReadLimits
) -> tuple[Series, list[Notice]]:
    assert record.dates is not None
    parts, notices = settle_century(record.dates)
    if not record.month_lengths and not (is_real := exists(parts)).all():
        notices += _check_impossible_days(parts, values, ~is_real, record)
        parts, values = parts[is_real], values[is_real]
        record = replace(record, lines=record.lines[is_real])
    if options.stamp != "start" and not record.month_lengths:
        parts, on_zone = restore_local_days(parts)
        notices += on_zone
    readings = Readings.of(parts, values, record.month_lengths)
    step = find_step(readings, parts["form"])
    if column.step and step != "sub-daily":
        step = column.step
    frequency = options.aggregate or _regular(step, np.unique(readings.instants).size)
    if readings.month_lengths and step in ("daily", "sub-daily"):
        notices.append(_on_model_calendar(readings.month_lengths, frequency))
        if frequency in DAYS_IN_STEP:
            readings = readings.take(np.flatnonzero(exists(parts)[readings.rows]))
            readings = replace(readings, instants=readings.clock, month_lengths=None)
    readings, on_repeats = merge_repeats(readings, step, record.where)
    readings, on_stamps = _from_ends_if_meant(readings, step, column, options)
    notices += on_stamps + doubt_about_step(readings, step) + on_repeats

    days, values = readings.days, readings.values
    if frequency != step:
        days, values, on_aggregate = aggregate(
            readings, step, frequency, options.aggregate_by, options.min_coverage
        )
        notices += on_aggregate
    if days[0] < np.datetime64("0001-01-01"):
        raise PfarError("unreadable-date", "The first step begins before the year 1. Remove it.")
    with limits.naming("max_series_length"):
        series = Series.from_dates(days, values, frequency, max_length=limits.max_series_length)
    _check_seasons(series, options)
    if absent := len(series) - days.size:
        after = int(np.argmax(np.diff(days)))
        notices.append(
            Notice(
                "absent-dates",
                f"{counted(absent, f'{frequency} step')} without a row read as missing. The "
                f"longest gap lies between {days[after]} and {days[after + 1]}.",
            )
        )
    return series, notices


def _check_impossible_days(
    parts: DateParts, values: Floats, is_impossible: Bools, record: Record
) -> list[Notice]:
    """A form has a row for 31 September, and leaves it blank or fills every such row with 0."""
    rows = np.flatnonzero(is_impossible)
    is_filler = np.isnan(values[rows]) | ((values[rows] == 0) & (rows.size >= 3))
    row = int(rows[np.argmin(is_filler)])
    year, month, day = (parts[name][row] for name in ("year", "month", "day"))
    first = f'"{year:04}-{month:02}-{day:02}" on {record.where(row)}'
    if not is_filler.all() or rows.size == values.size:
        raise PfarError(
            "unreadable-date",
            f"{first} is not a date, but has the value {values[row]:.12g}. Correct it, or remove "
            "the row.",
        )
    message = f"{counted(rows.size, 'empty row')} skipped for a day that does not exist, such as"
    return [Notice("rows-skipped", f"{message} {first}.")]


def _on_model_calendar(month_lengths: tuple[int, ...], frequency: Frequency) -> Notice:
    treatment = (
        "Days that real years lack were left out, and days that it lacks are missing"
        if frequency in DAYS_IN_STEP
        else "Each period was made from that calendar's own days"
    )
    return Notice("model-calendar", f"The file's year has {sum(month_lengths)} days. {treatment}.")


def _from_ends_if_meant(
    readings: Readings, step: Step, column: Column, options: ReadOptions
) -> tuple[Readings, list[Notice]]:
    by_custom = options.stamp is None and column.closes_steps and are_on_edges(readings, step)
    if not (by_custom or options.stamp == "end"):
        return readings, []
    moved = from_ends(readings, step)
    message = (
        f"This format dates a mean or a sum at the end of its step, so {readings.days[0]} was read "
        f"as the {step} step from {moved.days[0]}. If each date opens its step, set stamp=start."
    )
    is_guess = by_custom and column.closes_steps == "usually"
    return moved, [Notice("stamp-assumed", message)] if is_guess else []


def _regular(step: Step, dates: int) -> Frequency:
    if step == "sub-daily":
        raise PfarError(
            "aggregate-needed",
            "The record has several readings a day, and the shortest step of a series is a day. "
            "Set aggregate=daily, or a longer step.",
            "/aggregate",
        )
    if step == "irregular" and dates == 1:
        raise PfarError(
            "too-few-values", "The record has one date, which shows no time step. Send more rows."
        )
    if step == "irregular":
        raise PfarError(
            "aggregate-needed",
            "The dates show no daily, weekly, dekadal, monthly, quarterly or annual step. Set "
            "aggregate=monthly, or another step, to put the readings on a calendar.",
            "/aggregate",
        )
    return step


def _undated_calendar(values: Floats, options: ReadOptions, limits: ReadLimits) -> Calendar:
    assert options.period is not None, "a table without dates is read only with a period"
    if options.aggregate:
        raise PfarError(
            "invalid-aggregate",
            "`aggregate` needs dates, and the file has none. Leave it out, or add dates.",
            "/aggregate",
        )
    limits.require("max_period", options.period, "period", "/period")
    limits.require("max_series_length", values.size, "The number of values")
    return Calendar(options.period, options.first_season)


def _check_seasons(series: Series, options: ReadOptions) -> None:
    calendar = series.calendar
    for name, given, found in (
        ("period", options.period, calendar.period),
        ("first_season", options.first_season, calendar.first_season),
    ):
        if given not in (None, found):
            raise PfarError(
                "period-mismatch",
                f"`{name}` is {given}, but the file's {calendar.frequency} dates make it {found}. "
                "Leave it out, or change the step with `aggregate`.",
                f"/{name}",
            )
