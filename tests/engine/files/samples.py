"""Made-up records, and ways to write and read them."""

import io
import zipfile
from datetime import date, timedelta

import numpy as np
import openpyxl
import pytest

from pfar_engine import PfarError
from pfar_engine.files import ReadOptions, read_file

MONTH_NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MONTHS = [date(1998 + step // 12, step % 12 + 1, 1) for step in range(36)]
DAYS = [date(1999, 12, 1) + timedelta(step) for step in range(122)]  # with 29 February


def flows(count):
    return [round(5 + (step * 37 % 101) * 1.13, 2) for step in range(count)]


def rows(template, dates, decimal="."):
    """A line for each date. The template sees `d`, its value `v`, and `i`, counted from 1."""
    values = [str(value).replace(".", decimal) for value in flows(len(dates))]
    pairs = enumerate(zip(dates, values, strict=True), 1)
    return "".join(template.format(d=d, v=v, i=i) + "\n" for i, (d, v) in pairs)


def monthly_table(cells, separator=","):
    lines = [f"{d:%Y-%m}{separator}{cell}" for d, cell in zip(MONTHS, cells, strict=False)]
    return "\n".join([f"date{separator}value", *lines]) + "\n"


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(output := io.BytesIO())
    return output.getvalue()


def zipped(**members):
    with zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return output.getvalue()


def read(content, limits=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_file(data, ReadOptions(**options), limits)


def refusal(content, limits=None, **options):
    with pytest.raises(PfarError) as caught:
        read(content, limits, **options)
    return caught.value


def warnings_of(reading):
    return {warning.code: warning.message for warning in reading.warnings}


def assert_series(reading, start, frequency, values):
    calendar = reading.series.calendar
    assert (str(calendar.start), calendar.frequency) == (str(start), frequency)
    np.testing.assert_array_equal(reading.series.values, np.array(values, dtype=float))
