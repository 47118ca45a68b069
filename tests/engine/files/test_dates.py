from datetime import date, timedelta

import pytest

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


def dated(labels, heading="date"):
    pairs = zip(labels, flows(len(labels)), strict=True)
    return f"{heading},value\n" + "".join(f"{label},{value}\n" for label, value in pairs)


@pytest.mark.parametrize(
    "notation",
    [
        *("%Y-%m", "%Y/%m", "%YM%m", "%Y%m", "%Y.%m", "%m.%Y", "%m/%Y", "%b%Y", "%b-%y", "%B %Y"),
        *("%Y-%b", "%Y-%m-15", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%Y年%m月"),
    ],
)
@pytest.mark.parametrize("header", [True, False])
def test_monthly_notation(notation, header):
    text = "date,value\n" * header + rows(f"{{d:{notation}}},{{v}}", MONTHS)
    assert_series(read(text), MONTHS[0], "monthly", flows(36))


@pytest.mark.parametrize(
    "notation",
    [
        *("%Y/%m/%d", "%Y%m%d", "%Y%m%d0900", "%d.%m.%Y", "%m/%d/%Y", "%d-%m-%y", "%m/%d/%y"),
        *("%d %b %Y", "%d-%b-%y", "%d%b%Y", '"%B %d, %Y"', "%m/%d/%Y 12:00:00 AM", "%F 24:00"),
        *("%FT23:00:00-05:00", "%F 09:00:00 UTC", '"%A, %d %B %Y"', "%y/%m/%d"),
    ],
)
def test_daily_notation(notation):
    reading = read("date,value\n" + rows(f"{{d:{notation}}},{{v}}", DAYS))
    assert_series(reading, DAYS[0], "daily", flows(len(DAYS)))


@pytest.mark.parametrize(
    ("labels", "start", "frequency"),
    [
        (["1950Q3", "1950Q4", "1951Q1"], "1950-07-01", "quarterly"),
        (["1950-03-31", "1950-06-30", "1950-09-30"], "1950-01-01", "quarterly"),
        (["1950.5", "1950.75", "1951", "1951.25"], "1950-07-01", "quarterly"),
        (["1950-01-31", "1950-02-28", "1950-03-31"], "1950-01-01", "monthly"),
        (["1950-01-31", "1950-02-28"], "1950-01-01", "monthly"),
        (["1950.917", "1951.000", "1951.083", "1951.167"], "1950-12-01", "monthly"),
        (["1950.042", "1950.125", "1950.208"], "1950-01-01", "monthly"),
        (["1950", "1950.08", "1950.17", "1950.25", "1950.33"], "1950-01-01", "monthly"),
        (["622", "623", "624"], "0622-01-01", "annual"),
        (["1871.0", "1872.0", "1873.0"], "1871-01-01", "annual"),
        (["1950-10-01", "1951-10-01", "1952-10-01"], "1950-10-01", "annual"),
        (["2003-04", "2004-05", "2005-06"], "2003-01-01", "annual"),
        (["1600-02-28", "1600-02-29", "1600-03-01"], "1600-02-28", "daily"),
        (["2020-12-23", "2020-12-30", "2021-01-06"], "2020-12-23", "weekly"),
        (["2020-W52", "2020-W53", "2021-W01"], "2020-12-21", "weekly"),
        (["36526", "36557", "36586", "36617"], "2000-01-01", "monthly"),
        (["2101", "2132", "2162", "2193"], "1905-10-01", "monthly"),
        (["Nov-99", "Dez-99", "Jän-00", "févr.-00"], "1999-11-01", "monthly"),
    ],
)
def test_step_and_start(labels, start, frequency):
    assert_series(read(dated(labels)), start, frequency, flows(len(labels)))


def test_days_since_a_stated_date():
    reading = read(dated([15, 45, 74], "days since 1900-1-1"))
    assert_series(reading, "1900-01-01", "monthly", flows(3))


def test_two_digit_years_run_on_for_more_than_a_century():
    months = [date(1905 + step // 12, step % 12 + 1, 1) for step in range(12 * 115)]
    reading = read(rows("{d:%b-%y},{v}", months))
    assert_series(reading, "1905-01-01", "monthly", flows(len(months)))
    assert "1905 to 2019" in warnings_of(reading)["century-assumed"]


def test_each_stacked_site_has_its_own_century():
    months = [date(1950 + step // 12, step % 12 + 1, 1) for step in range(12 * 70)]
    text = "site,date,q\n" + rows("A,{d:%b-%y},{v}", months) + rows("B,{d:%b-%y},{v}", months)
    assert_series(read(text), "1950-01-01", "monthly", flows(len(months)))


def test_days_without_a_year_are_not_months():
    assert refusal(rows("{d:%b-%d},{v}", DAYS)).code == "unreadable-date"


def test_an_order_that_nothing_settles_is_refused():
    text = rows("{d:%d/%m/%Y},{v}", MONTHS[:12])
    error = refusal(text)
    assert (error.code, error.pointer) == ("ambiguous-date-order", "/date_order")
    assert_series(read(text, date_order="dmy"), "1998-01-01", "monthly", flows(12))
    assert_series(read(text, date_order="mdy"), "1998-01-01", "daily", flows(12))


def test_an_order_chosen_for_even_spacing_is_announced():
    assert "day first" in warnings_of(read(rows("{d:%d/%m/%Y},{v}", MONTHS)))["date-order-assumed"]


def test_one_slip_does_not_turn_months_into_days():
    error = refusal(rows("{d:%d/%m/%Y},{v}", MONTHS).replace("01/12/1999", "01/13/1999"))
    assert (error.code, "line 24" in error.message) == ("unreadable-date", True)


def test_a_wrong_date_order_is_refused():
    assert refusal(rows("{d:%d/%m/%Y},{v}", DAYS), date_order="mdy").code == "unreadable-date"


def test_absent_dates_are_missing_and_counted():
    reading = read("1950-01,1\n1950-02,2\n1950-05,5\n")
    assert_series(reading, "1950-01-01", "monthly", [1, 2, None, None, 5])
    assert warnings_of(reading)["absent-dates"].startswith("2 monthly steps")


@pytest.mark.parametrize(
    ("dates", "extra"),
    [(MONTHS, "1998-02-01"), (MONTHS, "1998-02-15"), (DAYS, "1999-12-02 12:00")],
)
def test_conflicting_duplicates_give_both_lines(dates, extra):
    error = refusal(rows("{d},{v}", dates) + f"{extra},7\n")
    assert error.code == "duplicate-date"
    assert f"line {len(dates) + 1}" in error.message
    assert "line 2 " in error.message


def test_duplicates_that_agree_count_once():
    reading = read("1950-01,1\n1950-02,\n1950-02,2\n1950-02,2.0\n1950-03,3\n")
    assert_series(reading, "1950-01-01", "monthly", [1, 2, 3])
    assert "repeated-rows" in warnings_of(reading)


@pytest.mark.parametrize("gap", [3, 10, 14, 28])
def test_other_steps_ask_for_aggregate(gap):
    days = [DAYS[0] + timedelta(gap * step) for step in range(60)]
    assert refusal(rows("{d},{v}", days)).code == "aggregate-needed"


@pytest.mark.parametrize(
    "labels",
    [
        ["1950-01-31T23:00", "1950-02-28T23:00", "1950-03-31T23:00"],
        ["1950-01-07", "1950-02-21", "1950-03-25"],
    ],
)
def test_stamps_that_may_not_mean_their_month_are_pointed_out(labels):
    reading = read(dated(labels))
    assert_series(reading, "1950-01-01", "monthly", flows(3))
    assert "frequency-assumed" in warnings_of(reading)


def test_a_period_that_the_dates_contradict_is_refused():
    assert refusal(rows("{d},{v}", MONTHS), period=4).code == "period-mismatch"
