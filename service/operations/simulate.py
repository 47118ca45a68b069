"""POST /simulate"""

from collections.abc import Iterator, Sequence

import numpy as np

from pfar_engine import Calendar, PfarError
from service.examples import example_generator
from service.limits import Limits
from service.operations import tables
from service.operations.declaration import CSV, Operation, Part, Plan, to_json
from service.operations.ensembles import (
    SECONDS_A_VALUE,
    AssumptionsOut,
    Chunks,
    GeneratorRequest,
    PathLength,
)
from service.operations.exports import simulation_formats
from service.operations.schemas.base import Output, Warnings
from service.operations.schemas.model import ModelOut
from service.operations.schemas.series import date_texts


class SimulateRequest(GeneratorRequest, PathLength):
    """A model, or a series to fit, and the size of the ensemble."""

    def steps(self) -> tuple[Calendar, int]:
        if self.record:
            return self.calendar(self.record.period, self.record.calendar.frequency), self.n
        assert self.model is not None
        return self.calendar(*self.model.build().step), self.n


class SimulateResponse(Output):
    """Synthetic records."""

    paths: list[list[float]]
    """One list a path, in the data's units."""
    seed: int
    """Repeats this result."""
    dates: list[str] | None
    """Each step's first day, if `start` was given."""
    model: ModelOut
    """The given model, or else the central one. For one that holds its uncertainty, use /fit."""
    assumptions: AssumptionsOut | None
    """The prior on H, and the range of H drawn. Null for a `model` that holds no uncertainty."""
    n_bounded: int
    """Values that were raised to `lower_bound`."""
    warnings: Warnings


def _plan(request: SimulateRequest, limits: Limits) -> Plan:
    limits.require("max_series_length", request.n, "n", "/n")
    chunks = Chunks(request.n_paths, request.n)
    chunks.require(limits)
    request.check_source(limits)
    if request.model and request.series:
        raise PfarError(
            "invalid-option",
            "Give `model` or `series`, not both. For paths that continue a record, use /forecast.",
        )
    seconds = request.source_seconds(limits)
    return Plan(seconds + request.n * request.n_paths * SECONDS_A_VALUE, chunks.count)


def _calendar(request: SimulateRequest, prepared: Part) -> Calendar:
    return request.steps()[0]


def _prepare(request: SimulateRequest) -> Part:
    generator = request.generator()
    return request.prepared(generator, *generator.size_warnings(request.n_paths))


def _compute(request: SimulateRequest, prepared: Part, index: int) -> Part:
    paths, notes = request.draw(prepared, index)
    return {"paths": paths, **notes}


def _render(request: SimulateRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    seen = []

    def blocks() -> Iterator[np.ndarray]:
        for part in parts:
            seen.append({name: value for name, value in part.items() if name != "paths"})
            yield part["paths"]

    yield b'{"paths":'
    yield from tables.json_rows(blocks())
    dates = date_texts(_calendar(request, prepared).dates(request.n))
    rest = {"seed": request.seed, "dates": dates} | request.notes(prepared, seen)
    yield b"," + to_json(rest)[1:]


def _render_csv(request: SimulateRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    """A row a step, and a column a path."""
    calendar = _calendar(request, prepared)
    names = [f"path_{path + 1}" for path in range(request.n_paths)]
    yield tables.csv_line(tables.step_header(calendar) + names)
    size = max(1, tables.VALUES_IN_PIECE // max(request.n_paths, 8))
    with tables.spooled(part["paths"].T for part in parts) as spool:
        for first in range(0, request.n, size):
            stop = min(first + size, request.n)
            values = np.hstack(list(spool.rows(first, stop)))
            yield tables.csv_rows(tables.step_labels(calendar, first, stop), values)


SIMULATE = Operation(
    name="simulate",
    path="/simulate",
    summary="Draw synthetic records",
    description="Exact paths, stationary from the first value, in the data's units. Given "
    "only a `series`, or a `model` from /fit with `automatic`, each path draws its own "
    "parameters. With "
    "`Accept: text/csv` the result is a table with a row a step and a column a path.",
    request=SimulateRequest,
    response=SimulateResponse,
    example=lambda: {
        "model": example_generator(),
        "start": "2030-01-01",
        "n": 24,
        "n_paths": 2,
        "seed": 1,
    },
    plan=_plan,
    prepare=_prepare,
    compute=_compute,
    render=_render,
    formats={CSV: _render_csv, **simulation_formats(_calendar, SimulateRequest.notes)},
    notes=SimulateRequest.notes,
)
