"""POST /forecast"""

from collections.abc import Sequence

from pydantic import Field

from pfar_engine import FitOptions, Forecast, Model, PfarError, Series
from pfar_engine.covariates import Covariate, check, matched
from pfar_engine.forecasting.forecast import checked_horizon, forecast
from pfar_engine.forecasting.results import PROBABILITIES
from pfar_engine.forecasting.totals import PlacedSpan, place
from pfar_engine.inference.posteriors.distribution import LONG_RECORD
from pfar_engine.inference.posteriors.profile import MEMBERS_WITH_COVARIATES
from pfar_engine.inference.posteriors.sample import MOST_MEMBERS
from pfar_engine.inference.specification import resolve
from pfar_engine.likelihood.joint import require_joint_size
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import estimate_seconds, filter_seconds, joint_seconds
from service.operations.declaration import Operation, Part, Plan
from service.operations.ensembles import SECONDS_A_VALUE, Chunks
from service.operations.exports import FORECAST_FORMATS, forecast_notes
from service.operations.schemas.base import (
    Count,
    Input,
    Output,
    Positive,
    Probability,
    Seed,
    Warnings,
    blame,
    plain,
)
from service.operations.schemas.covariates import (
    CovariateEffectOut,
    Covariates,
    build_covariates,
    checked_covariates,
)
from service.operations.schemas.model import ModelIn, ModelOut
from service.operations.schemas.options import AutomaticRule, FitOptionsIn, options_of
from service.operations.schemas.series import SeriesIn, date_texts
from service.operations.schemas.totals import (
    LeadRange,
    TotalForecast,
    by_probability,
    total_document,
)


class ForecastRequest(Input):
    """A record, and how far to look ahead."""

    series: SeriesIn
    """The record so far, gaps included."""
    horizon: Positive | None = None
    """Steps to forecast. If left out, as far as `totals` reach."""
    covariates: Covariates
    model: ModelIn | None = None
    """A stored model. Its parameters are taken as known, unless it was fitted with `automatic`."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit. With neither, many models are averaged automatically."""
    probabilities: list[Probability] = Field(default=list(PROBABILITIES), max_length=199)
    """The quantiles to return."""
    totals: list[LeadRange] = Field(default=[], max_length=100)
    """Ranges of leads or dates whose sum is forecast too, such as the April to July volume."""
    n_paths: Count = 0
    """Conditional paths to draw."""
    seed: Seed = None
    automatic_rule: AutomaticRule = "1.1"


class Quantile(Output):
    """One quantile at every lead."""

    probability: float
    """The chance of a lower value."""
    values: list[float]
    """By lead."""


class SeasonalRangeOut(Output):
    """By lead, the record's values in that season. Null for a season that was never observed."""

    minimum: list[float | None]
    """The least."""
    lower: list[float | None]
    """A tenth of them are below it."""
    median: list[float | None]
    """Half are below it."""
    upper: list[float | None]
    """A tenth are above it."""
    maximum: list[float | None]
    """The greatest."""


class ForecastResponse(Output):
    """The distribution of the next values, in the data's units."""

    mean: list[float | None]
    """By lead; null where a negative Box-Cox power makes it infinite."""
    standard_deviation: list[float | None]
    """By lead; null likewise."""
    quantiles: list[Quantile]
    """One for each of `probabilities`."""
    totals: list[TotalForecast]
    """One for each range that was asked for."""
    dates: list[str] | None
    """Each lead's first day, if the series has dates."""
    paths: list[list[float]]
    """One list a conditional path."""
    seed: int
    """Repeats the paths. Nothing else depends on it."""
    model: ModelOut
    """The given model, or the best of those that were averaged."""
    dry_probability: list[float] | None = None
    """By lead, the chance of exactly 0. Null unless the transform is Box-Cox with no shift."""
    history: SeasonalRangeOut | None = None
    """What each lead's season has been like, to set the forecast against."""
    covariates: list[CovariateEffectOut] = Field(default=[])
    """Each covariate's coefficients, and how far it moved the forecast."""
    warnings: Warnings


def _source(request: ForecastRequest) -> Model | FitOptions | None:
    if request.model and request.fit:
        raise PfarError("invalid-option", "Give `model` or `fit`, not both.")
    if request.model:
        return request.model.build()
    return options_of(request.fit, request.automatic_rule)


def _plan(request: ForecastRequest, limits: Limits) -> Plan:
    series = request.series.checked(limits)
    covariates = checked_covariates(request.covariates, limits)
    limits.require("max_horizon", request.horizon or 1, "horizon", "/horizon")
    spans = [place(total.build(), series) for total in request.totals]
    horizon = checked_horizon(request.horizon, request.probabilities, spans)
    limits.require("max_horizon", horizon, "The horizon that the totals need", "/totals")
    Chunks(request.n_paths, horizon).require(limits)
    values = request.n_paths * horizon
    limits.require("max_series_length", values, "n_paths × horizon", "/n_paths")
    if request.model:
        request.model.checked(limits, covariates=True)
    seconds = forecast_seconds(series, horizon, _source(request), covariates, spans, limits)
    is_exact = request.model and not request.model.posterior
    quantiles = 0 if is_exact else 128 * horizon * len(request.probabilities)
    return Plan(seconds + values * SECONDS_A_VALUE + filter_seconds(quantiles))


def forecast_seconds(
    series: Series,
    horizon: int,
    source: Model | FitOptions | None,
    covariates: Sequence[Covariate],
    spans: Sequence[PlacedSpan],
    limits: Limits,
) -> float:
    """Without the paths. Also refuses a source or covariates that do not suit the series."""
    seconds = 0.004 * max([0, *(span.last_lead for span in spans)])
    if isinstance(source, Model):
        with blame("/series"):
            source.require_calendar(series.calendar)
            source.transform.apply(series, allow_dry=True)
        check(matched(source, covariates), series.calendar, len(series) + horizon)
        models = MOST_MEMBERS if source.posterior else 1
    else:
        specification = resolve(source, "forecast", covariates)
        seconds += estimate_seconds(series, specification, limits, "/fit")
        is_large = not specification.automatic and series.n_observed <= LONG_RECORD
        models = MEMBERS_WITH_COVARIATES if covariates else 128 if is_large else 32
    together = [span.unknown.size for span in spans if span.has_gaps]
    require_joint_size(max(together, default=0), "/totals")
    if covariates:
        require_joint_size(horizon, "/horizon")
        together.append(horizon)
    passes = sum(joint_seconds(len(series), len(covariates), size) for size in together)
    steps = len(series) + 10 * horizon
    return seconds + models * filter_seconds(steps) + (models + len(covariates)) * passes


def forecast_document(result: Forecast) -> Part:
    """The reply, as plain data. Its paths are left empty."""
    probabilities = result.probabilities
    fields = {name: getattr(result, name) for name in ForecastResponse.model_fields} | {
        "quantiles": by_probability(probabilities, result.quantiles, "values"),
        "totals": [total_document(total, probabilities) for total in result.totals],
        "dates": date_texts(result.dates),
        "model": result.model.to_dict(),
        "paths": [],
    }
    document: Part = plain(fields)
    return document


def _compute(request: ForecastRequest, prepared: Part, index: int) -> Part:
    result = forecast(
        request.series.build(),
        request.horizon,
        _source(request),
        covariates=build_covariates(request.covariates),
        probabilities=request.probabilities,
        totals=[total.build() for total in request.totals],
        n_paths=request.n_paths,
        seed=request.seed,
    )
    document = forecast_document(result)
    return document | {"paths": result.paths} if request.n_paths else document


FORECAST = Operation(
    name="forecast",
    path="/forecast",
    summary="Forecast a series",
    description="The distribution of the next values given the whole record. It carries the "
    "uncertainty of the fitted parameters, unless `model` holds none. "
    "`covariates` such as snow sharpen it, and `totals` give a season's outlook.",
    request=ForecastRequest,
    response=ForecastResponse,
    example=lambda: {
        "series": example_series(),
        "horizon": 12,
        "totals": [{"first_lead": 4, "last_lead": 7}],
    },
    plan=_plan,
    compute=_compute,
    formats=FORECAST_FORMATS,
    notes=forecast_notes,
)
