"""POST /compare"""

from collections.abc import Iterator, Sequence
from typing import Annotated

from pydantic import Field

from pfar_engine import FitOptions, PfarError, Transform
from pfar_engine.studies.backtest import MOST_ORIGINS, backtest, training_length
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import filter_seconds, forecaster_seconds
from service.operations.declaration import Operation, Part, Plan, to_json
from service.operations.schemas.base import Input, Output, Positive, Warnings, blame, plain
from service.operations.schemas.model import ModelOut
from service.operations.schemas.options import FitOptionsIn, TransformChoice
from service.operations.schemas.series import SeriesIn

# None is the automatic forecaster.
_BUILT_IN = {
    "pfar": FitOptionsIn(),
    "par": FitOptionsIn(hurst=0.5),
    "far": FitOptionsIn(coefficients="constant"),
    "auto": None,
    "climatology": FitOptionsIn(order=0, hurst=0.5),
}
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Candidate(Input):
    """A named way to forecast."""

    name: Name
    """Yours, or `pfar`, `par`, `far`, `auto` or `climatology`."""
    fit: FitOptionsIn | None = None
    """Its fit options. Leave them out to get the built-in candidate of that name."""


class CompareRequest(Input):
    """A record, and the candidates to try on it."""

    series: SeriesIn
    """The record."""
    transform: TransformChoice | None = None
    """For each candidate that has none of its own. If left out: none, and `auto` chooses."""
    horizon: Positive | None = None
    """Leads to score. If left out, one cycle, and at most 12."""
    train_fraction: float = Field(default=0.7, gt=0, le=1)
    """The share of the record that is fitted. 1 gives the paper's in-sample comparison alone."""
    candidates: (
        Annotated[list[Candidate], Field(min_length=1, fail_fast=True)]
        | Annotated[dict[Name, FitOptionsIn | None], Field(min_length=1)]
        | None
    ) = None
    """A list, or an object of fit options by name. The five built-in ones if left out."""


class InSampleScores(Output):
    """Of the one-step forecast's mean over the training period, in the data's units."""

    rmse: float | None
    """Root mean square error."""
    mae: float | None
    """Mean absolute error."""


class OutOfSampleScores(Output):
    """By lead, over forecasts from each origin in the test period, in the data's units."""

    rmse: list[float | None]
    """Root mean square error of the mean."""
    mae: list[float | None]
    """Mean absolute error of the median."""
    crps: list[float | None]
    """Continuous ranked probability score of the whole distribution. Lower is better."""
    coverage: list[float | None]
    """The share of values inside the central 90% interval."""
    n_forecasts: list[int]
    """Forecasts that had a value to be scored against."""


class CandidateResult(Output):
    """One candidate. It saw the training period alone."""

    name: str
    """As in the request."""
    model: ModelOut
    """Fitted to the training period."""
    aic: float
    """On the training period."""
    bic: float
    """On the training period."""
    n_train: int
    """Steps in the training period."""
    in_sample: InSampleScores
    """On the training period."""
    out_of_sample: OutOfSampleScores | None
    """On the rest; null if there is none."""
    warnings: Warnings


class CompareResponse(Output):
    """The candidates' scores."""

    candidates: list[CandidateResult]
    """In the order of the request."""
    warnings: Warnings


def _candidates(request: CompareRequest) -> list[tuple[str, FitOptions | Transform | None]]:
    given = request.candidates or dict.fromkeys(_BUILT_IN)
    pairs = given.items() if isinstance(given, dict) else [(c.name, c.fit) for c in given]
    transform = request.transform.build() if request.transform else None
    candidates: dict[str, FitOptions | Transform | None] = {}
    for name, options in pairs:
        if name in candidates or not (options or name in _BUILT_IN):
            raise PfarError(
                "invalid-option",
                f"Candidate {name!r} needs a name of its own, and fit options unless it is one "
                f"of {', '.join(_BUILT_IN)}.",
                "/candidates",
            )
        chosen = options or _BUILT_IN[name]
        automatic = transform if isinstance(transform, Transform) else None
        candidates[name] = chosen.options(transform=transform) if chosen else automatic
    return list(candidates.items())


def _horizon(request: CompareRequest, period: int) -> int:
    return request.horizon or min(period, 12)


def _plan(request: CompareRequest, limits: Limits) -> Plan:
    series = request.series.checked(limits)
    horizon = _horizon(request, series.period)
    limits.require("max_horizon", horizon, "horizon", "/horizon")
    count = len(request.candidates or _BUILT_IN)
    limits.require("max_candidates", count, "The number of candidates", "/candidates")
    with blame("/train_fraction"):
        share = training_length(series, horizon, request.train_fraction) / len(series)
    seconds = 0.0
    for _, candidate in _candidates(request):
        if isinstance(candidate, Transform):
            with blame("/series/values"):
                candidate.apply(series)
        options = candidate if isinstance(candidate, FitOptions) else None
        seconds += share * forecaster_seconds(series, options, limits, "/candidates")
    forecasts = min(len(series) * (1 - share), MOST_ORIGINS) * min(horizon + 8, 200)
    scoring = filter_seconds(32 * len(series) + 128 * forecasts)
    return Plan(seconds + count * scoring, count)


def _compute(request: CompareRequest, prepared: Part, index: int) -> Part:
    name, candidate = _candidates(request)[index]
    series = request.series.build()
    horizon = _horizon(request, series.period)
    try:
        result = backtest(series, candidate, horizon=horizon, train_fraction=request.train_fraction)
    except PfarError as error:
        message = f"Candidate {name!r}, on the training period: {error.message}"
        raise PfarError(error.code, message) from error
    document: Part = plain({"name": name} | vars(result) | {"model": result.model.to_dict()})
    return document


def _render(request: CompareRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    candidates = list(parts)
    warnings = [
        {"code": warning["code"], "message": f"Candidate {each['name']!r}: {warning['message']}"}
        for each in candidates
        for warning in each["warnings"]
    ]
    yield to_json({"candidates": candidates, "warnings": warnings})


COMPARE = Operation(
    name="compare",
    path="/compare",
    summary="Compare models in and out of sample",
    description="Fits each candidate to the first part of the record, and scores its forecasts "
    "from every later origin. Nothing from the test period reaches a fit.",
    request=CompareRequest,
    response=CompareResponse,
    example=lambda: {"series": example_series(), "transform": {"kind": "log"}, "horizon": 6},
    plan=_plan,
    compute=_compute,
    render=_render,
)
