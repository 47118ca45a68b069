"""POST /multisite/simulate"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from pfar_engine import Calendar
from pfar_engine.multisite.basin import about_site
from pfar_engine.multisite.correlation import run_in
from pfar_engine.multisite.simulation import simulate_sites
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
from service.operations.schemas.base import Output, Warnings
from service.operations.schemas.multisite import MultisiteModelIn
from service.operations.schemas.series import date_texts


class MultisiteSimulateRequest(PathCount, PathLength):
    """A joint model, and the size of the ensemble."""

    model: MultisiteModelIn
    """As /multisite/fit returns it."""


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


def _calendar(request: MultisiteSimulateRequest) -> Calendar:
    return request.calendar(*request.model.build().step)


def _chunks(request: MultisiteSimulateRequest) -> Chunks:
    steps = request.n + run_in(_calendar(request).period)
    return Chunks(request.n_paths, steps * len(request.model.sites))


def _plan(request: MultisiteSimulateRequest, limits: Limits) -> Plan:
    sites = len(request.model.checked(limits).sites)
    limits.require("max_series_length", request.n, "n", "/n")
    Chunks(request.n_paths, request.n * sites).require(limits)
    chunks = _chunks(request)
    year = request.model.build().year
    held = 32 * chunks.width + (
        64 * year.width * chunks.width // sites // year.period if year else 0
    )
    limits.require("max_fit_bytes", held, "One path's working memory, in bytes,", "/n")
    drawing = request.n_paths * (
        request.n * sites * SECONDS_A_VALUE + chunks.width * 1e-7 + held * 5e-10
    )
    return Plan(drawing + chunks.count * filter_seconds(chunks.width), chunks.count)


def _compute(request: MultisiteSimulateRequest, prepared: Part, index: int) -> Part:
    first, count = _chunks(request).span(index)
    ensembles = simulate_sites(
        request.model.build(),
        request.n,
        n_paths=count,
        seed=request.seed,
        calendar=_calendar(request),
        first_path=first,
        lower_bound=request.lower_bound,
    ).values()
    return {
        "paths": np.array([ensemble.paths for ensemble in ensembles]),
        "counts": [vars(ensemble.counts) for ensemble in ensembles],
    }


def _render(
    request: MultisiteSimulateRequest, prepared: Part, parts: Sequence[Part]
) -> Iterator[bytes]:
    sites, seen, warnings = request.model.sites, [], []

    def blocks() -> Iterator[Floats]:
        for part in parts:
            seen.append(part["counts"])
            yield part["paths"].reshape(len(sites), -1)

    with tables.spooled(blocks()) as spool:
        for index, site in enumerate(sites):
            counts = total_counts(each[index] for each in seen)
            warnings += about_site(site.name, counts.warnings())
            head = to_json({"name": site.name, "n_bounded": counts.raised})[:-1]
            yield (b"}," if index else b'{"sites":[') + head + b',"paths":'
            rows = spool.rows(index, index + 1)
            yield from tables.json_rows(row.reshape(-1, request.n) for row in rows)
    dates = date_texts(_calendar(request).dates(request.n))
    yield b"}]," + to_json({"seed": request.seed, "dates": dates, "warnings": warnings})[1:]


def _render_csv(
    request: MultisiteSimulateRequest, prepared: Part, parts: Sequence[Part]
) -> Iterator[bytes]:
    names = [site.name for site in request.model.sites]
    return paths_csv(_calendar(request), names, request.n, (part["paths"] for part in parts))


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
    counts = total_counts(site for part in parts for site in part["counts"])
    return {"seed": request.seed, "n_bounded": counts.raised, "warnings": counts.warnings()}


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
    compute=_compute,
    render=_render,
    notes=_notes,
    formats={
        CSV: _render_csv,
        **simulation_formats(lambda request, _: _calendar(request), _notes),
    },
)
