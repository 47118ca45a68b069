"""A script: a workbook on standard input, one of its sheets as CSV on standard output.

It runs in a process of its own, with a cap on memory, because calamine allocates a sheet's whole
rectangle at once: a tiny file with one far-off cell can ask for gigabytes.
The first line of output is JSON: the workbook's `sheets`, and this sheet's `rows` and `columns`.
A negative position asks for the names alone.
"""

import contextlib
import csv
import datetime
import io
import json
import sys

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def _text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # A fourth decimal keeps 1.234 from being taken for thousands.
        text = repr(value)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.datetime):
        # Days are stored as fractions, so midnight may come back a moment early.
        with contextlib.suppress(OverflowError):
            value += datetime.timedelta(milliseconds=500)
        return value.isoformat(timespec="seconds")
    return " ".join(str(value).replace("\0", "").split())


def _export(position: int, most_rows: int, most_columns: int, memory: int) -> None:
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(ValueError):  # a tighter cap is in force already
            resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    names = [sheet.name for sheet in sheets]
    if position < 0:
        print(json.dumps({"sheets": names, "rows": 0, "columns": 0}))
        return
    sheet = workbook.get_sheet_by_name(names[position])
    rows, columns = (last + 1 for last in sheet.end or (-1, -1))
    with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as output:
        print(json.dumps({"sheets": names, "rows": rows, "columns": columns}), file=output)
        if 0 < rows <= most_rows and columns <= most_columns:
            writer = csv.writer(output, lineterminator="\n")
            writer.writerows(map(_text, row) for row in sheet.to_python(skip_empty_area=False))


if __name__ == "__main__":
    _export(*map(int, sys.argv[1:]))
