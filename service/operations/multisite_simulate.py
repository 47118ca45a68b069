"""POST /multisite/simulate"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pfar_engine import Calendar, MultisiteModel, PfarError
from pfar_engine.multisite.basin import Basin, about_site
from pfar_engine.multisite.correlation import run_in
from pfar_engine.multisite.simulation import path_warnings, simulate_sites, size_warnings
from pfar_engine.numerics.arrays import Floats
from service.examples import example_model
from service.limits import Limits
from service.operations import tables
from service.operations.costs import filter_seconds
from service.operations.declaration import CSV, Operation, Part, Plan, to_json
from service.operations.ensembles import (
    SECONDS_A_VALUE,
    Chunks,
    PathCount,
    PathLength,
    total_counts,
)
from service.operations.exports import simulation_formats
from service.operations.multisite_fit import BasinFitting
from service.operations.schemas.base import Output, Warnings, plain
from service.operations.schemas.multisite import (
    MultisiteModelIn,
    SiteSeriesIn,
    build_basin,
    checked_basin,
)
from service.operations.schemas.series import date_texts


class MultisiteSimulateRequest(PathCount, PathLength, BasinFitting):
    """A joint model or the records to fit, and the size of the ensemble."""

    model: MultisiteModelIn | None = None
    """As /multisite/fit returns it."""
    sites: Annotated[list[SiteSeriesIn], Field(min_length=1, fail_fast=True)] | None = None
    """Instead of `model`: the records, which are fitted as they would be there."""

    @cached_property
    def basin(self) -> Basin:
        return build_basin(self.sites or [])

    @cached_property
    def start_of_paths(self) -> Calendar:
        if self.model:
            return self.calendar(*self.model.build().step)
        return self.calendar(self.basin.calendar.period, self.basin.calendar.frequency)

    @property
    def names(self) -> list[str]:
        return [site.name for site in (self.model.sites if self.model else self.sites or [])]

    def opened(self, prepared: Part) -> MultisiteModel:
        return self.model.build() if self.model else MultisiteModel.from_dict(prepared["model"])


class SitePaths(Output):
    """One site's ensemble. Path i of every site belongs to the same synthetic history."""

    name: str
    """As in the model."""
    paths: list[list[float]]
    """One list a path, in the data's units."""
    n_bounded: int
    """Values that were raised to `lower_bound`."""


class MultisiteSimulateResponse(Output):
    """Synthetic records of a basin."""

    sites: list[SitePaths]
    """In the model's order."""
    seed: int
    """Repeats this result."""
    dates: list[str] | None
    """Each step's first day, if `start` was given."""
    warnings: Warnings


def _chunks(request: MultisiteSimulateRequest) -> Chunks:
    steps = request.n + run_in(request.start_of_paths.period)
    return Chunks(request.n_paths, steps * len(request.names))


def _plan(request: MultisiteSimulateRequest, limits: Limits) -> Plan:
    if bool(request.model) == bool(request.sites):
        raise PfarError("invalid-option", "Give either `model`, or `sites` to fit.", "/model")
    sites, fitting = len(request.names), 0.0
    if request.model:
        request.require_no_fitting()
        year = request.model.checked(limits).year
        normals_a_step = year.width / year.period if year else 0
    else:
        fitting = request.seconds(checked_basin(request.sites or [], limits), limits)
        normals_a_step = 2 * sites
    limits.require("max_series_length", request.n, "n", "/n")
    Chunks(request.n_paths, request.n * sites).require(limits)
    chunks = _chunks(request)
    held = int(chunks.width * (32 + 64 * normals_a_step / sites))
    limits.require("max_fit_bytes", held, "One path's working memory, in bytes,", "/n")
    drawing = request.n_paths * (
        request.n * sites * SECONDS_A_VALUE + chunks.width * 1e-7 + held * 5e-10
    )
    return Plan(fitting + drawing + chunks.count * filter_seconds(chunks.width), chunks.count)


def _prepare(request: MultisiteSimulateRequest) -> Part:
    if request.model:
        prepared = {"warnings": plain(request.model.build().warnings_about())}
    else:
        prepared = request.fitted(request.basin)
    size = request.n_paths, request.n, request.start_of_paths
    few = size_warnings(request.opened(prepared), *size)
    return prepared | {"warnings": [*prepared["warnings"], *plain(few)]}


def _compute(request: MultisiteSimulateRequest, prepared: Part, index: int) -> Part:
    first, count = _chunks(request).span(index)
    ensembles = simulate_sites(
        request.opened(prepared),
        request.n,
        n_paths=count,
        seed=request.seed,
        calendar=request.start_of_paths,
        first_path=first,
        lower_bound=request.lower_bound,
    ).values()
    return {
        "paths": np.array([ensemble.paths for ensemble in ensembles]),
        "counts": [vars(ensemble.counts) for ensemble in ensembles],
    }


def _warnings(
    request: MultisiteSimulateRequest, prepared: Part, by_chunk: Sequence[Sequence[Part]]
) -> list[Any]:
    """The model's, then each site's about the values drawn. `by_chunk` has the sites' counts."""
    model, warnings = request.opened(prepared), list(prepared.get("warnings", ()))
    for index, name in enumerate(request.names):
        counts = total_counts(each[index] for each in by_chunk)
        # An earlier release's result keeps its words.
        own = path_warnings(model, name, counts) if prepared else counts.warnings()
        warnings += about_site(name, own)
    return warnings


def _render(
    request: MultisiteSimulateRequest, prepared: Part, parts: Sequence[Part]
) -> Iterator[bytes]:
    sites, seen = request.names, []

    def blocks() -> Iterator[Floats]:
        for part in parts:
            seen.append(part["counts"])
            yield part["paths"].reshape(len(sites), -1)

    with tables.spooled(blocks()) as spool:
        for index, name in enumerate(sites):
            counts = total_counts(each[index] for each in seen)
            head = to_json({"name": name, "n_bounded": counts.raised})[:-1]
            yield (b"}," if index else b'{"sites":[') + head + b',"paths":'
            rows = spool.rows(index, index + 1)
            yield from tables.json_rows(row.reshape(-1, request.n) for row in rows)
    dates = date_texts(request.start_of_paths.dates(request.n))
    warnings = _warnings(request, prepared, seen)
    yield b"}]," + to_json({"seed": request.seed, "dates": dates, "warnings": warnings})[1:]


def _render_csv(
    request: MultisiteSimulateRequest, prepared: Part, parts: Sequence[Part]
) -> Iterator[bytes]:
    return paths_csv(
        request.start_of_paths, request.names, request.n, (part["paths"] for part in parts)
    )


def paths_csv(
    calendar: Calendar, names: Sequence[str], n: int, blocks: Iterable[Floats]
) -> Iterator[bytes]:
    """From blocks of (sites, paths, n): a row for each path and step, and a column a site."""
    yield tables.csv_line(["path", *tables.step_header(calendar), *names])
    labels, size = tables.step_labels(calendar, 0, n), tables.VALUES_IN_PIECE // len(names)
    done = 0
    for block in blocks:
        rows = block.reshape(len(names), -1).T
        for first in range(0, len(rows), size):
            piece = rows[first : first + size]
            places = (divmod(row, n) for row in range(done, done + len(piece)))
            yield tables.csv_rows((f"{path + 1},{labels[step]}" for path, step in places), piece)
            done += len(piece)


def _notes(request: MultisiteSimulateRequest, prepared: Part, parts: Sequence[Part]) -> Part:
    by_chunk = [part["counts"] for part in parts]
    raised = total_counts(site for sites in by_chunk for site in sites).raised
    warnings = _warnings(request, prepared, by_chunk)
    return {"seed": request.seed, "n_bounded": raised, "warnings": warnings}


MULTISITE_SIMULATE = Operation(
    name="multisite_simulate",
    path="/multisite/simulate",
    summary="Draw synthetic records of several sites",
    description="Correlated paths, in which each site keeps exactly its own model's distribution. "
    "With `Accept: text/csv` the result has a row for each path and step, and a column a site.",
    request=MultisiteSimulateRequest,
    response=MultisiteSimulateResponse,
    example=lambda: {
        "model": {
            "sites": [{"name": name, "model": example_model()} for name in ("upper", "lower")],
            "correlation": [[1, 0.8], [0.8, 1]],
        },
        "n": 24,
        "seed": 1,
    },
    plan=_plan,
    prepare=_prepare,
    compute=_compute,
    render=_render,
    notes=_notes,
    formats={
        CSV: _render_csv,
        **simulation_formats(lambda request, _: request.start_of_paths, _notes),
    },
)
