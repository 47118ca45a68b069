from datetime import date, timedelta

import numpy as np
import pytest

from pfar_engine import Calendar, PfarError, Series


def test_season_one_is_january_whatever_the_start():
    calendar = Calendar.dated(date(1905, 10, 31), "monthly")
    assert (calendar.start, calendar.first_season) == (date(1905, 10, 1), 10)
    assert calendar.after(3) == Calendar.dated(date(1906, 1, 1), "monthly")
    assert Calendar.dated(date(1905, 11, 15), "quarterly").first_season == 4


def test_days_never_drift_and_29_february_is_kept():
    start, n = date(1895, 10, 1), 40_000
    seasons = Calendar.dated(start, "daily").seasons(n)
    for step in range(n):
        day = start + timedelta(step)
        plain = date(2001, day.month, min(day.day, 28) if day.month == 2 else day.day)
        assert seasons[step] == (plain - date(2001, 1, 1)).days


def test_weeks_never_drift_and_week_53_is_kept():
    calendar = Calendar.dated(date(1900, 1, 1), "weekly")
    seasons, dates = calendar.seasons(6000), calendar.dates(6000)
    steps = np.diff(seasons) % 52
    assert set(seasons[1:][steps == 0]) == {51}
    assert set(steps) == {0, 1}
    assert {(day.month, day.day <= 7) for day in dates[seasons == 0].tolist()} == {(1, True)}


def test_dates_in_any_order_and_absent_dates():
    series = Series.from_dates(["1906-01-31", "1905-10-31", "1905-11-30"], [3, 1, 2])
    np.testing.assert_array_equal(series.values, [1, 2, np.nan, 3])
    assert series.calendar == Calendar.dated(date(1905, 10, 1), "monthly")


def test_early_years_and_water_years():
    assert Series.from_dates(["0622", "0623"], [1, 2]).calendar.start == date(622, 1, 1)
    water = Series.from_dates(["1905-10-01", "1906-10-01"], [1, 2]).calendar
    assert str(water.dates(1, skip=2)[0]) == "1907-10-01"


@pytest.mark.parametrize(
    ("dates", "frequency", "code"),
    [
        (["2000-01-01", "2000-01-01"], None, "duplicate-date"),
        (["2000-01-01", "2000-01-20"], "monthly", "duplicate-date"),
        (["2000-01-01", "2000-01-11"], None, "unknown-frequency"),
        (["2000-01-01", "2000-01-11"], "weekly", "irregular-dates"),
        (["0200-01-01", "2000-01-01"], "daily", "limit-exceeded"),
    ],
)
def test_dates_that_fit_no_calendar_are_refused(dates, frequency, code):
    with pytest.raises(PfarError) as refusal:
        Series.from_dates(dates, [1, 2], frequency, max_length=1000)
    assert refusal.value.code == code
