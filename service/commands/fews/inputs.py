"""The series that FEWS exported, as they stood at time zero, and how their values are stamped."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from pfar_engine import Calendar, Notice, PfarError, Series
from pfar_engine.files import read_source
from pfar_engine.files.formats.fews import UNRELIABLE_FLAGS
from pfar_engine.files.wording import counted
from pfar_engine.files.writing.export import Station
from pfar_engine.files.writing.pi_xml import Stamping
from service.commands.fews.run_file import RunFile, moment_of, parse_pi, time_zone_of

_KINDS = {"mean": "mean", "sum": "accumulative", "last": "instantaneous"}


@dataclass(frozen=True)
class Known:
    """A record that ends with the last step known at time zero."""

    series: Series
    station: Station
    stamping: Stamping  # on the clock of its own file
    warnings: list[Notice]


@dataclass(frozen=True)
class Exported:
    element: Element
    time_zone: float
    ahead: timedelta  # how far its file's clock is ahead of the run file's

    @property
    def station(self) -> Station:
        def text(tag: str) -> str:
            return (self.element.findtext(f"{{*}}header/{{*}}{tag}") or "").strip()

        kind = text("type") or "instantaneous"
        return Station(text("locationId"), text("units") or None, text("parameterId"), kind)

    @property
    def label(self) -> str:
        return f"{self.station.name} {self.station.parameter}"

    def known_at(self, time0: datetime, options: dict[str, Any]) -> Known:
        """`options` are for reading. A step after the last value, up to `time0`, is a gap."""
        time0, station = time0 + self.ahead, self.station
        events = self._events_until(time0)
        reading = read_source(self._document(events), **options)
        series = reading.series.trimmed()
        if sum(map(self._has_value, events)) > series.n_observed and "aggregate" in options:
            stamping = Stamping()
            station = replace(station, kind=_KINDS[options.get("aggregate_by", "mean")])
        else:
            stamping = _stamping(series, max(map(moment_of, events)))
        # A mean that is stamped at its start is not known until its end.
        is_early = options.get("stamp") == "start" and station.kind != "instantaneous"
        n = steps_until(series.calendar, Stamping() if is_early else stamping, time0)
        if n == 0:
            raise PfarError("too-few-values", "No step has ended by time zero. Export more.")
        warnings = reading.warnings
        if n > len(series):
            message = (
                f"The record ends {counted(n - len(series), 'step')} before time zero. "
                "What is missing was taken as a gap, which widens the forecast."
            )
            warnings = [*warnings, Notice("record-ends-early", message)]
        values = np.append(series.values, np.full(max(n - len(series), 0), np.nan))[:n]
        series = Series(values, series.calendar, name=station.name, unit=station.unit)
        return Known(series, station, replace(stamping, issued=time0), warnings)

    def _events_until(self, time0: datetime) -> list[Element]:
        """In order, and ending with a value."""
        events = sorted(self.element.findall("{*}event"), key=moment_of)
        while events and (moment_of(events[-1]) > time0 or not self._has_value(events[-1])):
            events.pop()
        if not events:
            raise PfarError(
                "too-few-values",
                "The series has no value at or before time zero. Export a longer period, as XML "
                "and not with exportBinFile.",
            )
        return events

    def _has_value(self, event: Element) -> bool:
        marker = self.element.findtext("{*}header/{*}missVal") or "NaN"
        try:
            value = float(event.get("value", "NaN"))
            is_missing = math.isnan(value) or value == float(marker)
        except ValueError:
            return True  # for the reader to judge
        return not is_missing and event.get("flag") not in UNRELIABLE_FLAGS

    def _document(self, events: list[Element]) -> bytes:
        """This series alone, so that the one reader reads it as it would for `pfar fit`."""
        root = Element("TimeSeries")
        SubElement(root, "timeZone").text = str(self.time_zone)
        SubElement(root, "series").extend([*self.element.findall("{*}header"), *events])
        document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
        return document


def exported_series(run: RunFile) -> Iterator[Exported]:
    for path in run.inputs:
        root = parse_pi(path, "TimeSeries")
        time_zone = time_zone_of(root, run.time_zone)
        for element in root.findall("{*}series"):
            yield Exported(element, time_zone, timedelta(hours=time_zone - run.time_zone))


def steps_until(calendar: Calendar, stamping: Stamping, moment: datetime) -> int:
    """How many steps from the calendar's start are stamped at or before `moment`."""
    assert calendar.start is not None
    years = max(moment.year - calendar.start.year, 0) + 2
    edges = calendar.dates(years * (calendar.period + 1))
    assert edges is not None
    return int(np.searchsorted(stamping.stamps(edges), np.datetime64(moment), side="right"))


def _stamping(series: Series, last: datetime) -> Stamping:
    """The forecast is stamped as the last value was: as far from the nearer edge of its step."""
    edges = series.calendar.dates(2, skip=len(series) - 1)
    assert edges is not None
    after_start, after_end = (last - edge for edge in edges.astype("datetime64[s]").tolist())
    at_end = abs(after_end) < abs(after_start)
    return Stamping(at_end=at_end, offset=after_end if at_end else after_start)
