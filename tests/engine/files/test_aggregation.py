from datetime import date, datetime, timedelta

import numpy as np
import pytest

from tests.engine.files.samples import (
    DAYS,
    MONTHS,
    assert_series,
    read,
    refusal,
    rows,
    warnings_of,
)

COUNTING = rows("{d},{i}", DAYS)  # 1 to 122, from 1 December


def test_means_and_sums_of_whole_months():
    assert_series(read(COUNTING, aggregate="monthly"), DAYS[0], "monthly", [16, 47, 77, 107])
    sums = read(COUNTING, aggregate="monthly", aggregate_by="sum")
    assert_series(sums, DAYS[0], "monthly", [16 * 31, 47 * 31, 77 * 29, 107 * 31])


def test_weeks_start_on_monday_and_a_short_one_is_missing():
    reading = read(rows("{d},{i}", DAYS[:19]), aggregate="weekly")  # from a Wednesday
    assert_series(reading, "1999-11-29", "weekly", [None, 9, 16])


@pytest.mark.parametrize(
    ("absent", "options", "december"),
    [
        (6, {}, 2),
        (7, {}, None),
        (7, {"min_coverage": 0.75}, 2),
        (1, {"min_coverage": 1}, None),
        (1, {"aggregate_by": "sum"}, None),
        (15, {"aggregate_by": "sum", "min_coverage": 0.5}, 62),
    ],
)
def test_a_month_needs_its_share_of_days(absent, options, december):
    reading = read(rows("{d},2", DAYS[absent:]), aggregate="monthly", **options)
    assert reading.series.values[0] == pytest.approx(december or np.nan, nan_ok=True)
    assert "min_coverage" in warnings_of(reading)["aggregated"]


def test_months_to_quarters_and_years():
    text = rows("{d},{i}", MONTHS[1:24])
    assert_series(
        read(text, aggregate="annual", aggregate_by="sum"), MONTHS[0], "annual", [None, 210]
    )
    assert_series(
        read(text, aggregate="quarterly"), MONTHS[0], "quarterly", [None, *range(4, 23, 3)]
    )


def test_a_record_cannot_be_made_finer():
    assert refusal(rows("{d},{i}", MONTHS), aggregate="daily").code == "invalid-aggregate"


def hours(*offsets):
    return [datetime(2021, 6, 1) + timedelta(hours=offset) for offset in offsets]


def test_several_readings_a_day_ask_for_aggregate():
    text = rows("{d},{i}", hours(*range(54)))
    assert "aggregate=daily" in refusal(text).message
    assert_series(read(text, aggregate="daily"), "2021-06-01", "daily", [12.5, 36.5, None])


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("date,time,q", "{d:%F,%H:%M}"),
        ("date,time,q", "{d:%F,%I:%M %p}"),
        ("date,time,q", "{d:%F},{d:%H%M}"),
        ("year,month,day,hour,minute,q", "{d:%Y,%m,%d,%H,%M}"),
    ],
)
def test_time_in_columns_of_its_own(header, template):
    text = f"{header}\n" + rows(template + ",{i}", hours(*np.arange(0, 48, 0.5)))
    assert_series(read(text, aggregate="daily"), "2021-06-01", "daily", [24.5, 72.5])


def test_extra_readings_in_a_flood_do_not_tilt_the_mean():
    calm = rows("{d},1", hours(*range(12), *range(13, 24)))
    flood = rows("{d},25", hours(12, 12.25, 12.5, 12.75))
    assert_series(read(calm + flood, aggregate="daily"), "2021-06-01", "daily", [2])


@pytest.mark.parametrize(("days", "first_step"), [(2, 1), (2000, 24)])
def test_a_logger_may_change_its_step(days, first_step):
    early, late = range(0, 24 * days, first_step), 24 * days + np.arange(0, 48, 0.25)
    reading = read(rows("{d},3", hours(*early, *late)), aggregate="daily")
    assert_series(reading, "2021-06-01", "daily", [3] * (days + 2))


@pytest.mark.parametrize(
    ("start", "before", "after", "length"),
    [(datetime(2021, 3, 27), 1, 2, 23), (datetime(2021, 10, 30), 2, 1, 25)],
)
def test_days_of_clock_change_are_whole(start, before, after, length):
    lines = []
    for hour in range(48 + length):
        offset = before if hour < 27 else after
        lines.append(f"{start + timedelta(hours=hour + offset - before)}+0{offset}:00,1")
    reading = read("\n".join(lines), aggregate="daily", aggregate_by="sum")
    assert_series(reading, start.date(), "daily", [24, length, 24])


def test_irregular_visits_to_months():
    visits = [date(2001, month, day) for month in (1, 2, 4) for day in (3 + month, 19)]
    reading = read(rows("{d},{i}", visits), aggregate="monthly")
    assert_series(reading, "2001-01-01", "monthly", [1.5, 3.5, None, 5.5])
