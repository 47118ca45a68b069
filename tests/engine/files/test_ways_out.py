"""`date_format`, `separator` and `header_row`, which read a layout that is not recognised."""

import pytest

from tests.engine.files.samples import (
    DAYS,
    MONTHS,
    assert_series,
    flows,
    read,
    refusal,
    rows,
    xlsx,
)

VALUES = flows(36)


@pytest.mark.parametrize(
    "form", ["%Y%j", "%y%j", "%d~%m~%y", "%Y,%j", "day %j of %Y", "%y-%b-%d %I%p", "%m,%d,%Y"]
)
def test_date_format(form):
    text = rows(f"7,{{d:{form}}},{{v}}", DAYS)
    assert_series(read(text, date_format=form, separator="comma"), DAYS[0], "daily", flows(122))


@pytest.mark.parametrize("separator", ["::", "~", "¦", " | ", "tab"])
def test_separator(separator):
    text = rows("{d}" + separator.replace("tab", "\t") + "{v}", DAYS)
    assert_series(read(text, separator=separator), DAYS[0], "daily", flows(122))


def test_header_row():
    above = "missing: -5\ndate,level\n" + rows("{d},{i}", DAYS)
    text = above + "#when,1\n,(mm)\n" + rows("{d},{v}", MONTHS).replace(",5.0", ",-5")
    reading = read(text, header_row=125)
    assert_series(reading, MONTHS[0], "monthly", [None, *VALUES[1:]])
    assert (reading.column, reading.unit) == ("1", "mm")
    text = "date,flow\n" + rows("{d},{v},{i}", MONTHS)
    assert "header_row=0" in refusal(text).message
    assert read(text, header_row=0).columns == ["column 2", "column 3"]
    assert_series(read("2001\n1.5\n2\n", header_row=1, period=2), None, None, [1.5, 2])
    book = xlsx(A=[["year", "x"], [1900, 1], ["year", "q"], [1950, 1], [1951, 2]])
    assert_series(read(book, header_row=3), "1950-01-01", "annual", [1, 2])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("date_format", "YYYY-MM-DD"),
        ("date_format", "%Y%Y"),
        ("date_format", "%d.%m.%Y"),
        ("separator", "commas"),
        ("separator", ""),
        ("header_row", 99),
    ],
)
def test_a_way_out_that_does_not_fit_is_named(name, value):
    assert refusal(rows("{d},{v}", MONTHS), **{name: value}).pointer == f"/{name}"
