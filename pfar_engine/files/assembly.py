"""One column of a file to a series."""

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.aggregation import aggregate
from pfar_engine.files.cells.date_order import settle_century
from pfar_engine.files.cells.missing import read_values
from pfar_engine.files.contents import Column
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.steps import Readings, Step, doubt_about_step, find_step, merge_repeats
from pfar_engine.files.wording import counted, quoted
from pfar_engine.numerics.arrays import Floats
from pfar_engine.seasons import Calendar, Frequency
from pfar_engine.series import Series


class EmptyColumnError(PfarError):
    def __init__(self, column: Column) -> None:
        super().__init__(
            "too-few-values",
            f"Every value of {quoted(column.name)} is missing. Name another column with `column`, "
            "or export the record again.",
        )


def assemble(
    column: Column, options: ReadOptions, limits: ReadLimits
) -> tuple[Series, list[Notice]]:
    record = column.load(options)

    def where(row: int) -> str:
        return f"{record.place} {record.lines[row]}"

    values, notices = read_values(record.cells, record.hints, column.markers, options, where)
    notices = [*record.notices, *notices]
    if np.isnan(values).all():
        raise EmptyColumnError(column)
    if record.dates is None:
        return _undated(values, options, limits), notices

    parts, on_century = settle_century(record.dates)
    readings = Readings.of(parts, values)
    step = find_step(readings, parts["form"])
    if column.step and step != "sub-daily":
        step = column.step
    readings, on_repeats = merge_repeats(readings, step, where)
    notices += on_century + doubt_about_step(readings, step) + on_repeats

    days, values = readings.days, readings.values
    frequency = options.aggregate or _regular(step, days.size)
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
            "The dates show no daily, weekly, monthly, quarterly or annual step. Set "
            "aggregate=monthly, or another step, to put the readings on a calendar.",
            "/aggregate",
        )
    return step


def _undated(values: Floats, options: ReadOptions, limits: ReadLimits) -> Series:
    assert options.period is not None, "a table without dates is read only with a period"
    if options.aggregate:
        raise PfarError(
            "invalid-aggregate",
            "`aggregate` needs dates, and the file has none. Leave it out, or add dates.",
            "/aggregate",
        )
    limits.require("max_period", options.period, "period", "/period")
    limits.require("max_series_length", values.size, "The number of values")
    return Series(values, Calendar(options.period, options.first_season or 1))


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
