"""The formats that other programs import: NetCDF and PI XML, and a forecast's CSV."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfar_engine import Calendar, Notice
from pfar_engine.files.writing.export import Distribution, Export, Station
from pfar_engine.files.writing.pi_xml import write_pi_xml
from service.operations import tables
from service.operations.declaration import CSV, NETCDF, XML, Part, Renderer

Describer = Callable[[Any, Part, Sequence[Part]], Export]
Notes = Callable[[Any, Part, Sequence[Part]], Part]  # as an operation's `notes`


@dataclass(frozen=True)
class Exporter:
    """A renderer in two steps. The commands take the first alone, for pictures and for FEWS."""

    describe: Describer
    write: Callable[[Export], Iterator[bytes]]

    def __call__(self, request: Any, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
        return self.write(self.describe(request, prepared, parts))


def exchange_formats(describe: Describer) -> dict[str, Renderer[Any]]:
    return {NETCDF: Exporter(describe, _write_netcdf), XML: Exporter(describe, write_pi_xml)}


def _write_netcdf(export: Export) -> Iterator[bytes]:
    from pfar_engine.files.writing.netcdf import write_netcdf  # late: HDF5 is slow to load

    return write_netcdf(export)


def simulation_formats(
    calendar: Callable[[Any, Part], Calendar], notes: Notes
) -> dict[str, Renderer[Any]]:
    """For an operation whose parts hold `paths`, as (paths, steps) or (sites, paths, steps)."""

    def describe(request: Any, prepared: Part, parts: Sequence[Part]) -> Export:
        if sites := getattr(request.model, "sites", None):
            stations = [station_of(site.model, name=site.name) for site in sites]
        elif sites := getattr(request, "sites", None):
            stations = [station_of(site.series, name=site.name) for site in sites]
        else:
            stations = [station_of(request.series, request.model)]
        return Export(
            calendar=calendar(request, prepared),
            n=request.n,
            stations=stations,
            n_paths=request.n_paths,
            blocks=(part["paths"].reshape(len(stations), -1, request.n) for part in parts),
            seed=request.seed,
            warnings=notices(notes(request, prepared, parts)),
        )

    return exchange_formats(describe)


def station_of(*sources: object, name: str | None = None) -> Station:
    """Named by the first of these series and models that has a name, and likewise its unit."""

    def first(field: str) -> str | None:
        return next(filter(None, (getattr(source, field, None) for source in sources)), None)

    return Station(name or first("name") or "series", first("unit"))


def notices(reply: Mapping[str, Any]) -> list[Notice]:
    return [each if isinstance(each, Notice) else Notice(**each) for each in reply["warnings"]]


def forecast_export(
    reply: Part, sites: Sequence[Part], stations: Sequence[Station], calendar: Calendar
) -> Export:
    """Each of `sites` is a forecast as the reply has it. `calendar` begins at the first lead."""
    n = len(sites[0]["mean"])

    def stacked(rows: Sequence[object]) -> np.ndarray:
        return np.array(rows, dtype=np.float64).reshape(len(sites), -1, n)

    paths = stacked([site["paths"] for site in sites])
    return Export(
        calendar=calendar,
        n=n,
        stations=stations,
        n_paths=paths.shape[1],
        blocks=[paths],
        distribution=Distribution(
            mean=stacked([site["mean"] for site in sites])[:, 0],
            standard_deviation=stacked([site["standard_deviation"] for site in sites])[:, 0],
            probabilities=[each["probability"] for each in sites[0]["quantiles"]],
            quantiles=stacked([[each["values"] for each in site["quantiles"]] for site in sites]),
        ),
        seed=reply["seed"],
        warnings=notices(reply),
    )


def _forecast(request: Any, prepared: Part, parts: Sequence[Part]) -> Export:
    reply, series = parts[0], request.series.build()
    station = station_of(request.series, request.model)
    return forecast_export(reply, [reply], [station], series.calendar.after(len(series)))


def _forecast_csv(request: Any, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    """A row a lead: the moments, the quantiles, the chance of a dry step, and the paths."""
    export = _forecast(request, prepared, parts)
    forecast, (paths,) = export.distribution, export.blocks
    assert forecast is not None
    names = ["mean", "standard_deviation", *(f"q{each}" for each in forecast.probabilities)]
    names += ["dry_probability", *(f"path_{path + 1}" for path in range(export.n_paths))]
    yield tables.csv_line(tables.step_header(export.calendar) + names)
    dry = np.array(parts[0].get("dry_probability") or [None] * export.n, dtype=np.float64)
    columns = [forecast.mean, forecast.standard_deviation, forecast.quantiles[0], dry, paths[0]]
    values, size = np.vstack(columns).T, max(1, tables.VALUES_IN_PIECE // len(names))
    for first in range(0, export.n, size):
        stop = min(first + size, export.n)
        labels = tables.step_labels(export.calendar, first, stop)
        yield tables.csv_rows(labels, values[first:stop])


def forecast_notes(request: Any, prepared: Part, parts: Sequence[Part]) -> Part:
    reply = parts[0]
    return {"seed": reply["seed"], "warnings": reply["warnings"]}


FORECAST_FORMATS = {CSV: _forecast_csv, **exchange_formats(_forecast)}
