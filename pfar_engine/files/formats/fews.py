"""Delft-FEWS Published Interface time series, as XML or JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from pfar_engine.errors import PfarError
from pfar_engine.files.cells.shapes import cell_text
from pfar_engine.files.contents import Column, Contents
from pfar_engine.files.formats.entries import dig, list_at, record_of
from pfar_engine.files.limits import ReadLimits

_NAMING = ("locationId", "parameterId", "qualifierId", "ensembleMemberIndex")
_DESCRIBING = ("stationName", "units", "missVal", "type", "sourceSystem")
UNRELIABLE_FLAGS = ("6", "7", "8", "9")


@dataclass
class _Series:
    header: dict[str, str] = field(default_factory=dict)
    dates: list[str] = field(default_factory=list)
    values: list[str] = field(default_factory=list)

    def add(self, event: Mapping[str, object]) -> None:
        self.dates.append(cell_text(f"{event.get('date', '')} {event.get('time', '')}"))
        is_unreliable = cell_text(event.get("flag")) in UNRELIABLE_FLAGS
        self.values.append("unreliable" if is_unreliable else cell_text(event.get("value")))

    def column(self) -> Column:
        header = {key: cell_text(text) for key, text in self.header.items()}
        is_own = header.get("sourceSystem") == "PFAR"
        over_step = header.get("type") in ("mean", "accumulative")
        unqualified = (header.get(key) for key in _NAMING if key != "qualifierId")
        return Column(
            name=" ".join(filter(None, map(header.get, _NAMING) if is_own else unqualified))
            or "value",
            load=partial(record_of, self.dates, self.values),
            aliases=tuple(filter(None, map(header.get, (*_NAMING, "stationName")))),
            site=header.get("locationId"),
            site_names=(header.get("stationName", ""),),
            closes_steps=("surely" if is_own else "usually") if over_step else None,
            unit=header.get("units") or None,
            markers=(header.get("missVal", ""),),
        )


class _Collector:
    """A parser target that keeps the series and builds no tree."""

    def __init__(self) -> None:
        self.series: list[_Series] = []
        self._tag = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._tag = tag.rpartition("}")[2]
        if self._tag == "series":
            self.series.append(_Series())
        elif self._tag == "event" and self.series:
            self.series[-1].add(attributes)

    def data(self, text: str) -> None:
        if self.series and self._tag in (*_NAMING, *_DESCRIBING):
            header = self.series[-1].header
            header[self._tag] = (header.get(self._tag, "") + text)[:200]

    def end(self, tag: str) -> None:
        self._tag = ""

    def close(self) -> None:
        pass


def read_xml(text: str, limits: ReadLimits) -> Contents:
    limits.require("max_file_rows", text.count("<") - text.count("</"), "The number of elements")
    collector = _Collector()
    parser = DefusedXMLParser(target=collector, encoding="utf-8", forbid_dtd=True)
    try:
        parser.feed(text.lstrip().encode())
        parser.close()
    except DefusedXmlException:
        raise PfarError(
            "unreadable-file",
            "The XML has a DOCTYPE, and entities are never expanded. Remove the declaration.",
        ) from None
    except ParseError as error:
        raise PfarError(
            "unreadable-file", f"The XML is not valid: {error}. Correct it, or export it again."
        ) from None
    if not collector.series:
        raise PfarError(
            "unreadable-file",
            "The XML holds no Delft-FEWS PI time series, which is the one kind of XML that is "
            "read. Export the data as CSV or JSON.",
        )
    return Contents("fews-pi-xml", [each.column() for each in collector.series if each.dates])


def read_json(document: object) -> Contents | None:
    if dig(document, "timeSeries", 0, "header") is None:
        return None
    columns = []
    for entry in list_at(document, "timeSeries"):
        header = dig(entry, "header")
        series = _Series(header if isinstance(header, dict) else {})
        for event in list_at(entry, "events"):
            series.add(event if isinstance(event, dict) else {})
        if series.dates:
            columns.append(series.column())
    return Contents("fews-pi-json", columns)
