"""Made-up records in the layouts that agencies and programs write."""

import calendar
from datetime import date, timedelta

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

DAILY = {
    "grdc": "# Title: GRDC STATION DATA FILE\n# Field delimiter: ;\n# Unit of measure: m³/s\n"
    "# DATA\nYYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
    + rows("{d};--:--;   {v};  -999.000; -999", DAYS),
    "grdc, calculated only": "YYYY-MM-DD;hh:mm; Original; Calculated; Flag\n"
    + rows("{d};--:--;  -999.000;   {v}; 100", DAYS),
    "nrfa": "file,timestamp,2021-03-04T10:00:00\nstation,id,12345\nstation,easting,401200\n"
    "dataType,units,m3/s\ndata,first,1999-12-01\ndata,last,2000-03-31\n" + rows("{d},{v}", DAYS),
    "hydroportail": '"Date (TU)","Valeur (en m³/s)","Statut","Qualification","Méthode"\n'
    + rows('"{d}T00:00:00.000Z","{v}","16","20","8"', DAYS),
    "hubeau": "code_site;code_station;date_obs_elab;resultat_obs_elab;date_prod;code_statut;"
    "longitude;latitude\n" + rows("K1;K101;{d};{v};2024-02-03T10:00:00Z;16;2.31;47.1", DAYS),
    "bafu": "Abfluss Tagesmittel\nErstellt: 03.04.2020\n\nStationsname;Stationsnummer;Parameter;"
    "Parametereinheit;Zeitstempel;Zeitpunkt_des_Auftretens;Wert;Freigabestatus\n"
    + rows("Musterdorf;2999;Abfluss;m³/s;{d} 00:00:00;;{v};Freigegeben, validierte Daten", DAYS),
    "bom water data": "#Station Number,999001\n#Unit,cumec\n#Timestamp,Value,Quality Code,"
    "Interpolation Type\n" + rows("{d}T00:00:00.000+10:00,{v},10,603", DAYS),
    "bom rainfall": "Product code,Bureau of Meteorology station number,Year,Month,Day,"
    "Rainfall amount (millimetres),Period over which rainfall was measured (days),Quality\n"
    + rows("IDCJAC0009,099999,{d:%Y,%m,%d},{v},1,Y", DAYS),
    "camels": rows("01999000 {d:%Y %m %d} {v:>9} A", DAYS),
    "cdec": "STATION_ID,DURATION,SENSOR_NUMBER,SENSOR_TYPE,DATE TIME,OBS DATE,VALUE,"
    "DATA_FLAG,UNITS\n" + rows("ABC,D,8,FNF,{d:%Y%m%d} 0000,{d:%Y%m%d} 0000,{v}, ,CFS", DAYS),
    "dwd": "STATIONS_ID;MESS_DATUM;QN_6;  RS;eor\n" + rows("  44;{d:%Y%m%d};  9; {v};eor", DAYS),
    "knmi": "# SOURCE: made up\n# STN,YYYYMMDD,   RH\n#\n" + rows("  260,{d:%Y%m%d}, {v}", DAYS),
    "hydstra": '"Time","410999",""\n"and","141.00",""\n'
    '"Date","Discharge (ML/d)",""\n"","Mean","Qual"\n' + rows("{d:%d/%m/%Y} 00:00,{v},130", DAYS),
    "ehyd without semicolons": "Messstelle:  Musterdorf\nEinheit:  m³/s\nWerte:\n"
    + rows("{d:%d.%m.%Y} 00:00:00     {v}", DAYS),
    "time and flag first": "Date,Time,Flag,Flow\n" + rows("{d},09:00,3,{v}", DAYS),
    "flags first, no header": rows("{d},09:00,A,1,{v}", DAYS),
    "pandas with its index": ",date,q\n" + rows("{i},{d},{v}", DAYS),
    "pandas by date": ",0\n" + rows("{d},{v}", DAYS),
    "r write.table": '"date" "obs"\n' + rows('"{i}" {d} {v}', DAYS),
    "r write.csv2": '"";"Datum";"Pegel"\n' + rows('"{i}";{d};{v}', DAYS, ","),
    "spaces and decimal commas": rows("{d:%d.%m.%Y} {v}", DAYS, ","),
    "spaces, with a time": "Date Flow (m3/s)\n" + rows("{d} 12:00 {v}", DAYS),
    "spaces in names": "Date Mean discharge Stage\n" + rows("{d} {v} 1.{i}", DAYS),
    "markdown": "| date | flow |\n|---|---|\n" + rows("| {d} | {v} |", DAYS),
    "day, month, year": "Tag;Monat;Jahr;Q\n" + rows("{d.day};{d.month};{d.year};{v}", DAYS, ","),
    "month names apart": rows("{d:%d %b %Y} {v}", DAYS),
    "day of the year": "year,doy,q\n" + rows("{d:%Y,%j},{v}", DAYS),
    "date beside its parts": "year,month,day,date,mm\n" + rows("{d:%Y,%m,%d},{d},{v}", DAYS),
    "values first": "Exported:,2024-05-01\nvalue,date\n" + rows("{v},{d}", DAYS),
    "rain before flow": "date,rain,flow\n" + rows("{d},0.{i},{v}", DAYS),
    "remarks": "date,level,remark\n" + rows('{d},{v},"gauge 2, checked"', DAYS),
    "usgs's new csv": "x,y,id,monitoring_location_id,time,value,last_modified\n"
    + rows("-89.3,43.2,u{i}x,USGS-0599,{d},{v},2025-03-10 22:01:00", DAYS),
    "r's dataRetrieval": "site_no,Date,X_00065_00003,X_00060_00003,X_00060_00003_cd\n"
    + rows("0199,{d},1.{i},{v},A", DAYS),
    "a dated table in the metadata": "From;To;Latitude\n1999-12-01;2000-03-31;58.2\n\nDatum;Q\n"
    + rows("{d};{v}", DAYS),
    "utc beside local time": "ISO 8601 UTC,Timestamp (UTC+10:00),Value\n"
    + "".join(
        f"{d - timedelta(1)}T14:00Z,{d},{v}\n" for d, v in zip(DAYS, flows(122), strict=True)
    ),
    "month, day, year": rows("{d.month} {d.day} {d.year} {v}", DAYS),
    "a packed date first": "MapDate,D0,ValidStart\n" + rows("{d:%Y%m%d},{v},{d}", DAYS),
    "json records": '{"items": [' + rows('{{"date": "{d}", "value": {v}}},', DAYS)[:-2] + "]}",
}
MONTHLY = {
    "title and footer": "Monthly flow, 1998 to 2000\nStation,1234\n\ndate,flow\n"
    + rows("{d},{v}", MONTHS)
    + "\nMean,60.2\nPrinted 2024-05-01\n",
    "units and groups": "Time,River\nMonth,Flow\n,m3/s\n" + rows("{d:%b %Y},{v}", MONTHS),
    "newest first": "".join(reversed(rows("{d},{v}", MONTHS).splitlines(keepends=True))),
    "double spaced": rows("{d}\t{v}\n", MONTHS),
    "repeated header": "date,q\n" + rows("{d},{v}", MONTHS).replace("1999-01", "date,q\n1999-01"),
    "subtotals": "date,q\n" + rows("{d},{v}", MONTHS).replace("1999-01", "Total 1998,9\n1999-01"),
    "year and month": rows("{d.year},{d.month},{v}", MONTHS),
    "month and year": "Mes;Año;Caudal\n" + rows("{d:%B};{d.year};{v}", MONTHS, ","),
    "year written once": "Year,Month,Flow\n"
    + "".join(
        f"{d.year if d.month == 1 else ''},{d:%b},{v}\n"
        for d, v in zip(MONTHS, flows(36), strict=True)
    ),
    "annual rows": "Year,Month,Flow\n" + rows("{d.year},{d:%b},{v}", MONTHS) + "2000,Annual,7\n",
    "met office": "Sampletown\nLocation 450900E 207200N, 63 metres amsl\n   yyyy  mm   rain\n"
    "              mm\n" + rows("   {d.year}  {d.month:2} {v:>6}", MONTHS),
    "start and end": "From,To,Value\n" + rows("{d},{d:%Y-%m}-28,{v}", MONTHS),
    "ncei": "Sample State Precipitation\nUnits: Inches\nMissing: -99\nDate,Value\n"
    + rows("{d:%Y%m},{v}", MONTHS),
    "dates across": "site,"
    + rows("{d}", MONTHS).replace("\n", ",")
    + "\nA,"
    + ",".join(map(str, flows(36))),
    "a column called data": "month,data\n" + rows("{d:%Y-%m},{v}", MONTHS),
    "a column called index": "date,index\n" + rows("{d:%Y-%m},{v}", MONTHS),
    "a column called station": "date,station\n" + rows("{d:%Y-%m},{v}", MONTHS),
    "wsc monthly": " ID,PARAM,MM--YYYY,Value\n" + rows("09ZZ001,1,{d:%m--%Y},{v}", MONTHS),
    "pandas with two levels": ",flow,flow\n,max,mean\ndate,,\n" + rows("{d},{i},{v}", MONTHS),
    "whole lines in quotes": '"date,flow"\n' + rows('"{d},{v}"', MONTHS),
    "excel's sep line": "sep=;\ndate;value\n" + rows("{d};{v}", MONTHS, ","),
}


@pytest.mark.parametrize("name", DAILY)
def test_daily_layout(name):
    assert_series(read(DAILY[name]), DAYS[0], "daily", flows(len(DAYS)))


@pytest.mark.parametrize("name", MONTHLY)
def test_monthly_layout(name):
    assert_series(read(MONTHLY[name]), MONTHS[0], "monthly", flows(36))


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("grdc", "m³/s"),
        ("nrfa", "m3/s"),
        ("hydroportail", "m³/s"),
        ("bafu", "m³/s"),
        ("bom water data", "cumec"),
        ("cdec", "CFS"),
        ("spaces, with a time", "m3/s"),
        ("camels", None),
    ],
)
def test_unit(name, unit):
    assert read(DAILY[name]).unit == unit


@pytest.mark.parametrize(
    "name", ["hydroportail", "hubeau", "bom rainfall", "camels", "cdec", "dwd"]
)
def test_codes_are_not_offered_as_columns(name):
    assert len(read(DAILY[name]).columns) == 1


def by_year(header, labels=(1998, 1999, 2000), separator=",", total=False):
    lines = [separator.join(header)] if header else []
    for at, label in enumerate(labels):
        year = flows(36)[12 * at : 12 * at + 12]
        lines.append(separator.join(map(str, [label, *year, *[round(sum(year), 2)] * total])))
    return "\n".join(lines) + "\n"


WATER_YEAR = ["Year", *MONTH_NAMES[9:], *MONTH_NAMES[:9]]
ROMAN = "I II III IV V VI VII VIII IX X XI XII"
FRENCH = "Année janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
BY_YEAR = {
    "with a total": by_year(["Year", *MONTH_NAMES, "Annual"], total=True) + "Mean" + ",1" * 13,
    "years as a spreadsheet groups them": by_year(
        ["Year", *MONTH_NAMES], ("1.998", "1.999", "2.000"), ";"
    ),
    "french": by_year(FRENCH.split(), separator=";"),
    "numbered": by_year(["year", *map(str, range(1, 13))]),
    "roman": by_year(["Rok", *ROMAN.split()]),
    "initials": by_year(["", *"JFMAMJJASOND"], separator="\t"),
    "prefixed": by_year(["year", *(f"flow_{name}" for name in MONTH_NAMES)]),
    "no header": by_year([], separator=" ", total=True),
    "r's print": by_year(MONTH_NAMES, separator=" "),
    "noaa psl": " 1998 2000\n" + by_year([], separator="  ") + " -9.9\n Index 3.4, from 1998\n",
    "nclimdiv": by_year([], ["0101051998", "0101051999", "0101052000"], "  "),
    "years across": "Month,1998,1999,2000\n"
    + "".join(f"{m},{','.join(map(str, flows(36)[at::12]))}\n" for at, m in enumerate(MONTH_NAMES)),
}


@pytest.mark.parametrize("name", BY_YEAR)
def test_year_by_month(name):
    assert_series(read(BY_YEAR[name]), "1998-01-01", "monthly", flows(36))


def test_water_years_are_named_for_their_end_unless_the_caller_says_otherwise():
    reading = read(by_year(WATER_YEAR))
    assert_series(reading, "1997-10-01", "monthly", flows(36))
    assert "water_year_label" in warnings_of(reading)["water-year-assumed"]
    reading = read(by_year(WATER_YEAR), water_year_label="start")
    assert_series(reading, "1998-10-01", "monthly", flows(36))


@pytest.mark.parametrize(
    "labels", [("1998/99", "1999/00", "2000/01"), ("1998-1999", "1999-2000", "2000-2001")]
)
def test_split_years_need_no_guess(labels):
    reading = read(by_year(WATER_YEAR, labels))
    assert_series(reading, "1998-10-01", "monthly", flows(36))
    assert not reading.warnings


@pytest.mark.parametrize("heading", ["water_year", "year"])
def test_water_year_beside_a_month_column(heading):
    lines = [f"{1998 + at // 12},{(at + 9) % 12 + 1},{v}" for at, v in enumerate(flows(36))]
    reading = read("\n".join([f"{heading},month,flow", *lines]))
    assert_series(reading, "1997-10-01", "monthly", flows(36))


def test_blanks_in_a_table_of_fixed_widths_keep_their_month():
    values = [None, None, *flows(36)[2:17], None, *flows(36)[18:33], None, None, None]
    values += flows(12)
    lines = ["     " + "".join(f"{name:>8}" for name in MONTH_NAMES)]
    for at in range(4):
        cells = "".join(f"{value or '':>8}" for value in values[12 * at : 12 * at + 12])
        lines.append(f"{1998 + at} {cells}")
    assert_series(read("\n".join(lines)), "1998-01-01", "monthly", values)


def test_a_short_row_that_shows_no_months_is_refused():
    text = by_year(["Year", *MONTH_NAMES], separator=" ").replace(" 5.0 ", " ")
    error = refusal(text)
    assert (error.code, "line 2" in error.message) == ("uneven-row", True)


def test_a_column_for_each_day_of_the_month():
    values = iter(flows(len(DAYS)))
    lines = ["STATION_NUMBER,YEAR,MONTH," + ",".join(f"FLOW{day}" for day in range(1, 32))]
    for first in (day for day in DAYS if day.day == 1):
        length = calendar.monthrange(first.year, first.month)[1]
        lines.append(f"05X,{first:%Y,%m}," + ",".join(str(next(values)) for _ in range(length)))
    assert_series(read("\n".join(lines)), DAYS[0], "daily", flows(len(DAYS)))


def test_thirty_one_traces_are_not_days():
    text = "date," + ",".join(f"trace{n}" for n in range(1, 32)) + "\n"
    reading = read(text + rows("{d}" + ",{v}" * 31, MONTHS))
    assert_series(reading, MONTHS[0], "monthly", flows(36))
    assert len(reading.columns) == 31


def test_a_row_for_each_day_and_a_column_for_each_month():
    days = [date(1999, 1, 1) + timedelta(step) for step in range(365)]
    value = {(d.day, d.month): v for d, v in zip(days, flows(365), strict=True)}
    lines = [
        f"1999,{day}," + ",".join(str(value.get((day, month), "")) for month in range(1, 13))
        for day in range(1, 32)
    ]
    text = "\n".join([",".join(["Year", "Day", *MONTH_NAMES]), *lines])
    assert_series(read(text), days[0], "daily", flows(365))


@pytest.mark.parametrize("header", ["site,date,flow\n", "where,date,flow\n", ""])
def test_stacked_sites(header):
    text = header + rows("0101,{d},{v}", MONTHS) + rows("0202,{d},{i}", MONTHS)
    if header.startswith("where"):
        text = text.replace("0101", "Upper").replace("0202", "Lower")
    reading = read(text)
    assert_series(reading, MONTHS[0], "monthly", flows(36))
    assert "`site`" in warnings_of(reading)["column-assumed"]
    for option in ("site", "column"):
        second = read(text, **{option: reading.columns[1]})
        assert_series(second, MONTHS[0], "monthly", range(1, 37))


@pytest.mark.parametrize("header", ["date,a,date,b\n", "Date 1,a,Date 2,b\n", ""])
def test_tables_side_by_side_keep_their_own_dates(header):
    left = rows("{d},{i}", MONTHS[:20]).splitlines() + [","] * 11
    right = rows("{d},{v}", MONTHS[5:]).splitlines()
    text = header + "\n".join(map(",".join, zip(left, right, strict=True)))
    first, second = read(text, all_columns=True).sites.values()
    assert (first.calendar.start, first.values.tolist()) == (MONTHS[0], list(range(1, 21)))
    assert (second.calendar.start, second.values.tolist()) == (MONTHS[5], flows(31))


def test_other_dates_before_a_value_are_pointed_out():
    text = "date,mean,day of peak,peak\n" + rows("{d},{v},{d:%Y-%m}-09,{i}", MONTHS)
    assert "other dates" in warnings_of(read(text))["layout-assumed"]


def test_sites_that_follow_one_another_are_not_joined():
    text = "station,date,q\n" + rows("A,{d},{v}", MONTHS[:12]) + rows("B,{d},{v}", MONTHS[12:])
    assert_series(read(text), MONTHS[0], "monthly", flows(12))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("flow\n1.5\n2.5\nNA\n4\n", [1.5, 2.5, None, 4]),
        ("NA\n1.5\n\n4\n5\nNA\n", [None, 1.5, None, 4, 5, None]),
        ("Abfluss\n12,5\n7,25\n9\n11,0\n", [12.5, 7.25, 9, 11]),
        ("12,5\n7,25\n9,1\n11,0\n", [12.5, 7.25, 9.1, 11]),
        ("1871\n1872\n1873\n1874\n", [1871, 1872, 1873, 1874]),
        ('"","x"\n"1",5.5\n"2",3\n"3",4\n"4",8\n', [5.5, 3, 4, 8]),
        ("1,55\n2,30\n3,41\n4,80\n", [55, 30, 41, 80]),
        ("flow\n1.5\n\n2.5\n\n4\n", [1.5, 2.5, 4]),
        ("m\n(m3/s)\n-----\n1.5\n2\n4\n", [1.5, 2, 4]),
        ('flow\n""\n1.5\n""\n4\n', [None, 1.5, None, 4]),
        ("flow,rain\n1.5,7\n,\n4,2\n\n3,9\n", [1.5, None, 4, 3]),
        ("[1.5, null, 4, 2]", [1.5, None, 4, 2]),
    ],
)
def test_numbers_without_dates(text, values):
    reading = read(text, period=4, first_season=2)
    assert_series(reading, None, None, values)
    assert (reading.series.period, reading.series.calendar.first_season) == (4, 2)
    assert refusal(text).code == "period-needed"


def test_a_blank_line_under_the_heading_may_be_a_first_value():
    reading = read("flow\n\n1.5\n2\n4\n", period=4)
    assert_series(reading, None, None, [1.5, 2, 4])
    assert "line 3" in warnings_of(reading)["layout-assumed"]


def test_rows_of_numbers_without_dates_are_not_read_downwards():
    assert refusal("5 7 3 9\n2 8 1 6\n7 7 4 3\n", period=4).code == "ambiguous-column"


@pytest.mark.parametrize(
    ("old", "new", "code", "line"),
    [
        ("1999-03-01", "1999-O3-01", "unreadable-date", 16),
        ("1999-03-01", "1999-02-30", "unreadable-date", 16),
        ("1999-03-01", "", "unreadable-date", 16),
        ("1998-01-01", "1998-0l-01", "unreadable-date", 2),
        ("2000-12-01", "2000-12-0l", "unreadable-date", 37),
        ("1999-03-01,", "1999-03-01,1,", "uneven-row", 16),
        ("1999-03-01,", '1999-03-01,"', "unreadable-file", 16),
        ("1999-03-01,", "1999-03-01,about ", "unreadable-value", 16),
        ("1999-03-01,", "date,level\n1999-03-01,", "several-tables", 16),
    ],
)
def test_a_damaged_row_is_refused_with_its_line(old, new, code, line):
    error = refusal("date,flow\n" + rows("{d},{v}", MONTHS).replace(old, new))
    assert error.code == code
    assert f"line {line}" in error.message


@pytest.mark.parametrize("header", [["Year", *MONTH_NAMES], []])
@pytest.mark.parametrize("label", ["", "#REF!", "about 1998"])
def test_a_first_row_without_its_year_is_not_lost_in_silence(header, label):
    text = by_year(header, (label, 1999, 2000))
    assert f"line {1 + bool(header)}" in warnings_of(read(text))["rows-skipped"]


def test_a_misspelt_site_neither_splits_nor_hides_the_series():
    text = "site,date,q\n" + rows("Wéir,{d},{v}", MONTHS)
    for data in (text.replace("Wéir", "WÉIR.", 1), text.encode().replace(b"\xc3\xa9", b"\xe9", 1)):
        assert_series(read(data), MONTHS[0], "monthly", flows(36))
    reading = read(text.replace("Wéir", "Wier", 1))
    assert_series(reading, MONTHS[1], "monthly", flows(36)[1:])
    assert "Wier" in warnings_of(reading)["column-assumed"]


def test_an_empty_value_column_gives_way_to_another_only_with_a_warning():
    text = "date,flow,stage\n" + rows("{d},,{v}", MONTHS)
    assert_series(read(text), MONTHS[0], "monthly", flows(36))
    assert '"flow" is missing' in warnings_of(read(text))["empty-column"]
    assert refusal(text, column="flow").code == "too-few-values"


def test_decimal_commas_in_a_comma_separated_file_are_refused():
    assert refusal("date,flow\n" + rows("{d},{v}", MONTHS, ",")).code == "uneven-row"


def test_a_column_can_be_named_by_its_place():
    reading = read("date,level,flow\n" + rows("{d},1.5,{v}", MONTHS), column="column 3")
    assert reading.column == "flow"
    assert_series(reading, MONTHS[0], "monthly", flows(len(MONTHS)))
