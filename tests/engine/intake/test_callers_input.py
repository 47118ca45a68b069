"""Values and dates as users hold them give the record that they mean, or a refusal."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray

from pfar_engine import Calendar, PfarError, Series
from tests.records import codes

VALUES = [3.0, np.nan, 5.0, 4.0, 2.0]
OCTOBER = Calendar.dated(date(1990, 10, 1), "monthly")
MONTHS = pd.date_range("1990-10-01", periods=5, freq="MS")
BERLIN = MONTHS.tz_localize("Europe/Berlin")


def assert_record(series, calendar=OCTOBER, values=VALUES):
    assert series.calendar == calendar
    np.testing.assert_array_equal(series.values, values)


@pytest.mark.parametrize(
    "dates",
    [
        BERLIN,
        pd.Series(BERLIN),
        list(BERLIN),
        [datetime(d.year, d.month, 1, tzinfo=ZoneInfo("Pacific/Auckland")) for d in MONTHS],
        [d.isoformat() for d in BERLIN],
        pd.date_range("1990-10-31 23:00", periods=5, freq="ME", tz="America/Denver"),
        MONTHS.to_period("M"),
        list(MONTHS.to_period("M")),
        MONTHS.strftime("%Y-%m"),
        MONTHS.date,
        [cftime.DatetimeNoLeap(d.year, d.month, 16) for d in MONTHS],
        pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    ],
    ids=lambda dates: type(dates).__name__,
)
def test_a_date_counts_as_it_is_written(dates):
    assert_record(Series.from_dates(dates, VALUES))
    assert_record(Series(pd.Series(VALUES, dates)))
    assert_record(Series(pd.Series(VALUES, dates).iloc[::-1], 12))


@pytest.mark.parametrize(
    "values",
    [
        np.ma.masked_equal([3, -9999, 5, 4, 2], -9999),
        list(np.ma.masked_equal([3.0, -9999, 5, 4, 2], -9999)),
        [3, pd.NA, 5, 4, 2],
        np.array([3, None, 5, 4, 2], dtype=object),
        pd.Series([3, pd.NA, 5, 4, 2], dtype=object),
        pd.Series([3, None, 5, 4, 2], dtype="Int64"),
        pd.array([3, None, 5, 4, 2], dtype="Float32"),
    ],
)
def test_every_kind_of_missing_value_is_missing(values):
    assert_record(Series(values, OCTOBER))
    assert_record(Series.from_dates(MONTHS, values))


def test_labelled_containers_keep_their_dates_and_labels():
    array = xarray.DataArray(VALUES, {"time": MONTHS}, name="flow", attrs={"units": "m3/s"})
    series = Series(array, 12)
    assert_record(series)
    assert (series.name, series.unit) == ("flow", "m3/s")
    assert_record(Series(pd.DataFrame({"flow": VALUES}, MONTHS).dropna()))
    again = Series(series.to_pandas())
    assert_record(again)
    assert (again.name, again.unit) == ("flow", "m3/s")
    assert_record(Series(Series(VALUES, Calendar(4, 3)).to_pandas()), Calendar(4, 3))
    assert_record(Series(Series(VALUES, Calendar(4, 3)).to_pandas(), 4), Calendar(4, 3))


@pytest.mark.parametrize("first", [1871, 622])
@pytest.mark.parametrize("kind", [int, float, str])
def test_whole_numbers_are_years(first, kind):
    years, annual = [kind(first + i) for i in range(5)], Calendar.dated(date(first, 1, 1), "annual")
    assert_record(Series.from_dates(years, VALUES), annual)
    assert_record(Series.from_dates(range(first, first + 5), VALUES), annual)
    assert_record(Series(Series(VALUES, annual).to_pandas()), annual)
    assert_record(Series(pd.Series(VALUES, pd.Index(years, name="Year"))), annual)


def test_a_cycle_other_than_the_year_keeps_the_values_in_time_order():
    assert_record(Series(pd.Series(VALUES, MONTHS).dropna(), 1), Calendar(1))
    hours = pd.Series(VALUES, pd.date_range("2000-01-01", periods=5, freq="h"))
    assert_record(Series(hours.iloc[::-1], 24), Calendar(24))
    assert_record(Series(pd.Series(VALUES, range(300, 305)), 12), Calendar(12))


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("1990-12-01", periods=5, freq="QS-DEC"),
        pd.date_range("1991-02-28", periods=5, freq="QE-NOV"),
        pd.period_range("1991Q1", periods=5, freq="Q-NOV"),
    ],
)
def test_quarters_that_start_in_december_keep_their_dates(index):
    series = Series(pd.Series(VALUES, index))
    assert_record(series, Calendar(4, 4, "quarterly", date(1990, 12, 1)))
    assert series.window(1, 3).calendar.dates(2).tolist() == [date(1991, 3, 1), date(1991, 6, 1)]


@pytest.mark.parametrize("day", ["1990-01-01", "1990-02-15", "1990-03-31"])
def test_calendar_quarters_may_be_dated_by_their_start_middle_or_end(day):
    dates = [pd.Timestamp(day) + pd.DateOffset(months=3 * step) for step in range(5)]
    assert_record(Series.from_dates(dates, VALUES), Calendar(4, 1, "quarterly", date(1990, 1, 1)))


@pytest.mark.parametrize(
    "days", [("02-11", "02-21", "03-01"), ("02-15", "02-25", "03-05"), ("02-20", "02-29", "03-10")]
)
def test_dekads(days):
    series = Series.from_dates([f"2000-{day}" for day in days], [1, 2, 3])
    assert series.calendar == Calendar(36, 5, "dekadal", date(2000, 2, 11))
    dates = series.calendar.dates(3600).tolist()
    assert [3 * d.month - 3 + d.day // 10 for d in dates] == series.calendar.seasons(3600).tolist()
    assert (dates[-1], {d.day for d in dates}) == (date(2100, 2, 1), {1, 11, 21})


@pytest.mark.parametrize(
    ("make", "code"),
    [
        (lambda: Series(pd.Series(VALUES, MONTHS), 4), "period-mismatch"),
        (lambda: Series(pd.Series(VALUES, MONTHS), Calendar(12, 1)), "invalid-season"),
        (lambda: Series(pd.Series(VALUES, MONTHS), OCTOBER.after(12)), "invalid-season"),
        (lambda: Series(pd.Series(VALUES, MONTHS.strftime("%d/%m/%Y")), 12), "invalid-date"),
        (lambda: Series(pd.Series(VALUES, MONTHS[[0, 1, 1, 2, 3]]), 12), "duplicate-date"),
        (lambda: Series(pd.Series(VALUES, MONTHS[[0, 1, 1, 2, 3]]), 1), "duplicate-date"),
        (lambda: Series(pd.Series(VALUES)), "period-needed"),
        (lambda: Series(VALUES, "monthly"), "invalid-period"),
        (lambda: Series(["3", "ice"], 1), "invalid-series"),
        (lambda: Series([1 + 2j], 1), "invalid-series"),
        (lambda: Series(pd.Series(MONTHS), 12), "invalid-series"),
        (lambda: Series(pd.DataFrame({"a": VALUES, "b": VALUES}), 12), "invalid-series"),
        (lambda: Series.from_dates([19901001, 19901101], [1, 2]), "invalid-date"),
        (lambda: Series.from_dates(["19901001", "19901101"], [1, 2]), "invalid-date"),
        (lambda: Series.from_dates([1990.0, 1990.5], [1, 2]), "invalid-date"),
        (lambda: Series.from_dates([1990, 1991], [1, 2], "daily"), "invalid-date"),
        (lambda: Series.from_dates([MONTHS[0], pd.NaT], [1, 2]), "invalid-date"),
        (lambda: Series.from_dates(MONTHS, VALUES, "MS"), "unknown-frequency"),
    ],
)
def test_what_has_no_one_meaning_is_refused(make, code):
    with pytest.raises(PfarError) as refusal:
        make()
    assert refusal.value.code == code


@pytest.mark.parametrize("marker", [-9999, -999, np.float32(-99.99), -1, 999999, 9.97e36])
def test_a_marker_among_the_readings_is_named(marker):
    flows = np.random.default_rng(0).lognormal(3, 0.5, 100)
    flows[[7, 20]] = marker
    (warning,) = Series(flows, 1).warnings
    assert warning.code == "possible-missing-marker"
    assert warning.message.startswith(f"{float(f'{marker:.6g}'):.12g} ")
    assert "index 7" in warning.message


def test_ordinary_extremes_are_not_markers():
    rng = np.random.default_rng(0)
    for values in ([-1, -0.5, 0, 1], [*rng.uniform(0, 990, 99), 999], 1e30 * rng.random(50)):
        assert codes(Series(values, 1)) == set()
