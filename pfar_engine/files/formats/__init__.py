"""What particular agencies' files need beyond the general table reader."""

from dataclasses import replace

from pfar_engine.files.contents import Contents, Format
from pfar_engine.files.formats import ehyd, hidroweb, nclimdiv, noaa_psl, swat, usgs_rdb, wsc
from pfar_engine.files.grid import Grid
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions
from pfar_engine.files.table import read_table
from pfar_engine.files.table.repairs import with_stated_header

# Each gives None for a grid that is not its own.
_SPECIAL = (
    usgs_rdb.read,
    wsc.read,
    hidroweb.read,
    ehyd.read,
    noaa_psl.read,
    nclimdiv.read,
    swat.read,
)
# These need nothing but their name.
_SIGNATURES: dict[Format, str] = {
    "bom-hrs": "hydrologic reference stations",
    "gkd": "gkd.bayern.de",
    "grdc": "grdc station data file",
    "spei-monitor": "data spei_1 ",
    "speibase": "days since 1900-1-1 spei",
}


def read_grid(grid: Grid, options: ReadOptions, limits: ReadLimits) -> Contents:
    grid = with_stated_header(grid, options.header_row)
    for read in _SPECIAL if options.header_row is None and options.date_format is None else ():
        if contents := read(grid, options, limits):
            return contents
    top = grid.text_of(range(min(len(grid), 12))).lower()
    name = next((name for name, signature in _SIGNATURES.items() if signature in top), None)
    return replace(read_table(grid, options, limits), format=name or "table")
