"""NetCDF-4 under the CF conventions: `value(time, realization, station)`."""

import tempfile
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

import h5netcdf
import numpy as np

from pfar_engine.files.writing.export import (
    NOMINAL_DATES,
    NOMINAL_START,
    Distribution,
    Export,
    with_dates,
    writable,
)

_PIECE_BYTES = 2**20
_VALUES_IN_CHUNK = 2**15


def write_netcdf(export: Export) -> Iterator[bytes]:
    """The file, in pieces. It is built on disk, since HDF5 goes back over what it has written."""
    with tempfile.TemporaryFile() as scratch:
        with h5netcdf.File(scratch, "w") as file:
            _describe(file, export)
            _add_time(file, export)
            described = _add_stations(file, export)
            if export.n_paths:
                _add_paths(file, export, described)
            if export.distribution:
                _add_distribution(file, export.distribution, described)
        scratch.seek(0)
        while piece := scratch.read(_PIECE_BYTES):
            yield piece


def _describe(file: Any, export: Export) -> None:
    _set(file, Conventions="CF-1.8", featureType="timeSeries", title=export.title)
    _set(file, source=f"PFAR {version('pfar')}")
    if export.seed is not None and export.n_paths:
        file.attrs["seed"] = np.int64(export.seed)
    if export.warnings:
        _set(file, warnings="\n".join(f"{each.code}: {each.message}" for each in export.warnings))
        # Beside `warnings` and not in it, whose lines programs already parse.
        _set(file, warning_severities=" ".join(each.severity for each in export.warnings))


def _add_time(file: Any, export: Export) -> None:
    """Each step's first day, and its bounds."""
    n, calendar = export.n, export.calendar
    file.dimensions["time"] = n
    dated = with_dates(calendar)
    if dated and (dates := dated.dates(n + 1)) is not None:
        edges, origin, kind = (dates - dates[0]).astype(float), dated.start, "proleptic_gregorian"
    elif calendar.frequency == "daily":
        edges, origin, kind = (
            np.arange(n + 1.0) + calendar.first_season - 1,
            NOMINAL_START,
            "noleap",
        )
    else:
        steps = np.arange(1, n + 1, dtype=np.int32)
        _add(file, "time", ["time"], steps, long_name="step, counted from 1", units="1")
        seasons = calendar.seasons(n).astype(np.int32) + 1
        _add(file, "season", ["time"], seasons, long_name=f"season, from 1 to {calendar.period}")
        return
    time = _add(file, "time", ["time"], edges[:-1], standard_name="time", axis="T")
    _set(time, long_name="start of the step", units=f"days since {origin} 00:00:00", calendar=kind)
    _set(time, bounds="time_bnds", comment=None if calendar.start else NOMINAL_DATES)
    file.dimensions["bnds"] = 2
    _add(file, "time_bnds", ["time", "bnds"], np.column_stack([edges[:-1], edges[1:]]))


def _add_stations(file: Any, export: Export) -> dict[str, str | None]:
    """Returns the attributes that every variable of values shares."""
    file.dimensions["station"] = len(export.stations)
    names = [station.name for station in export.stations]
    _add_texts(file, "station_id", names, long_name="station name", cf_role="timeseries_id")
    units = [station.unit or "" for station in export.stations]
    if len(set(units)) == 1:
        return {"coordinates": "station_id", "units": units[0]}
    _add_texts(file, "station_units", units, long_name="unit of the station's values")
    return {"coordinates": "station_id station_units"}


def _add_paths(file: Any, export: Export, described: dict[str, str | None]) -> None:
    file.dimensions["realization"] = export.n_paths
    members = np.arange(export.n_paths, dtype=np.int32)
    _add(file, "realization", ["realization"], members, standard_name="realization", units="1")
    # Paths arrive a few at a time, so a chunk holds long runs of few of them.
    steps = min(export.n, _VALUES_IN_CHUNK)
    chunk = (_even(export.n, steps), _even(export.n_paths, _VALUES_IN_CHUNK // steps), 1)
    value = file.create_variable("value", ("time", "realization", "station"), float, chunks=chunk)
    _set(value, long_name="forecast path" if export.distribution else "synthetic record")
    _set(value, **described)
    first = 0
    for block in export.blocks:
        stop = first + block.shape[1]
        for station, paths in enumerate(block):
            value[:, first:stop, station] = paths.T
        first = stop


def _add_distribution(file: Any, forecast: Distribution, described: dict[str, str | None]) -> None:
    for name in ("mean", "standard_deviation"):
        title = f"forecast {name.replace('_', ' ')}"
        values = getattr(forecast, name).T
        _add(file, name, ["time", "station"], values, long_name=title, **described)
    # A coordinate must rise, and a request may list its probabilities in any order.
    probabilities, rows = np.unique(forecast.probabilities, return_index=True)
    if not probabilities.size:
        return
    file.dimensions["probability"] = probabilities.size
    title = "chance of a lower value"
    _add(file, "probability", ["probability"], probabilities, long_name=title, units="1")
    axes, values = ["time", "probability", "station"], forecast.quantiles[:, rows].T
    _add(file, "quantiles", axes, values, long_name="forecast quantile", **described)


def _even(size: int, most: int) -> int:
    """A chunk's length that leaves little of the last chunk empty, since it is stored whole."""
    count = -(-size // most)
    return -(-size // count)


def _add_texts(file: Any, name: str, texts: Sequence[str], **attributes: str) -> None:
    """As an array of characters, which older readers need."""
    encoded = np.array([writable(text).encode() for text in texts])
    file.dimensions[f"{name}_length"] = encoded.itemsize
    characters = encoded.view("S1").reshape(len(texts), -1)
    _add(file, name, ["station", f"{name}_length"], characters, _Encoding="utf-8", **attributes)


def _add(file: Any, name: str, axes: Sequence[str], values: Any, **attributes: str | None) -> Any:
    variable = file.create_variable(name, tuple(axes), data=values)
    _set(variable, **attributes)
    return variable


def _set(owner: Any, **attributes: str | None) -> None:
    for name, text in attributes.items():
        if text:
            owner.attrs[name] = writable(text)
