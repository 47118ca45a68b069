"""POST /simulate"""

from collections.abc import Iterator, Sequence

import numpy as np

from pfar_engine import Calendar, PfarError
from service.examples import example_model
from service.limits import Limits
from service.operations import tables
from service.operations.declaration import CSV, Operation, Part, Plan, to_json
from service.operations.driven_paths import DrivenGenerator
from service.operations.ensembles import SECONDS_A_VALUE, AssumptionsOut, Chunks
from service.operations.exports import simulation_formats
from service.operations.schemas.base import Output, Warnings
from service.operations.schemas.model import ModelOut
from service.operations.schemas.series import SeriesIn, date_texts


class SimulateRequest(DrivenGenerator):
    """A model, or a series to fit, and the size of the ensemble."""

    series: SeriesIn | None = None
    """Instead of `model`: a record to generate from. For paths that continue it, forecast."""


class SimulateResponse(Output):
    """Synthetic records."""

    paths: list[list[float]]
    """One list a path, in the data's units."""
    seed: int
    """Repeats this result."""
    dates: list[str] | None
    """Each step's first day, if `start` was given."""
    model: ModelOut
    """The given or the fitted model. Where each path draws its own, the central one."""
    assumptions: AssumptionsOut | None
    """The prior on H, and the range of H drawn. Null if `model` was given."""
    n_bounded: int
    """Values that were raised to `lower_bound`."""
    warnings: Warnings


def _plan(request: SimulateRequest, limits: Limits) -> Plan:
    limits.require("max_series_length", request.n, "n", "/n")
    chunks = Chunks(request.n_paths, request.n)
    chunks.require(limits)
    seconds = request.source_seconds(request.series, chunks, limits)
    if request.model and request.series:
        raise PfarError(
            "invalid-option",
            "Give `model` or `series`, not both. For paths that continue a record, use /forecast.",
        )
    if request.model:
        request.calendar(len(request.model.phi), request.model.frequency)
    elif request.series:
        request.calendar(*request.series.step)
    return Plan(seconds + request.n * request.n_paths * SECONDS_A_VALUE, chunks.count)


def _calendar(request: SimulateRequest, source: Part) -> Calendar:
    if request.series:  # the model may be of its months
        return request.calendar(*request.series.step)
    return request.calendar(source["model"]["period"], source["model"]["frequency"])


def _compute(request: SimulateRequest, source: Part, index: int) -> Part:
    calendar = _calendar(request, source)
    paths, notes = request.draw(request.series, source, calendar, request.n, index)
    return {"paths": paths, **notes}


def _render(request: SimulateRequest, source: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    seen = []

    def blocks() -> Iterator[np.ndarray]:
        for part in parts:
            seen.append({name: value for name, value in part.items() if name != "paths"})
            yield part["paths"]

    yield b'{"paths":'
    yield from tables.json_rows(blocks())
    dates = date_texts(_calendar(request, source).dates(request.n))
    rest = {"seed": request.seed, "dates": dates} | request.notes(request.series, source, seen)
    yield b"," + to_json(rest)[1:]


def _render_csv(request: SimulateRequest, source: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    """A row a step, and a column a path."""
    calendar = _calendar(request, source)
    names = [f"path_{path + 1}" for path in range(request.n_paths)]
    yield tables.csv_line(tables.step_header(calendar) + names)
    size = max(1, tables.VALUES_IN_PIECE // max(request.n_paths, 8))
    with tables.spooled(part["paths"].T for part in parts) as spool:
        for first in range(0, request.n, size):
            stop = min(first + size, request.n)
            values = np.hstack(list(spool.rows(first, stop)))
            yield tables.csv_rows(tables.step_labels(calendar, first, stop), values)


def _notes(request: SimulateRequest, source: Part, parts: Sequence[Part]) -> Part:
    return request.notes(request.series, source, parts)


SIMULATE = Operation(
    name="simulate",
    path="/simulate",
    summary="Draw synthetic records",
    description="Exact paths, stationary from the first value, in the data's units. Given "
    "only a `series`, the automatic generator draws each path's own parameters. With "
    "`Accept: text/csv` the result is a table with a row a step and a column a path.",
    request=SimulateRequest,
    response=SimulateResponse,
    example=lambda: {"model": example_model(), "n": 24, "n_paths": 2, "seed": 1},
    plan=_plan,
    prepare=lambda request: request.source(request.series),
    compute=_compute,
    render=_render,
    formats={CSV: _render_csv, **simulation_formats(_calendar, _notes)},
    notes=_notes,
)
