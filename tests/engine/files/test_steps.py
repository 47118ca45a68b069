"""Dekads, quarters, and stamps that stand for another step than the one they lie in."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import pfar_engine
from tests.engine.files.samples import (
    DAYS,
    MONTHS,
    assert_series,
    flows,
    read,
    refusal,
    rows,
    warnings_of,
)

DAY = timedelta(1)
DEKADS = [month.replace(day=day) for month in MONTHS for day in (1, 11, 21)]
YEAR = [date(2001, 1, 1) + step * DAY for step in range(365)]


@pytest.mark.parametrize(
    "dates",
    [DEKADS, [d + 4 * DAY for d in DEKADS], [d - DAY for d in [*DEKADS[1:], date(2001, 1, 1)]]],
)
def test_dekads_by_their_first_middle_or_last_days(dates):
    assert_series(read(rows("{d},{v}", dates)), DEKADS[0], "dekadal", flows(108))


def test_days_become_dekads_and_dekads_months():
    reading = read(rows("{d},1", DAYS), aggregate="dekadal", aggregate_by="sum")
    assert_series(reading, DAYS[0], "dekadal", [10, 10, 11, 10, 10, 11, 10, 10, 9, 10, 10, 11])
    text = rows("{d},{i}", DEKADS[:9]).replace("1998-02-11,5\n", "")
    assert_series(read(text, aggregate="monthly"), MONTHS[0], "monthly", [2, None, 8])
    assert_series(
        read(text, aggregate="monthly", aggregate_by="last"), MONTHS[0], "monthly", [3, 6, 9]
    )
    assert refusal(text, aggregate="weekly").code == "invalid-aggregate"


@pytest.mark.parametrize("template", ["{d},{v}", "{d:%Y-%m},{v}", "{d.year},{d.month},{v}"])
def test_quarters_that_start_in_december(template):
    reading = read("year,month,q\n" * ("year" in template) + rows(template, MONTHS[11::3]))
    assert_series(reading, "1998-12-01", "quarterly", flows(9))


def in_utc(days, zone, mark="Z"):
    moments = [datetime(*d.timetuple()[:3], tzinfo=ZoneInfo(zone)).astimezone(UTC) for d in days]
    return rows("{d:%Y-%m-%dT%H:%M:%S}" + mark + ",{v}", moments)


@pytest.mark.parametrize(
    "zone",
    ["Europe/Berlin", "Europe/London", "Asia/Kolkata", "Pacific/Auckland", "America/Denver"],
)
def test_local_midnights_written_in_utc(zone):
    for days, frequency in ((YEAR, "daily"), (MONTHS, "monthly")):
        reading = read(in_utc(days, zone))
        assert_series(reading, days[0], frequency, flows(len(days)))
        assert ("time-zone-assumed" in warnings_of(reading)) == (zone != "America/Denver")


def test_summer_time_shows_utc_that_is_not_marked():
    assert_series(read(in_utc(YEAR, "Europe/Paris", "")), YEAR[0], "daily", flows(365))


def test_other_stamps_stay_as_written():
    assert_series(read(rows("{d}T12:00Z,{v}", DAYS)), DAYS[0], "daily", flows(122))
    assert_series(read(rows("{d}T23:00Z,{v}", DAYS), stamp="start"), DAYS[0], "daily", flows(122))


@pytest.mark.parametrize(
    ("dates", "start"),
    [
        (MONTHS, "1997-12-01"),
        ([month - DAY for month in MONTHS], "1997-12-01"),
        (MONTHS[9::12], "1997-10-01"),
        ([month - DAY for month in MONTHS[9::12]], "1997-10-01"),
        (DEKADS, "1997-12-21"),
        (DAYS[::7], "1999-11-24"),
        (DAYS, "1999-11-30"),
    ],
)
def test_a_stamp_at_the_end_of_its_step(dates, start):
    series = read(rows("{d},{v}", dates), stamp="end").series
    assert (str(series.calendar.start), series.values.tolist()) == (start, flows(len(dates)))


def test_fews_dates_a_mean_at_the_end_of_its_step():
    events = rows('<event date="{d}" time="00:00:00" value="{v}" flag="0"/>', MONTHS)
    events = events.replace('flag="0"', 'flag="6"', 1)
    text = f"<TimeSeries><series><header><type>mean</type></header>{events}</series></TimeSeries>"
    values = [None, *flows(36)[1:]]
    assert_series(read(text), "1997-12-01", "monthly", values)
    assert "stamp=start" in warnings_of(read(text))["stamp-assumed"]
    assert_series(read(text, stamp="start"), MONTHS[0], "monthly", values)
    assert_series(read(text.replace("mean", "instantaneous")), MONTHS[0], "monthly", values)


def test_the_library_warns_and_gives_pandas():
    text = "date,Weir (m3/s),value\n" + rows("{d},{v},{i}", MONTHS)
    with pytest.warns(pfar_engine.PfarWarning, match="also has") as caught:
        column = pfar_engine.read(text.encode()).to_pandas()
    assert caught[0].filename == __file__
    assert (column.name, column.attrs["unit"]) == ("Weir (m3/s)", "m3/s")
    frame = pfar_engine.read(text.encode(), all_columns=True).to_pandas()
    assert list(frame.index.date) == MONTHS
    np.testing.assert_array_equal(frame["value"], range(1, 37))
