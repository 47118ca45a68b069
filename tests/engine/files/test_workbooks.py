import io
from datetime import datetime, time

import openpyxl
import pytest
import xlwt

from tests.engine.files.samples import (
    MONTH_NAMES,
    MONTHS,
    assert_series,
    flows,
    read,
    refusal,
    warnings_of,
    xlsx,
)

TABLE = [["date", "flow"], *map(list, zip(MONTHS, flows(36), strict=True))]


def test_the_first_sheet_with_a_series_unless_one_is_named():
    wide = [["Year", *MONTH_NAMES], [1950, *range(12)], [1951, *range(12, 24)]]
    data = xlsx(Notes=[["Made up"], ["Area", 12.5]], Flow=TABLE, Wide=wide)
    reading = read(data)
    assert_series(reading, MONTHS[0], "monthly", flows(36))
    assert (reading.format, reading.sheet) == ("workbook", "Flow")
    assert reading.sheets == ["Notes", "Flow", "Wide"]
    assert "`sheet`" in warnings_of(reading)["sheet-assumed"]
    assert_series(read(data, sheet="wide"), "1950-01-01", "monthly", range(24))
    assert refusal(data, sheet="Rain").code == "unknown-sheet"


def test_several_header_rows_and_summaries_below():
    table = [
        ["Subject to change"],
        ["Gauge", "0901", None, "0902"],
        ["Name", "Upper Creek", None, "Lower Creek"],
        [None, "(ac-ft)", None, "(ac-ft)"],
        [datetime(1986, 1, 31, 23, 59), 1.234, None, 987],
        [datetime(1986, 2, 28, 23, 59), 2.345, None, 1.125],
        [],
        ["1986-1987", 1.8, None, 494],
    ]
    reading = read(xlsx(Flow=table), column="Lower Creek")
    assert_series(reading, "1986-01-01", "monthly", [987, 1.125])
    assert (reading.columns, reading.unit) == (["0901 Upper Creek", "0902 Lower Creek"], "ac-ft")
    assert list(warnings_of(reading)) == ["rows-skipped"]


def test_dates_before_1900_are_text_beside_real_dates():
    table = [
        ["1899-11-01", time(9), 1],
        ["1899-12-01", time(9), "2,5"],
        [datetime(1900, 1, 1), time(9), 3],
    ]
    assert_series(read(xlsx(Flow=table)), "1899-11-01", "monthly", [1, 2.5, 3])


def test_the_1904_date_system():
    book = openpyxl.Workbook()
    book.epoch = datetime(1904, 1, 1)
    for row in TABLE:
        book.active.append(row)
    book.save(output := io.BytesIO())
    assert_series(read(output.getvalue()), MONTHS[0], "monthly", flows(36))


def test_xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Flow")
    for row, (day, value) in enumerate(TABLE):
        sheet.write(row, 0, day, xlwt.easyxf(num_format_str="MMM-YY"))
        sheet.write(row, 1, value)
    book.save(output := io.BytesIO())
    assert_series(read(output.getvalue()), MONTHS[0], "monthly", flows(36))
    assert refusal(output.getvalue()[:1000]).code == "unreadable-file"


def test_lines_of_text_pasted_into_one_column():
    data = xlsx(Flow=[[f"{day},{value}"] for day, value in TABLE])
    assert_series(read(data), MONTHS[0], "monthly", flows(36))


def test_a_fault_is_placed_by_its_row():
    error = refusal(xlsx(Flow=[[], *TABLE, [MONTHS[0], 1]]))
    assert "row 39" in error.message
    assert error.code == "duplicate-date"


@pytest.mark.parametrize("corner", ["XFD1048576", "CL1000000"])
def test_a_far_off_cell_is_refused(corner):
    book = openpyxl.Workbook()
    book.active["A1"], book.active[corner] = 1, 2
    book.save(output := io.BytesIO())
    assert refusal(output.getvalue()).code == "limit-exceeded"
