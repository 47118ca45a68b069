"""Which format a file has, judged by its content alone."""

import html
import re
from contextlib import ExitStack
from pathlib import Path

import orjson

from pfar_engine.errors import PfarError
from pfar_engine.files import netcdf
from pfar_engine.files.archives import unpack
from pfar_engine.files.contents import Contents
from pfar_engine.files.decoding import decode, plain
from pfar_engine.files.formats import (
    fews,
    json_records,
    read_grid,
    statemod,
    usgs_ogc,
    usgs_waterml,
    zrxp,
)
from pfar_engine.files.json_marks import most_flat_entries
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.sources import starts_with, whole
from pfar_engine.files.splitting import split_text
from pfar_engine.files.workbook import read_workbook

_WEB_PAGE = re.compile(r"<(?:!doctype html|html|head|body|table|pre)[\s>]", re.IGNORECASE)
_PROBE = 1 << 16
# Python writes these bare, which JSON does not allow.
_NOT_FINITE = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|(-?Infinity|NaN)')
_FOR_GRIDS = ("latitude", "longitude")


def read_contents(
    source: bytes | Path, options: ReadOptions, limits: ReadLimits, open_files: ExitStack
) -> Contents:
    """The columns can be loaded until `open_files` closes."""
    is_workbook = False
    if not (isinstance(source, Path) and starts_with(source, netcdf.SIGNATURES)):
        source, is_workbook = unpack(whole(source, limits), limits)
    if options.sheet is not None and not is_workbook:
        raise PfarError("unknown-sheet", "The file is not a workbook. Leave `sheet` out.", "/sheet")
    if isinstance(source, Path) or source.startswith(netcdf.SIGNATURES):
        _refuse(options, ("separator", "header_row", "date_format"), "NetCDF")
        dataset = open_files.enter_context(netcdf.open_dataset(source, limits))
        contents = netcdf.list_series(dataset, options, limits)
    elif is_workbook:
        _refuse(options, ("separator", *_FOR_GRIDS), "a workbook")
        contents = read_workbook(source, options, limits)
    else:
        _refuse(options, _FOR_GRIDS, "not NetCDF")
        contents = _read_text(_unfenced(decode(source)), options, limits)
    if not contents.columns:
        raise PfarError(
            "no-series", "The file holds no values. Check the site and the dates of the export."
        )
    return contents


def _refuse(options: ReadOptions, names: tuple[str, ...], kind: str) -> None:
    """An option that would be passed over shows that the caller has another file in mind."""
    for name in names:
        if getattr(options, name) is not None:
            message = f"The file is {kind}, so `{name}` does not apply. Leave it out."
            raise PfarError("invalid-request", message, f"/{name}")


def _unfenced(text: str) -> str:
    """Without the fence that text copied from a chat or a README has. Lines keep their numbers."""
    fence = re.match(r"\s*```\w*(?=\n)", text)
    return text[fence.end() :].rstrip().removesuffix("```") if fence else text


def _read_text(text: str, options: ReadOptions, limits: ReadLimits) -> Contents:
    if not text or text.isspace():
        raise PfarError("unreadable-file", "The file is empty. Export it again.")
    if re.match(r"\s*<", text) and re.search(_WEB_PAGE, text[:_PROBE]):
        return _read_web_page(text, options, limits)
    if options.separator is None and options.header_row is None:
        if re.match(r"\s*<(?:[?!]|[\w:]*TimeSeries|\w+:\w)", text):
            _refuse(options, ("date_format",), "XML")
            return fews.read_xml(text, limits)
        if re.match(r"\s*(?://.*\n\s*)?(?:\{\s*[\"}]|\[\s*[-\[\]{\"\dnN])", text):
            return _read_json(text, options, limits)
    return _read_lines(text, options, limits)


def _read_lines(text: str, options: ReadOptions, limits: ReadLimits) -> Contents:
    is_open = (options.separator, options.header_row, options.date_format) == (None, None, None)
    for read in (statemod.read, zrxp.read) if is_open else ():
        if contents := read(text, options, limits):
            return contents
    return read_grid(
        split_text(text, limits, options.separator, options.header_row), options, limits
    )


def _read_web_page(text: str, options: ReadOptions, limits: ReadLimits) -> Contents:
    """What lies inside <pre>, without its tags. Lines keep their numbers."""
    limits.require("max_file_rows", text.count("<"), "The number of elements")
    pieces, is_inside = [], False
    for piece in re.split(r"(</?[A-Za-z][^<>]*>)", text):
        if edge := re.match(r"<(/?)pre\b", piece, re.IGNORECASE):
            is_inside = not edge[1]
        is_break = is_inside and bool(re.match(r"<br\b", piece, re.IGNORECASE))
        is_kept = is_inside and not re.match(r"</?[A-Za-z]", piece)
        pieces.append(piece if is_kept else "\n" * max(piece.count("\n"), is_break))
    table = plain(html.unescape("".join(pieces))).replace("\r", "")
    try:
        if table.strip():
            return _read_lines(table, options, limits)
    except PfarError as error:
        if error.code != "no-series":
            raise
    raise PfarError(
        "unreadable-file",
        "The file is a web page, which a failed download often leaves. Download the data "
        "again, or save the table as CSV.",
    )


def _read_json(text: str, options: ReadOptions, limits: ReadLimits) -> Contents:
    # Parsed objects take many times the room of their text.
    limits.require("max_file_rows", text.count("{") + text.count("["), "The number of entries")
    limits.require("max_file_rows", most_flat_entries(text.encode()), "The number of entries")
    if re.search(r"[:,\[]\s*-?(?:NaN|Infinity)", text):
        text = _NOT_FINITE.sub(lambda match: match[1] or f'"{match[2]}"', text)
    try:
        document = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise PfarError(
            "unreadable-file",
            f"The JSON is not valid at line {error.lineno}, column {error.colno}: {error.msg}. "
            "Correct it, or download the file again.",
        ) from None
    return (
        usgs_waterml.read(document)
        or usgs_ogc.read(document)
        or fews.read_json(document)
        or json_records.read(document, options, limits)
    )
