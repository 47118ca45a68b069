import gzip

import pytest

from tests.engine.files.samples import (
    MONTHS,
    assert_series,
    flows,
    monthly_table,
    read,
    refusal,
    rows,
    warnings_of,
    zipped,
)


def assert_values(reading, values):
    assert_series(reading, MONTHS[0], "monthly", values)


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ['"1,234.5"', "7", '"1,000,000"'], [1234.5, 7, 1e6]),
        (";", ["1.234,5", "7", "2.000"], [1234.5, 7, 2000]),
        (";", ["1 234,5", "1\xa0000", "1\u202f000,25"], [1234.5, 1000, 1000.25]),
        (";", ["1'234.5", "7", "8"], [1234.5, 7, 8]),
        (";", ["0,320", "1,234", "2,500"], [0.32, 1.234, 2.5]),
        (" ", ["1\xa0234,5", "7", "8,5"], [1234.5, 7, 8.5]),
        (",", ["1.234", "5.678", "9.012"], [1.234, 5.678, 9.012]),
        (",", ["1.5E+03", "−2", "+.5", "１２"], [1500, -2, 0.5, 12]),
    ],
)
def test_numbers_that_leave_no_doubt(separator, cells, values):
    reading = read(monthly_table(cells, separator))
    assert_values(reading, values)
    assert not reading.warnings


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (",", ['"1,234"', "987", '"2,000"'], [1234, 987, 2000]),
        (";", ["1,234", "9,870", "2,000"], [1.234, 9.87, 2]),
        (";", ["1.234", "9.870", "2.000"], [1.234, 9.87, 2]),
    ],
)
def test_a_customary_decimal_mark_is_announced(separator, cells, values):
    reading = read(monthly_table(cells, separator))
    assert_values(reading, values)
    assert "`decimal`" in warnings_of(reading)["decimal-assumed"]


def test_a_decimal_mark_without_a_custom_must_be_given():
    text = monthly_table(["1.234", "987", "2.000"], ";")
    assert refusal(text).code == "ambiguous-decimal"
    assert_values(read(text, decimal="comma"), [1234, 987, 2000])
    assert_values(read(text, decimal="point"), [1.234, 987, 2])


@pytest.mark.parametrize("cell", ["2,5", "<0.1", "1e999", "12²", "3k", "1.2.3", "(4)", "4-5"])
def test_a_cell_with_digits_that_is_no_number_is_refused(cell):
    error = refusal(monthly_table(["1.5", "2.5", cell, "3.5"], ";"))
    assert (error.code, "line 4" in error.message) == ("unreadable-value", True)


@pytest.mark.parametrize(
    "gap",
    [
        *("", "NA", "NaN", "Ice", "Eqp", "Lücke", "---", "#N/A", "#DIV/0!", "inf"),
        *("-999", "-9999.0", "-99.99", "-99", "-9.99", "99999", "1e20", "-3.4e38"),
    ],
)
def test_gaps_are_missing_and_counted(gap):
    reading = read(monthly_table(["1.5", gap, "0", gap, "4"]))
    assert_values(reading, [1.5, None, 0, None, 4])
    assert warnings_of(reading)["missing-values"].startswith("2 values")


@pytest.mark.parametrize(
    "values",
    [[-1.5, -9.99, 3], [-120, -99, 40], [9999, 8000, 12000], [-999, *range(-1500, -500, 50)]],
)
def test_real_values_near_a_marker_stay(values):
    assert_values(read(monthly_table(values)), values)


def test_a_doubtful_marker_stays_with_a_warning_until_it_is_listed():
    text = monthly_table([3, -1, 5, "<2"])
    assert "possible-missing-marker" in warnings_of(read(text, missing="<2"))
    assert_values(read(text, missing="<2, -1.0"), [3, None, 5, None])


def test_a_marker_may_have_a_decimal_comma():
    assert_values(read(monthly_table(["9", "-7,9", "1,5"], ";"), missing="-7,9"), [9, None, 1.5])


def test_customary_markers_can_be_turned_off():
    assert_values(read(monthly_table([1, -999, 3]), missing="none"), [1, -999, 3])


def test_a_marker_that_the_file_states():
    assert_values(read("# Missing value: -5\n" + monthly_table([1, -5, -4])), [1, None, -4])


def test_a_flag_after_a_number():
    reading = read(monthly_table(["1.5*", "2 E", "3e", "4"]))
    assert_values(reading, [1.5, 2, 3, 4])
    assert "flagged-values" in warnings_of(reading)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    text = "Datum;Größe\n" + rows("{d};{v}", MONTHS, ",")
    reading = read(text.replace("\n", line_end).encode(encoding))
    assert_values(reading, flows(36))
    assert reading.column == "Größe"


def test_packed_downloads():
    text = monthly_table([1, 2, 3])
    assert_values(read(gzip.compress(text.encode())), [1, 2, 3])
    assert_values(read(zipped(flow=text)), [1, 2, 3])
    assert "2 files" in refusal(zipped(flow=text, level=text)).message
