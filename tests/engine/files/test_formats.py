import pytest

from tests.engine.files.agency_samples import FEWS_XML, OGC, RDB, SAMPLES, WSC
from tests.engine.files.samples import assert_series, read, refusal, warnings_of


@pytest.mark.parametrize("name", SAMPLES)
def test_named_format(name):
    text, unit = SAMPLES[name]
    reading = read(text)
    rest_of_month = [None] * 28 if name == "hidroweb" else []
    assert_series(reading, "2001-03-01", "daily", [1.5, None, 3.5, *rest_of_month])
    assert (reading.format, reading.unit) == (name, unit)
    assert [read(text, column=column).column for column in reading.columns] == reading.columns


@pytest.mark.parametrize("site", ["01000002", "USGS-01000002", "1000002"])
def test_a_site_has_its_own_columns(site):
    reading = read(RDB, site=site)
    assert_series(reading, "2001-03-01", "daily", [8, *[None] * 7, 9])
    assert (reading.column, reading.unit) == ("21_00010_00001", "deg C")


def test_a_column_by_another_of_its_names():
    assert read(RDB, column="00065").column == "11_00065_00003"
    assert (read(WSC, column="level").unit, read(WSC, column="Flow").unit) == ("m", "m3/s")


@pytest.mark.parametrize(
    ("options", "code", "hint"),
    [
        ({"column": "rain"}, "unknown-column", "12_00060_00003"),
        ({"column": "00003"}, "ambiguous-column", "11_00065_00003"),
        ({"site": "7"}, "unknown-site", "01000002"),
        ({"sheet": "Sheet1"}, "unknown-sheet", "not a workbook"),
    ],
)
def test_a_wrong_choice_is_told_what_there_is(options, code, hint):
    error = refusal(RDB, **options)
    assert (error.code, hint in error.message) == (code, True)


def test_date_order_reaches_json_too():
    text = OGC.replace("2001-03-01", "3/1/2001").replace("2001-03-03", "3/3/2001")
    assert_series(read(text, date_order="mdy"), "2001-03-01", "daily", [1.5, None, 3.5])


def test_one_page_of_a_longer_answer_is_announced():
    assert "partial-download" in warnings_of(read(OGC))


def test_the_marker_at_the_foot_of_a_psl_table():
    reading = read("  2000  2000\n 2000" + "  -1.25" * 11 + "  -7.00\n  -7.0\n Made up, 2 lines\n")
    assert_series(reading, "2000-01-01", "monthly", [-1.25] * 11 + [None])
    assert reading.format == "noaa-psl"


def test_nclimdiv_divisions_are_sites():
    text = "0101052000" + "  1.00" * 12 + "\n0102052000" + " -9.99" * 11 + " -99.99\n"
    assert_series(read(text, site="0102"), "2000-01-01", "monthly", [-9.99] * 11 + [None])


def test_xml_in_the_encoding_it_declares():
    data = FEWS_XML.replace("UTF-8", "windows-1251").replace("Weir", "Дон").encode("cp1251")
    assert read(data).column == "Дон Q"


def test_xml_entities_are_never_expanded():
    text = FEWS_XML.replace("<TimeSeries", '<!DOCTYPE t [<!ENTITY e "grown">]><TimeSeries')
    error = refusal(text.replace("Weir", "&e;"))
    assert (error.code, "DOCTYPE" in error.message) == ("unreadable-file", True)


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "unreadable-file"),
        (bytes(range(256)) * 4, "unreadable-file"),
        ("<!DOCTYPE html><p>Not found", "unreadable-file"),
        (FEWS_XML[:-30], "unreadable-file"),
        (OGC[:-30], "unreadable-file"),
        ("date,value\n", "no-series"),
        ("# No sites found matching all criteria\n", "no-series"),
        ('{"value": {"timeSeries": []}}', "no-series"),
    ],
)
def test_failed_downloads(content, code):
    assert refusal(content).code == code
