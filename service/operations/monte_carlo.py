"""POST /monte-carlo"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from pydantic import Field

from pfar_engine import Notice, PfarError
from pfar_engine.evaluation.monte_carlo import Batch, Experiment
from pfar_engine.inference.options import Method
from service.examples import example_model
from service.limits import Limits
from service.operations.costs import sized_fit_seconds
from service.operations.declaration import Operation, Part, Plan, to_json
from service.operations.schemas.base import Input, Output, Positive, Seed, Warnings
from service.operations.schemas.model import ModelIn
from service.operations.schemas.options import FitOptionsIn


class MonteCarloRequest(Input):
    """A true model, and the estimators to study on it."""

    model: ModelIn
    """The truth."""
    sample_sizes: list[Positive] = Field(min_length=1, max_length=20)
    """Each counts observations, not cycles."""
    replications: Positive = 1000
    """Paths at each size. Every method sees the same ones."""
    methods: list[Method] | None = Field(default=None, min_length=1, max_length=5)
    """If left out, the method in `fit`."""
    fit: FitOptionsIn | None = None
    """Options for every method. The order and the transform are the truth's unless given."""
    seed: Seed = None


class ErrorHistogram(Output):
    """Of estimate minus truth. Both lists are empty if every fit failed."""

    edges: list[float]
    """Of the bins; one more than the counts."""
    counts: list[int]
    """Fits in each bin."""


class StudiedParameter(Output):
    """One parameter, over the fits that succeeded. A figure that does not exist is null."""

    name: str
    """`hurst`, `phi[season][lag]`, `sigma[season]` or `mean[season]`, counted from 1."""
    true: float
    """Its value in the model."""
    bias: float | None
    """The mean error."""
    bias_standard_error: float | None
    """The Monte Carlo error of `bias`."""
    rmse: float | None
    """The root mean square error."""
    rmse_standard_error: float | None
    """The Monte Carlo error of `rmse`."""
    coverage: float | None
    """The share of intervals that held the truth."""
    cramer_rao: float | None
    """The asymptotic bound on `rmse`. Null if the fit options fix it or exclude the truth."""
    histogram: ErrorHistogram
    """The errors' distribution."""


class FailureReason(Output):
    """Fits that were refused for one reason."""

    code: str
    """The error code."""
    count: int
    """How many."""
    example: str
    """The first one's message."""


class StudyCell(Output):
    """One method at one size."""

    method: Method
    """The estimator."""
    n: int
    """Observations in each path."""
    failures: int
    """Fits that were refused, and so are not in the figures."""
    failure_reasons: list[FailureReason]
    """Why."""
    parameters: list[StudiedParameter]
    """H, phi, and the sigmas and means that are estimated."""


class MonteCarloResponse(Output):
    """The study's results."""

    cells: list[StudyCell]
    """By size, then by method."""
    replications: int
    """Paths at each size."""
    seed: int
    """Repeats this result."""
    warnings: Warnings


def _experiments(request: MonteCarloRequest, n: int) -> list[Experiment]:
    model = request.model.build()
    options = (request.fit or FitOptionsIn()).options(
        order=[len(row) for row in model.phi], transform=model.transform
    )
    return [
        Experiment(model, n, replace(options, method=method), request.seed or 0)
        for method in request.methods or [options.method]
    ]


def _chunk_starts(request: MonteCarloRequest, n: int) -> range:
    """About a second's replications each. Jobs store their chunks, so this rule must not change."""
    weight = len(request.methods or [None]) * (len(request.model.phi) + 6) * (n + 1500)
    return range(0, request.replications, max(1, 4_000_000 // weight))


def _plan(request: MonteCarloRequest, limits: Limits) -> Plan:
    period = request.model.checked(limits).period
    limits.require("max_replications", request.replications, "replications", "/replications")
    limits.require("max_series_length", max(request.sample_sizes), "A sample size", "/sample_sizes")
    for name in ("sample_sizes", "methods"):
        items = getattr(request, name) or []
        if len(set(items)) < len(items):
            raise PfarError(
                "invalid-option", f"{name} repeats an entry. List each once.", f"/{name}"
            )
    seconds = sum(
        sized_fit_seconds(n, period, False, experiment.options, limits, "/fit")
        for n in request.sample_sizes
        for experiment in _experiments(request, n)
    )
    chunks = sum(len(_chunk_starts(request, n)) for n in request.sample_sizes)
    return Plan(
        seconds * request.replications + 2e-7 * period**3 * len(request.sample_sizes), chunks
    )


def _compute(request: MonteCarloRequest, prepared: Part, index: int) -> Part:
    for n in request.sample_sizes:
        starts = _chunk_starts(request, n)
        if index < len(starts):
            break
        index -= len(starts)
    part: Part = {}
    for experiment in _experiments(request, n):
        method, first = experiment.options.method, starts[index]
        batch = experiment.replicate(first, min(starts.step, starts.stop - first))
        part |= {f"{method}.{field}": value for field, value in batch._asdict().items()}
        if first == 0:
            part[f"{method}.bounds"] = experiment.cramer_rao()
    return part


def _batches(parts: Sequence[Part], indices: range, method: str) -> Iterator[Batch]:
    for index in indices:
        part = parts[index]
        yield Batch(*(part[f"{method}.{field}"] for field in Batch._fields))


def _render(request: MonteCarloRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    cells, indices = [], range(0)
    for n in request.sample_sizes:
        indices = range(indices.stop, indices.stop + len(_chunk_starts(request, n)))
        for experiment in _experiments(request, n):
            method = experiment.options.method
            bounds = parts[indices.start][f"{method}.bounds"]
            cells.append(experiment.summarise(partial(_batches, parts, indices, method), bounds))
    warnings = [
        Notice(
            "failed-fits",
            f"{cell.failures:,} of {request.replications:,} fits by {cell.method} at "
            f"n = {cell.n:,} failed, and are not in its figures. See failure_reasons.",
        )
        for cell in cells
        if cell.failures
    ]
    rest = {"replications": request.replications, "seed": request.seed, "warnings": warnings}
    yield to_json({"cells": cells} | rest)


MONTE_CARLO = Operation(
    name="monte_carlo",
    path="/monte-carlo",
    summary="Study estimators by simulation",
    description="Simulates from a model and fits each path. Reports bias, RMSE, interval coverage "
    "and the errors' histogram beside the Cramér–Rao bound. Large studies go to the job route.",
    request=MonteCarloRequest,
    response=MonteCarloResponse,
    example=lambda: {
        "model": example_model(),
        "sample_sizes": [500],
        "replications": 50,
        "methods": ["one_step", "mle"],
        "fit": {"mean": "zero", "sigma": 1},
        "seed": 1,
    },
    plan=_plan,
    compute=_compute,
    render=_render,
)
