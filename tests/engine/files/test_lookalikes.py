"""Made-up records with something that could pass for the value, the date or a reading."""

import calendar
import json
from datetime import date, timedelta

import pytest

from tests.engine.files.samples import (
    DAYS,
    MONTHS,
    assert_series,
    flows,
    monthly_table,
    read,
    refusal,
    rows,
    warnings_of,
)

YEARS = [date(1960 + step, 1, 1) for step in range(20)]
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]
DAY = timedelta(1)


def written(line, dates):
    """Like `rows`, with a function of the date and its value."""
    return "".join(f"{line(d, v)}\n" for d, v in zip(dates, flows(len(dates)), strict=True))


def milliseconds(day):
    return (day - date(1970, 1, 1)).days * 86_400_000


def month_length(day):
    return calendar.monthrange(day.year, day.month)[1]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("MESS_DATUM_ENDE", lambda d: f"{d:%Y%m}{month_length(d)}"),
        ("system:index", lambda d: f"{d:%Y%m}"),
        ("decyear", lambda d: f"{d.year + (d.month - 0.5) / 12:.3f}"),
        ("serial", lambda d: (d - date(1899, 12, 30)).days),
        ("NDAYS", month_length),
        ("dow", date.isoweekday),
        ("Q", lambda d: 1 + d.month // 12),
    ],
)
def test_a_date_or_a_flag_before_the_value(heading, cell):
    text = f"date,{heading},rain\n" + written(lambda d, v: f"{d},{cell(d)},{v}", MONTHS)
    assert_series(read(text), MONTHS[0], "monthly", flows(36))


@pytest.mark.parametrize("flag", ["Q_RR", "QRR"])
def test_the_quality_of_a_column_is_no_discharge(flag):
    reading = read(f"STAID,DATE,RR,{flag}\n" + rows("7,{d:%Y%m%d},{v},0", DAYS))
    assert reading.columns == ["RR"]


def test_a_dry_river_is_still_the_discharge():
    assert read("date,rain,Q\n" + rows("{d},{v},0", MONTHS)).column == "Q"


@pytest.mark.parametrize(
    ("other", "meant"),
    [
        ("Vannstand", "Vannføring"),
        ("Nivå (cm)", "Mängd (m³/s)"),
        ("Median flow", "Observed flow"),
        ("Flow percent missing", "Flow"),
        ("Qmin", "Qmean"),
        ("NQ", "MQ"),
    ],
)
def test_mean_discharge_by_other_names(other, meant):
    assert read(f"date,{other},{meant}\n" + rows("{d},{v},{v}", MONTHS)).column == meant


@pytest.mark.parametrize("gap", ["998877", "99999.999", "999999999", "-901", "-100.00"])
def test_agencies_markers(gap):
    assert_series(read(monthly_table([1.5, gap, 4])), MONTHS[0], "monthly", [1.5, None, 4])


def test_minus_a_hundred_among_other_negatives_stays():
    assert_series(read(monthly_table([-3, -100, 4])), MONTHS[0], "monthly", [-3, -100, 4])


def test_an_unknown_marker_far_above_the_record_is_pointed_out():
    reading = read(monthly_table([*flows(20), 8888888, 8888888]))
    assert "8888888" in warnings_of(reading)["possible-missing-marker"]


def test_zrxp_states_its_marker_and_may_hold_a_second_gauge():
    head = "#ZRXPVERSION3|*|\n#SANR1|*|RINVAL-5.0|*|\n"
    text = head + "20010301000000 1.5\n20010302000000 -5\n20010303000000 -4\n"
    assert_series(read(text), "2001-03-01", "daily", [1.5, None, -4])
    both = text + head.replace("SANR1", "SANR2") + "20010304000000 7\n20010305000000 8\n"
    assert_series(read(both), "2001-03-01", "daily", [1.5, None, -4])
    assert_series(read(both, site="2"), "2001-03-04", "daily", [7, 8])
    assert len(read(text + head + "20010304000000 7\n").series) == 4


def test_a_flag_does_not_slip_into_a_mostly_blank_column():
    values = [*flows(10), *[None] * 112]
    lines = (
        f"{d:%Y%m%d}{v or '':>10}{1 if v else 170:>6}\n" for d, v in zip(DAYS, values, strict=True)
    )
    reading = read("Flows may change.\n\nDATE   D AVG F/R  QUAL\n" + "".join(lines))
    assert_series(reading, DAYS[0], "daily", values)
    assert reading.column == "column 2"


def test_numbers_that_touch_are_parted_only_in_fixed_widths():
    reading = read("date sst anomaly\n" + rows("{d} {v:>6}-0.5", DAYS))
    assert_series(reading, DAYS[0], "daily", flows(122))
    text = rows("{d} {v}", DAYS).replace(" 5.0\n", " 0.5-1.5\n", 1)
    assert refusal(text).code == "unreadable-value"


RECORDS = [{"time": str(d), "value": v} for d, v in zip(DAYS, flows(122), strict=True)]
PAIRS = [list(record.values()) for record in RECORDS]
DAILY = {
    "smhi": "Tidsperiod (fr.o.m);Tidsperiod (t.o.m);Höjd\n1951-01-01;1993-02-28;87.0\n\n"
    "Från Datum Tid (UTC);Till Datum Tid (UTC);Representativt dygn;Temperatur\n"
    + written(lambda d, v: f"{d - DAY} 18:00:01;{d} 18:00:00;{d};{v}", DAYS),
    "a slash before the hour": rows("{d:%Y%m%d}/1200 {v}", DAYS),
    "the hour first": rows("09:00:00 {d:%d/%m/%Y},{v}", DAYS),
    "spans": written(lambda d, v: f"7;{d:%Y.%m.%d} 00:00-{d + DAY:%Y.%m.%d} 00:00;{v}", DAYS),
    "météo-france": "POSTE;NOM;LAT;LON;ALTI;AAAAMMJJ;RR\n"
    + rows("7;A;46.2;5.6;534;{d:%Y%m%d};{v}", DAYS),
    "a dummy row above two dates": "19000101 365 31/12/1900 -9.9\n"
    "Date Day Date2 Rain\n(yyyymmdd) () (ddmmyyyy) (mm)\n"
    + rows("{d:%Y%m%d} {d:%j} {d:%d-%m-%Y} {v}", DAYS),
    "imgw": "Rok hydrologiczny,Indeks,Dzień,Przepływ,Miesiąc kalendarzowy\n"
    + written(lambda d, v: f"2000,{(d.month + 1) % 12 + 1},{d.day},{v},{d.month}", DAYS),
    "imgw without a header": written(
        lambda d, v: f"149,Weir,2000,{(d.month + 1) % 12 + 1},{d.day},{v},{d.month}", DAYS
    ),
    "day of the water year": "water_year,day,flow\n"
    + written(lambda d, v: f"2000,{(d - date(1999, 9, 30)).days},{v}", DAYS),
    "unheaded days": "".join(
        f"{d.year} {d.month} "
        + " ".join(map(str, (flows(122)[at : at + month_length(d)] + [-99.99] * 2)[:31]))
        + "\n"
        for at, d in enumerate(DAYS)
        if d.day == 1
    ),
    "json of one series": json.dumps({"data": [{"station": "A", "observations": RECORDS}]}),
    "kiwis json": json.dumps([{"columns": "Timestamp,Value", "data": PAIRS}]),
    "json by date": json.dumps({"parameter": {"rain": dict(PAIRS)}}),
    "pandas, split": json.dumps(
        {"columns": ["q"], "index": [d for d, _ in PAIRS], "data": [[v] for _, v in PAIRS]}
    ),
    "seconds since 1970": "time,q\n" + written(lambda d, v: f"{milliseconds(d) // 1000},{v}", DAYS),
}
MONTHLY = {
    "running seasons": "SEAS YR TOTAL\n"
    + written(lambda d, v: f"{SEASONS[d.month - 1]} {d.year} {v}", MONTHS),
    "running seasons across": f"Year,{','.join(SEASONS)}\n"
    + "".join(f"{1998 + at},{','.join(map(str, flows(36)[12 * at :][:12]))}\n" for at in range(3)),
    "months of the water year": "water_year,water_month,flow\n"
    + written(lambda d, v: f"{d.year + (d.month > 9)},{(d.month + 2) % 12 + 1},{v}", MONTHS),
    "a date of the database": "calYear,calMonNum,avgQCfs,modified\n"
    + rows("{d.year},{d.month},{v},2019-03-04 10:11", MONTHS),
}
ANNUAL = {
    "milliseconds around 1970": json.dumps(
        {"flow": dict(zip(map(milliseconds, YEARS), flows(20), strict=True))}
    ),
    "mid-years": "year,flow\n" + rows("{d.year}.5,{v}", YEARS),
    "one month a year": "Date,Value\n" + rows("{d:%Y%m},{v}", YEARS),
}


@pytest.mark.parametrize("name", DAILY)
def test_daily_dates(name):
    assert_series(read(DAILY[name]), DAYS[0], "daily", flows(122))


@pytest.mark.parametrize("name", MONTHLY)
def test_monthly_dates(name):
    assert_series(read(MONTHLY[name]), MONTHS[0], "monthly", flows(36))


@pytest.mark.parametrize("name", ANNUAL)
def test_annual_dates(name):
    assert_series(read(ANNUAL[name]), YEARS[0], "annual", flows(20))


def test_unheaded_rows_of_a_day_and_twelve_months():
    days = [date(1999, 1, 1) + step * DAY for step in range(365)]
    value = {(d.day, d.month): v for d, v in zip(days, flows(365), strict=True)}
    text = "".join(
        f"1999 {day} " + " ".join(str(value.get((day, m), -999)) for m in range(1, 13)) + "\n"
        for day in range(1, 32)
    )
    assert_series(read(text), days[0], "daily", flows(365))


def test_calendar_days_beside_a_water_year_are_refused():
    assert refusal("wy,doy,q\n" + rows("2000,{d:%j},{v}", DAYS)).code == "unreadable-date"


def test_days_that_may_be_local_midnights_are_pointed_out():
    assert "UTC" in warnings_of(read(rows("{d}T23:00,{v}", DAYS)))["frequency-assumed"]
    assert not read(rows("{d}T23:00+01:00,{v}", DAYS)).warnings


def test_each_list_in_json_is_a_column():
    text = json.dumps({"x": list(range(500)), "stage": RECORDS, "flow": RECORDS[:50]})
    assert_series(read(text), DAYS[0], "daily", flows(50))
    assert "column-assumed" in warnings_of(read(text))
    assert_series(read(text, column="stage"), DAYS[0], "daily", flows(122))
