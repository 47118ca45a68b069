"""POST /compare"""

from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from pfar_engine import FitOptions, PfarError
from pfar_engine.covariates import Covariate
from pfar_engine.evaluation.backtest import MOST_ORIGINS, backtest, training_length
from pfar_engine.inference.posteriors.profile import MEMBERS_WITH_COVARIATES
from pfar_engine.inference.specification import resolve
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import estimate_seconds, filter_seconds, joint_seconds
from service.operations.declaration import Operation, Part, Plan, to_json
from service.operations.schemas.base import Input, Output, Positive, Warnings, blame, plain
from service.operations.schemas.covariates import Covariates, build_covariates, checked_covariates
from service.operations.schemas.model import ModelOut
from service.operations.schemas.options import (
    AutomaticRule,
    ChosenTransform,
    FitOptionsIn,
    options_of,
)
from service.operations.schemas.series import SeriesIn

# None is the automatic forecaster.
_BUILT_IN = {
    "pfar": FitOptionsIn(order=1),
    "par": FitOptionsIn(order=1, hurst=0.5),
    "far": FitOptionsIn(order=1, coefficients="constant"),
    "auto": None,
    "climatology": FitOptionsIn(order=0, hurst=0.5),
}
_WITH_COVARIATES = "covariates"  # the automatic forecaster again; the other built-in ones use none
Name = Annotated[str, Field(min_length=1, max_length=200)]


class Candidate(Input):
    """A named way to forecast."""

    name: Name
    """Yours, or `pfar`, `par`, `far`, `auto`, `climatology` or `covariates`."""
    fit: FitOptionsIn | None = None
    """Its fit options. Leave them out to get the built-in candidate of that name."""
    covariates: Annotated[list[Name], Field(max_length=100)] | None = None
    """The names of those it uses. If left out, all; but none for the five plain built-in ones."""


class CompareRequest(Input):
    """A record, and the candidates to try on it."""

    series: SeriesIn
    """The record."""
    covariates: Covariates
    transform: ChosenTransform = None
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
    """A list, or an object of fit options by name. If left out, the built-in ones."""
    automatic_rule: AutomaticRule = "1.1"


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


class _Entrant(NamedTuple):
    name: str
    source: FitOptions | None
    covariates: list[Covariate]


def _listed(request: CompareRequest) -> list[Candidate]:
    given = request.candidates or dict.fromkeys(
        [*_BUILT_IN, *[_WITH_COVARIATES] * bool(request.covariates)]
    )
    if isinstance(given, list):
        return given
    return [Candidate(name=name, fit=options) for name, options in given.items()]


def _entrants(request: CompareRequest, covariates: Sequence[Covariate]) -> list[_Entrant]:
    transform = request.transform.build() if request.transform else None
    built_in = [*_BUILT_IN, *[_WITH_COVARIATES] * bool(covariates)]
    entrants: dict[str, _Entrant] = {}
    for candidate in _listed(request):
        name, own = candidate.name, _covariates_of(candidate, covariates)
        if name in entrants or not (candidate.fit or name in built_in or own):
            raise _invalid(
                f"Candidate {name!r} needs a name of its own, and fit options unless it is one "
                f"of {', '.join(built_in)}."
            )
        chosen = candidate.fit or _BUILT_IN.get(name)
        source = options_of(chosen, request.automatic_rule, transform=transform)
        entrants[name] = _Entrant(name, source, own)
    if covariates and not any(entrant.covariates for entrant in entrants.values()):
        raise _invalid(f"No candidate uses the covariates. Add the candidate {_WITH_COVARIATES!r}.")
    return list(entrants.values())


def _covariates_of(candidate: Candidate, covariates: Sequence[Covariate]) -> list[Covariate]:
    if candidate.covariates is None:
        is_plain = candidate.name in _BUILT_IN and not candidate.fit
        return [] if is_plain else list(covariates)
    for name in set(candidate.covariates) - {covariate.name for covariate in covariates}:
        raise PfarError(
            "unknown-covariate",
            f"Candidate {candidate.name!r} uses {name!r}, which is not among `covariates`. Correct "
            "the name.",
            "/candidates",
        )
    return [covariate for covariate in covariates if covariate.name in candidate.covariates]


def _invalid(message: str) -> PfarError:
    return PfarError("invalid-option", message, "/candidates")


def _horizon(request: CompareRequest, period: int) -> int:
    return request.horizon or min(period, 12)


def _plan(request: CompareRequest, limits: Limits) -> Plan:
    series = request.series.checked(limits)
    horizon = _horizon(request, series.period)
    limits.require("max_horizon", horizon, "horizon", "/horizon")
    covariates = checked_covariates(request.covariates, limits)
    count = len(request.candidates or _listed(request))
    limits.require("max_candidates", count, "The number of candidates", "/candidates")
    with blame("/train_fraction"):
        share = training_length(series, horizon, request.train_fraction) / len(series)
    seconds = 0.0
    forecasts = min(len(series) * (1 - share), MOST_ORIGINS) * min(horizon + 8, 200)
    for _, candidate, own in _entrants(request, covariates):
        specification = resolve(candidate, "forecast", own)
        seconds += share * estimate_seconds(series, specification, limits, "/candidates")
        if own:
            seconds += MEMBERS_WITH_COVARIATES * joint_seconds(len(series) + forecasts, len(own))
    scoring = filter_seconds(32 * len(series) + 128 * forecasts)
    return Plan(seconds + count * scoring, count)


def _compute(request: CompareRequest, prepared: Part, index: int) -> Part:
    name, candidate, own = _entrants(request, build_covariates(request.covariates))[index]
    series = request.series.build()
    horizon = _horizon(request, series.period)
    try:
        result = backtest(
            series,
            candidate,
            covariates=own,
            horizon=horizon,
            train_fraction=request.train_fraction,
        )
    except PfarError as error:
        message = f"Candidate {name!r}, on the training period: {error.message}"
        raise PfarError(error.code, message) from error
    document: Part = plain({"name": name} | vars(result) | {"model": result.model.to_dict()})
    return document


def _render(request: CompareRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    candidates = list(parts)
    warnings = [
        warning | {"message": f"Candidate {each['name']!r}: {warning['message']}"}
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
