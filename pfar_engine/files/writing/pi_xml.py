"""Delft-FEWS's Published Interface: time series, and the diagnostics of a run."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import chain
from xml.sax.saxutils import escape, quoteattr

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.files.writing.export import NOMINAL_DATES, Export, Station, with_dates, writable
from pfar_engine.numerics.arrays import Dates, Floats
from pfar_engine.seasons import DAYS_IN_STEP

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NAMESPACE = 'xmlns="http://www.wldelft.nl/fews/PI"'
_EVENTS_IN_PIECE = 2**15
_YEAR_10000 = np.datetime64("10000-01-01")


@dataclass(frozen=True, kw_only=True)
class Stamping:
    """When a step's value is dated. FEWS dates a mean or a sum at the end of its step."""

    at_end: bool = True
    offset: timedelta = timedelta()  # from that edge of the step, such as 9 hours
    issued: datetime | None = None  # of a forecast; if None, the start of its first step

    def later_by(self, *, hours: float) -> "Stamping":
        """The same instants, on a clock that is further ahead."""
        shift = timedelta(hours=hours)
        return replace(self, offset=self.offset + shift, issued=self.issued and self.issued + shift)

    def stamps(self, edges: Dates) -> Dates:
        """Of the steps between these edges, to the second."""
        return (edges[1:] if self.at_end else edges[:-1]) + np.timedelta64(self.offset, "s")


def write_pi_xml(export: Export) -> Iterator[bytes]:
    return pi_document([pi_series(export, Stamping(), "PFAR")], None)


def pi_document(series: Iterable[Iterator[bytes]], time_zone: float | None) -> Iterator[bytes]:
    """`time_zone` is in hours ahead of GMT. Without one, FEWS takes that of its import."""
    zone = _element("timeZone", None if time_zone is None else str(time_zone))
    yield f'{_DECLARATION}<TimeSeries {_NAMESPACE} version="1.5">\n{zone}'.encode()
    yield from chain.from_iterable(series)
    yield b"</TimeSeries>\n"


def pi_series(export: Export, stamping: Stamping, ensemble: str) -> Iterator[bytes]:
    """A series for each path and station; for a forecast without paths, its distribution."""
    edges = _edges(export)
    stamps = stamping.stamps(edges)
    if stamps[-1] >= _YEAR_10000:
        raise PfarError(
            "date-out-of-range",
            "PI XML has no dates past the year 9999. Start earlier, or ask for NetCDF or CSV.",
        )
    timing = _time_step(export) + _moment("startDate", stamps[0]) + _moment("endDate", stamps[-1])
    if export.distribution:
        timing += _moment("forecastDate", np.datetime64(stamping.issued or edges[0]))
    about = export.title + ("." if export.calendar.start else f". {NOMINAL_DATES}")

    @lru_cache(maxsize=2)  # every series has the same dates
    def events(first: int) -> str:
        piece = np.datetime_as_string(stamps[first : first + _EVENTS_IN_PIECE], "s").tolist()
        return "".join(f'<event date="{at[:10]}" time="{at[11:]}" value="%r"/>\n' for at in piece)

    def pieces() -> Iterator[bytes]:  # apart, so that a refusal comes before any output
        for station, identity, values in _series(export, ensemble):
            yield _header(station, identity + timing, about).encode()
            for first in range(0, export.n, _EVENTS_IN_PIECE):
                piece = values[first : first + _EVENTS_IN_PIECE]
                text = events(first) % tuple(np.where(np.isfinite(piece), piece, np.nan).tolist())
                yield text.replace('"nan"', '"NaN"').encode()
            yield b"</series>\n"

    return pieces()


def write_pi_diagnostics(lines: Iterable[tuple[int, str]]) -> bytes:
    """Each line is a level and a message: 0 is fatal, 1 an error, 2 a warning, 3 information."""
    body = "".join(
        f'<line level="{level}" description={quoteattr(writable(text))}/>\n'
        for level, text in lines
    )
    return f'{_DECLARATION}<Diag {_NAMESPACE} version="1.2">\n{body}</Diag>\n'.encode()


def _edges(export: Export) -> Dates:
    calendar = with_dates(export.calendar)
    edges = calendar.dates(export.n + 1) if calendar else None
    if edges is None:
        raise PfarError(
            "dates-needed",
            "PI XML dates every value, and this result has no dates. Give `start` (and the series "
            "or the model a frequency), or ask for NetCDF or CSV.",
        )
    return edges


def _series(export: Export, ensemble: str) -> Iterator[tuple[Station, str, Floats]]:
    """Each with the elements that tell it from the station's others."""
    member = 0
    for block in export.blocks:
        for paths in block.swapaxes(0, 1):
            identity = _element("ensembleId", ensemble)
            identity += _element("ensembleMemberIndex", str(member))
            for station, path in zip(export.stations, paths, strict=True):
                yield station, identity, path
            member += 1
    if (forecast := export.distribution) and not export.n_paths:
        names = [f"q{probability}" for probability in forecast.probabilities]
        for index, station in enumerate(export.stations):
            quantiles = dict(zip(names, forecast.quantiles[index], strict=True))
            for name, values in ({"mean": forecast.mean[index]} | quantiles).items():
                yield station, _element("qualifierId", name), values


def _header(station: Station, middle: str, about: str) -> str:
    """In the order of the schema, which FEWS checks."""
    return (
        "<series>\n<header>\n"
        + _element("type", station.kind)
        + _element("locationId", station.name)
        + _element("parameterId", station.parameter)
        + middle
        + _element("missVal", "NaN")
        + _element("units", station.unit)
        + _element("sourceSystem", "PFAR")
        + _element("fileDescription", about)
        + "</header>\n"
    )


def _time_step(export: Export) -> str:
    """FEWS counts equal steps in seconds, and months differ in length."""
    frequency = export.calendar.frequency
    if frequency in DAYS_IN_STEP:
        return f'<timeStep unit="second" multiplier="{86_400 * DAYS_IN_STEP[frequency]}"/>\n'
    return '<timeStep unit="nonequidistant"/>\n'


def _moment(tag: str, moment: np.datetime64) -> str:
    day, time = np.datetime_as_string(moment, "s").split("T")
    return f'<{tag} date="{day}" time="{time}"/>\n'


def _element(tag: str, text: str | None) -> str:
    if not text:
        return ""
    escaped = escape(writable(text), {"\r": "&#13;"})  # or a parser would make it a line feed
    return f"<{tag}>{escaped}</{tag}>\n"
