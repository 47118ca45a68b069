"""Layouts that are easily misread, each in several made-up forms, are read right or warned of."""

import json
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

from tests.engine.files.samples import (
    DAYS,
    MONTH_NAMES,
    MONTHS,
    assert_series,
    flows,
    read,
    refusal,
    rows,
    warnings_of,
)

FOLDER = Path(__file__).with_name("misread")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
VALUES = flows(36)
YEARS = {1998 + at: VALUES[12 * at : 12 * at + 12] for at in range(3)}
DAY = timedelta(1)


@pytest.mark.parametrize("name", EXPECTED)
def test_sample(name):
    expected = EXPECTED[name]
    reading = read((FOLDER / name).read_bytes(), **expected["options"])
    series, start = reading.series, reading.series.calendar.start
    assert (start and str(start), series.calendar.frequency, series.n_observed) == (
        expected["start"],
        expected["frequency"],
        expected["count"],
    )
    assert np.nansum(series.values) == pytest.approx(expected["sum"])
    assert not {"total-mismatch", "little-read", "implausible-years"} & warnings_of(reading).keys()


def fields(cells, width=8):
    return "".join(f"{cell:>{width}}" for cell in cells)


def by_year(left, label, right="    Total", summary=sum):
    lines = [left + fields(MONTH_NAMES) + right]
    for year, values in YEARS.items():
        total = f"{summary(values):9.2f}" if summary else ""
        lines.append(label.format(year) + fields(values) + total)
    return "\n".join(lines) + "\n"


def squeezed(text):
    return "\n".join(" ".join(line.split()) for line in text.splitlines())


SPACED = {
    "two words": by_year("Year  Station ID", "{}    09999999"),
    "no total": by_year("Year  Gauging point", "{}       09999999", "", None),
    "before the year": by_year("Site name   Year", "ALDER       {}"),
    "two such headings": by_year(
        "Water Year  Gage No", "      {}     0123", " Annual mean", np.mean
    ),
    "as many words as columns": by_year("Year  Measuring place", "{}  ALDER          ", ""),
    "an unheaded column": by_year("Year        ", "{}  012345"),
    "a name of two words": by_year("Year  Station    ", "{}  ALDER CREEK"),
    "a comment": by_year("#> Yr ID   ", "{} ALDER "),
    "single spaces": squeezed(by_year("Year  Station ID", "{}    09999999")),
    "single spaces, no total": squeezed(by_year("Year Station ID", "{} 09999999", "", None)),
    "only the total shows it": squeezed(by_year("Year Measuring place", "{} 7")),
    "single spaces, any words": squeezed(by_year("Year Name of gauge", "{} Alder", "", None)),
    "fewer words than cells": squeezed(by_year("Year Gauge", "{} Alder Creek", "")),
    "no header": by_year("", "{} 09999999").split("\n", 1)[1],
    "a slip in a csv": squeezed(by_year("Year a b", "{} 7")).replace(" ", ","),
    "pages": by_year("Year  Station ID", "{}    09999999").replace(
        "\n2000", f"\n\nYear  Station ID{fields(MONTH_NAMES)}    Total\n2000"
    ),
}


@pytest.mark.parametrize("name", SPACED)
def test_headings_over_their_months(name):
    reading = read(SPACED[name])
    assert_series(reading, MONTHS[0], "monthly", VALUES)
    assert "total-mismatch" not in warnings_of(reading)


def test_a_short_header_keeps_its_water_year():
    header = " ".join(["Year", *MONTH_NAMES[9:], *MONTH_NAMES[:9]])
    for summary, is_doubted in ((sum, False), (max, True)):
        reading = read(header + squeezed(by_year("", "{}", "", summary))[47:])
        assert_series(reading, "1997-10-01", "monthly", VALUES)
        assert ("layout-assumed" in warnings_of(reading)) == is_doubted


def test_names_of_different_lengths_keep_their_columns():
    names = ["BEAR", "BIG THOMPSON", "ALDER CREEK", "N FORK AT 12", "THOMPSONVILLE"]
    text = f"Year  Station name {fields(MONTH_NAMES)}\n" + "".join(
        f"{year}  {name:13}{fields(round(v + at, 2) for v in values)}\n"
        for year, values in YEARS.items()
        for at, name in enumerate(names)
    )
    sites = read(text, all_columns=True).sites
    assert list(sites) == names
    for at, series in enumerate(sites.values()):
        np.testing.assert_allclose(series.values, np.add(VALUES, at))


def test_headings_over_a_narrow_table():
    text = "Date        Gauge height   Mean discharge\n" + rows("{d}  {i:>12}  {v:>15}", DAYS)
    assert read(text).columns == ["Gauge height", "Mean discharge"]


def test_a_wrong_total_is_pointed_out():
    text = SPACED["two words"]
    message = warnings_of(read(text.replace(f"{VALUES[14]}", "999.5")))["total-mismatch"]
    assert "1 row of 3. On line 3" in message
    assert not read(by_year("Year", "{}", summary=lambda values: 60.4 * sum(values))).warnings


@pytest.mark.parametrize(
    ("span", "start"),
    [
        ("    1/1998  -     12/2000 ACFT  CYR", "1998-01-01"),
        ("   10/1997  -      9/2000 ACFT  WYR", "1997-10-01"),
        ("   11/1997  -     10/2000 ACFT  IYR", "1997-11-01"),
    ],
)
def test_statemod_with_many_stations_and_values_that_touch(span, start):
    large = np.round(np.reshape(VALUES, (3, 12)) * 2e4)
    text = f"# Made up\n{span}\n" + "".join(
        f"{1998 + at} {f'09{site:06}' if site % 2 else f'Dit {site}':12}"
        + "".join(f"{value + site:7.0f}." for value in large[at])
        + f"{sum(large[at] + site):9.0f}.\n"
        for at in range(3)
        for site in range(84)
    )
    reading = read(text, site="09000083")
    assert_series(reading, start, "monthly", large.ravel() + 83)
    assert (len(reading.columns), reading.unit, reading.warnings) == (84, "ACFT", [])


def test_statemod_by_day():
    values = dict(zip(DAYS, flows(122), strict=True))
    text = "   10/1999  -      9/2000  CFS  WYR\n" + "".join(
        f"{d.year}{d.month:4} {'Weir':12}"
        + fields([*(v for day, v in values.items() if day.month == d.month), 0, 0][:31])
        + "      1.00\n"
        for d in DAYS
        if d.day == 1
    )
    assert_series(read(text), DAYS[0], "daily", flows(122))


def wrapped(widths, values=VALUES):
    lines, at = [], 0
    while at < len(values):
        width = widths[len(lines) % len(widths)]
        lines.append(fields(values[at : at + width]))
        at += width
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        "ALDER CREEK MONTHLY FLOW IN CMS\n" + wrapped([6]),
        "Alder Creek, 1998 to 2000\n36\n" + wrapped([10]),
        "1998 2000 flows\n\n" + wrapped([12]) + "Source: made up\n",
        "Flow\n" + wrapped([8, 4]),
        "Mean flows, Alder, Oregon, 1998-2000, cms\n" + wrapped([6]),
        fields(MONTH_NAMES) + "\n" + wrapped([12]),
        wrapped([7]),
        "Alder\n" + squeezed(wrapped([5])).replace(" ", ","),
    ],
)
def test_values_wrapped_over_lines(text):
    reading = read(text, period=12)
    assert_series(reading, None, None, VALUES)
    assert "along each line" in warnings_of(reading)["layout-assumed"]
    assert refusal(text).code == "period-needed"


def test_columns_without_dates_are_not_taken_for_wrapped_values():
    table = "".join(fields(round(v * 10**n) for n in range(5)) + "\n" for v in VALUES)
    assert refusal(f"Flows at some sites\n{table}", period=12).code == "ambiguous-column"
    assert len(read(fields("abcdef") + "\n" + wrapped([6]), period=12).series) == 6
    assert_series(read(wrapped([3]), period=12, column="across"), None, None, VALUES)


@pytest.mark.parametrize("header", ["date\tswe\n", ""])
@pytest.mark.parametrize("form", ["%m%d%y", "%d%m%y", "%y%m%d", "%d%m%Y", "%m%d%Y"])
@pytest.mark.parametrize("first", [date(1999, 12, 1), date(2010, 10, 1), date(2019, 1, 1)])
def test_dates_packed_in_any_order(header, form, first):
    days = [first + step * DAY for step in range(122)]
    text = header + rows(f"{{d:{form}}}\t{{v}}", days)
    order = form.replace("%", "").lower()
    unpadded = text.replace("\n0", "\n")
    for reading in (read(text, date_order=order), read(unpadded, date_order=order), read(text)):
        assert_series(reading, first, "daily", flows(122))


def test_packed_months_stay_months():
    for form in ("%Y%m", "%m%Y"):
        text = "date,q\n" + rows(f"{{d:{form}}},{{v}}", MONTHS)
        assert_series(read(text, date_order="mdy"), MONTHS[0], "monthly", VALUES)


def year_columns(label, first_month, heading="date", statistics=False, separator=","):
    start = date(1999 - (first_month > 1), first_month, 1)
    days = [start + step * DAY for step in range(1096)]
    table = {}
    for day, value in zip(days, flows(1096), strict=True):
        year = day.year + (day.month >= first_month > 1)
        table.setdefault(day.replace(year=2000), {})[year] = value
    extra = ["Min", "10%", "Median ('91-'20)", "Max"] * statistics
    lines = [[heading, 1999, 2000, 2001, *extra]]
    for day in sorted(table, key=lambda day: ((day.month - first_month) % 12, day.day)):
        blank = "NA" * (separator == " ")
        cells = [table[day].get(year, blank) for year in (1999, 2000, 2001)]
        lines.append([day.strftime(label), *cells, *[1.5] * len(extra)])
    return "\n".join(separator.join(map(str, line)) for line in lines), start


@pytest.mark.parametrize(
    "layout",
    [
        ("%m-%d", 10, "date", True),
        ("%m-%d", 1),
        ("%d.%m.", 11, "Tag", False, ";"),
        ("%d-%b", 10, ""),
        ("%b %d", 1, "Day", False, " "),
        ("%m,%d", 10, "month,day", True),
        ("%j", 1, "doy", True),
    ],
)
def test_day_rows_by_year_columns(layout):
    text, start = year_columns(*layout)
    assert_series(read("Made-up snow\n" + text), start, "daily", flows(1096))


def test_years_in_any_order_and_the_days_last():
    text, start = year_columns("%m-%d", 10)
    lines = ([line.split(",")[at] for at in (2, 3, 1, 0)] for line in text.splitlines())
    assert_series(read("\n".join(map(",".join, lines))), start, "daily", flows(1096))


def test_29_february_filled_in_every_year():
    text, start = year_columns("%m-%d", 10)
    reading = read(text.replace("02-29,,", "02-29,7,"))
    assert_series(reading, start, "daily", flows(1096))
    assert "1 number skipped" in warnings_of(reading)["rows-skipped"]


@pytest.mark.parametrize("separator", [",\t", ";\t", "\t,", " ,\t "])
@pytest.mark.parametrize("dates", ["{d}", "{d:%Y}~{d:%m}~{d:%d}"])
def test_a_padded_separator_and_leading_gaps(separator, dates):
    days = [DAYS[0] + step * DAY for step in range(-600, 122)]
    header = '"date"' if dates == "{d}" else '"year"~"month"~"day"'
    text = f'{header}~"MEAN"~"n.missing"\n' + rows(dates + "~NA~1", days[:600])
    text += rows(dates + "~{v}~0", DAYS)
    assert_series(read(text.replace("~", separator)), days[0], "daily", [None] * 600 + flows(122))


@pytest.mark.parametrize(
    "template",
    ["{s},{d},{v}", "{d},{s},{v}", "{s},{d:%Y,%m},{v}", "{s} {d:%Y %m %d} {v}", "{s},{d:%Y%m},{v}"],
)
@pytest.mark.parametrize("is_interleaved", [False, True])
@pytest.mark.parametrize(("first", "count"), [(1001, 3), (20001, 510)])
def test_many_sites_with_numeric_codes(template, is_interleaved, first, count):
    entries = [(first + site, at) for site in range(count) for at in range(7)]
    entries.sort(key=lambda entry: entry[is_interleaved])
    lines = (template.format(s=s, d=MONTHS[at + 8], v=VALUES[at] + s % 7) for s, at in entries)
    reading = read("\n".join(lines), site=str(first + 2))
    assert_series(reading, MONTHS[8], "monthly", np.add(VALUES[:7], (first + 2) % 7))


def test_one_site_among_more_than_may_be_listed():
    lines = (f"{site},{MONTHS[at]},{site + at}.5" for at in range(3) for site in range(1200))
    text = "station,date,flow\n" + "\n".join(lines)
    assert "`site`" in refusal(text).message
    assert_series(read(text, site="1100"), MONTHS[0], "monthly", [1100.5, 1101.5, 1102.5])


@pytest.mark.parametrize("is_monthly", [False, True])
def test_swat(is_monthly):
    names = ["AREAkm2", "FLOW_INcms", "FLOW_OUTcms", "SED_OUTtons", "SEDCONCmg/kg", "TOT Nkg"]
    text = "1\n    SWAT Jun 11 2014    VER 2012/Rev 627\n\n       RCH      GIS   MON"
    text += fields(names, 12) + "\n"
    steps = []
    for year, values in YEARS.items():
        steps += [*enumerate(values, 1)] * is_monthly + [(year, values[0])]
    for stamp, value in [*steps, (3.0, 1)]:
        for reach in range(1, 201):
            numbers = (f"{number:.4E}" for number in (reach / 7, 2.5, value * reach, 3, 4, 5))
            text += f"REACH{reach:5}{0:9}{stamp:6}{fields(numbers, 12)}{reach:6}\n"
    reading = read(text, site="10")
    assert [name.partition(" where")[0] for name in reading.columns] == names
    expected = np.multiply(VALUES if is_monthly else VALUES[::12], 10).round(1)
    assert_series(reading, MONTHS[0], "monthly" if is_monthly else "annual", expected)


@pytest.mark.parametrize("filler", ["", "NA", "-999", "0"])
@pytest.mark.parametrize(
    "form", ["{y},{m},{d}", "{y}-{m:02}-{d:02}", "{d}/{m}/{y}", "{y}{m:02}{d:02}"]
)
def test_empty_rows_for_days_that_do_not_exist(form, filler):
    days = [date(2001, 1, 1) + step * DAY for step in range(365)]
    value = {(day.month, day.day): v for day, v in zip(days, flows(365), strict=True)}
    text = "".join(
        f"{form.format(y=2001, m=m, d=d)},{value.get((m, d), filler)}\n"
        for m in range(1, 13)
        for d in range(1, 32)
    )
    assert_series(read(text), days[0], "daily", flows(365))
    last = form.format(y=2001, m=9, d=31)
    assert refusal(text.replace(f"{last},{filler}", f"{last},3.5")).code == "unreadable-date"


@pytest.mark.parametrize("end", ["", ";;", ";-777;"])
def test_an_empty_column_is_not_chosen_over_a_full_one(end):
    text = "Datum;Tagesmittel;Durchfluss in m³/s;Fehlwerte: -777\n" + rows("{d};{v}" + end, DAYS)
    assert_series(read(text), DAYS[0], "daily", flows(122))


PAIRS = [[str(day), value] for day, value in zip(MONTHS, VALUES, strict=True)]
RECORDS = [{"date": day, "value": value} for day, value in PAIRS]
DOCUMENTS = {
    "alternating": {"data": [cell for pair in PAIRS for cell in pair]},
    "in threes": [cell for pair in PAIRS for cell in (*pair, "ok")],
    "objects in rows": [{"date": d, "data": {"stage": 1.5, "flow": v}} for d, v in PAIRS],
    "attributes": {"features": [{"attributes": record} for record in RECORDS]},
    "lists in rows": {"data": [[d, [v, "A"]] for d, v in PAIRS]},
    "cells": {"rows": [{"c": [{"v": d}, {"v": v}]} for d, v in PAIRS]},
    "pages": [RECORDS[:20], RECORDS[20:]],
    "keyed by date": dict(PAIRS),
    "objects by date": {"series": {d: {"flow": v} for d, v in PAIRS}},
    "by site": [
        {"station": "A", "lat": 1.5, "values": RECORDS},
        {"station": "B", "lat": 2.5, "values": RECORDS[:5]},
    ],
    "pairs by site": {"all": [{"name": "A", "data": PAIRS}, {"name": "B", "data": PAIRS[:5]}]},
    "by year": [
        {"year": year, "months": [{"month": m, "value": v} for m, v in enumerate(values, 1)]}
        for year, values in YEARS.items()
    ],
    "after a longer list": {"sites": [{"id": n, "z": n * 1.7 % 9} for n in range(99)], "d": PAIRS},
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_json(name):
    assert_series(read(json.dumps(DOCUMENTS[name])), MONTHS[0], "monthly", VALUES)


def test_json_that_is_not_finite():
    values = [np.nan, -np.inf, *VALUES[2:]]
    text = json.dumps({"date": list(map(str, MONTHS)), 'a, NaN "': values})
    assert_series(read(text), MONTHS[0], "monthly", [None, None, *VALUES[2:]])
    assert read(text).column == 'a, NaN "'


@pytest.mark.parametrize(
    "page",
    [
        "<pre>{}</pre>",
        "<!-- 1 -->\n<HTML><h1>Flow 2001</h1>\n<PRE class='a'>\n<b>A &amp; B</b>\n{}</PRE>2024 12",
        "<!DOCTYPE html>\n<body><pre>Made up</pre>\n<pre><code>{}",
    ],
)
def test_a_table_in_a_web_page(page):
    assert_series(read(page.format(SPACED["two words"])), MONTHS[0], "monthly", VALUES)
    assert refusal(page.format("Not found")).code == "unreadable-file"


def test_a_summary_row_numbered_9999():
    reading = read(by_year("Year", "{}") + "9999" + fields(range(13)))
    assert_series(reading, MONTHS[0], "monthly", VALUES)
    assert "line 5" in warnings_of(reading)["rows-skipped"]
    assert_series(read(rows("{d:%Y},{v}", MONTHS[::12]) + "9999,5"), MONTHS[0], "annual", flows(3))


@pytest.mark.parametrize(
    ("header", "template"),
    [("year,month,dekad,q", "{d.year},{d.month},{k},{v}"), ("year,Декада,q", "{d.year},{n},{v}")],
)
def test_numbered_dekads(header, template):
    lines = (
        template.format(d=MONTHS[at // 3], k=at % 3 + 1, n=at % 36 + 1, v=v)
        for at, v in enumerate(flows(108))
    )
    assert_series(read("\n".join([header, *lines])), MONTHS[0], "dekadal", flows(108))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("year,month,q\n" + rows("10{d:%y},{d.month},{v}", MONTHS[:24]), "implausible-years"),
        (wrapped([6], flows(120)) + "\ndate,q\n" + rows("{d},{v}", MONTHS), "little-read"),
        ("date," + ",".join("abcdefgh") + "\n" + rows("{d}" + ",{v}" * 8, DAYS[:3]), "little-read"),
        (by_year("Year", "{}").replace("Feb", "Xxx"), "little-read"),
    ],
)
def test_a_doubtful_reading_is_pointed_out(text, code):
    options = {"date_format": "%Y-%m-%d"} if "\ndate" in text else {}
    assert code in warnings_of(read(text, **options))
