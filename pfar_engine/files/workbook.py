"""Spreadsheets: choose a sheet and read it as a table."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from pfar_engine.errors import Notice, PfarError
from pfar_engine.files.cells.words import fold
from pfar_engine.files.contents import Contents
from pfar_engine.files.decoding import plain
from pfar_engine.files.formats import read_grid
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.splitting import split_text
from pfar_engine.files.wording import listed, quoted

_SCRIPT = Path(__file__).with_name("sheet_export.py")
_SECONDS = 120
_MOST_SHEETS_TRIED = 12


def read_workbook(data: bytes, options: ReadOptions, limits: ReadLimits) -> Contents:
    """The named sheet, or else the first that holds a series."""
    sheets, first = _export(data, 0 if options.sheet is None else -1, limits)
    positions = (
        range(min(len(sheets), _MOST_SHEETS_TRIED))
        if options.sheet is None
        else [_position(sheets, options.sheet)]
    )
    refusals = []
    for position in positions:
        is_loaded = position == 0 and options.sheet is None
        grid = first if is_loaded else _export(data, position, limits)[1]
        try:
            contents = read_grid(grid, options, limits)
        except PfarError as error:
            refusal = PfarError(
                error.code,
                f"Sheet {quoted(sheets[position])}: {error.message}"
                + (f" `sheet` chooses among {listed(sheets)}." if len(sheets) > 1 else ""),
                error.pointer,
            )
            if error.code not in ("no-series", "period-needed"):
                raise refusal from None
            refusals.append(refusal)
            continue
        notices = contents.notices
        if options.sheet is None and len(sheets) > 1:
            message = (
                f"Sheet {quoted(sheets[position])} was read, the first with a series. To choose "
                f"among {listed(sheets)}, set `sheet`."
            )
            notices = (Notice("sheet-assumed", message), *notices)
        return Contents(
            "workbook", contents.columns, notices, sheet=sheets[position], sheets=tuple(sheets)
        )
    raise min(refusals, key=lambda refusal: refusal.code == "no-series")


def _position(sheets: list[str], name: str) -> int:
    if name in sheets:
        return sheets.index(name)
    for position, sheet in enumerate(sheets):
        if fold(sheet) == fold(name):
            return position
    raise PfarError(
        "unknown-sheet",
        f"The workbook has no sheet {quoted(name)}. Set `sheet` to one of {listed(sheets, 40)}.",
        "/sheet",
    )


def _export(data: bytes, position: int, limits: ReadLimits) -> tuple[list[str], Grid]:
    memory = 2**28 + 6 * limits.max_unpacked_bytes
    arguments = map(str, (position, limits.max_file_rows, limits.max_file_columns, memory))
    too_large = PfarError(
        "limit-exceeded",
        "The sheet is too large to open. Delete any cells far from the table, or save it as CSV.",
    )
    try:
        done = subprocess.run(
            [sys.executable, "-P", _SCRIPT, *arguments],
            input=data,
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise too_large from None
    if re.search(rb"memory allocation|MemoryError|limit exceeded", done.stderr):
        raise too_large
    if done.returncode:
        raise PfarError(
            "unreadable-file",
            "The file is not a workbook that can be opened: it is damaged, has a password, or is "
            "another kind of document. Save it again as xlsx or CSV.",
        )
    first_line, _, table = done.stdout.partition(b"\n")
    about = json.loads(first_line)
    limits.require("max_file_rows", about["rows"], "The number of rows")
    limits.require("max_file_columns", about["columns"], "The number of columns")
    limits.require("max_upload_bytes", len(table), "The size of the sheet as text, in bytes,")
    text = plain(table.decode())
    if about["columns"] == 1:
        # Text pasted into a sheet keeps each whole line in one cell.
        lines = split_text(text, limits, ",").column(0).tolist()
        return about["sheets"], replace(split_text("\n".join(lines), limits), place="row")
    return about["sheets"], replace(split_text(text, limits, ","), separator=None, place="row")
