"""ZRXP, from KISTERS' WISKI: blocks of values, each under comments that say whose they are."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from pfar_engine.files.cells.words import preference
from pfar_engine.files.contents import Column, Contents, Record
from pfar_engine.files.formats.entries import record_of
from pfar_engine.files.limits import ReadLimits
from pfar_engine.files.options import ReadOptions

_BAR = re.compile(r"\|\*\||;\*;")
_NAMING = ("SANR", "SNAME", "CNAME", "TSPATH", "REXCHANGE")
_FIELD = re.compile(rf"[#\s]*({'|'.join(_NAMING)}|CUNIT|RINVAL|LAYOUT)(.{{0,200}})")


@dataclass
class _Gauge:
    about: dict[str, str]
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)

    def load(self, options: ReadOptions) -> Record:
        layout = re.findall(r"\w+", self.about.get("LAYOUT", "").lower())
        at = layout.index("value") if "value" in layout else 1
        rows = [row.split(maxsplit=at + 1) for row in self.rows]
        dates = [f"{row[0][:8]} {row[0][8:]:0<4}" for row in rows]
        values = ["".join(row[at : at + 1]) for row in rows]
        return replace(record_of(dates, values, options), lines=np.array(self.lines), place="line")


def read(text: str, options: ReadOptions, limits: ReadLimits) -> Contents | None:
    if not re.search(r"^#.{0,200}(?:\|\*\||;\*;)", text[:5000], re.MULTILINE):
        return None
    limits.require("max_file_rows", text.count("\n"), "The number of lines")
    gauges: dict[tuple[tuple[str, str], ...], _Gauge] = {}
    about: dict[str, str] = {}
    gauge = None
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("#"):
            for match in filter(None, map(_FIELD.match, _BAR.split(line))):
                # Values end a header, and so does a key that comes again after an empty block.
                if gauge or match[1] in about:
                    about, gauge = {}, None
                about[match[1]] = match[2].strip()
        elif line.strip():
            if gauge is None:
                gauge = gauges.setdefault(tuple(sorted(about.items())), _Gauge(about))
                limits.require("max_file_columns", len(gauges), "The number of series in the file")
            gauge.rows.append(line)
            gauge.lines.append(number)
    return Contents("table", [_column(gauge) for gauge in gauges.values()])


def _column(gauge: _Gauge) -> Column:
    about = gauge.about
    site = next(filter(None, map(about.get, ("SANR", "SNAME", "REXCHANGE", "TSPATH"))), None)
    return Column(
        name=about.get("CNAME") or "value",
        load=gauge.load,
        aliases=(*filter(None, map(about.get, _NAMING)), "column 2"),
        site=site,
        site_names=(about.get("SNAME", ""),),
        unit=about.get("CUNIT") or None,
        markers=(about.get("RINVAL", "-777"),),
        rank=preference(f"{about.get('CNAME', '')} ({about.get('CUNIT', '')})"),
    )
