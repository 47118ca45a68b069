"""POST /forecast"""

from pydantic import Field

from pfar_engine import FitOptions, Model, PfarError
from pfar_engine.forecasting import PROBABILITIES, check_request, forecast
from pfar_engine.numerics.arrays import Floats
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import filter_seconds, forecaster_seconds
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
from service.operations.schemas.model import ModelIn, ModelOut
from service.operations.schemas.options import FitOptionsIn
from service.operations.schemas.series import SeriesIn, date_texts


class LeadRange(Input):
    """Consecutive leads, both ends included. Lead 1 follows the series' last step."""

    first_lead: Positive
    """The first lead in the total."""
    last_lead: Positive
    """The last lead in the total."""


class ForecastRequest(Input):
    """A record, and how far to look ahead."""

    series: SeriesIn
    """The record so far, gaps included."""
    horizon: Positive
    """Steps to forecast."""
    model: ModelIn | None = None
    """A stored model, whose parameters are taken as known."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit. With neither, many models are averaged automatically."""
    probabilities: list[Probability] = Field(default=list(PROBABILITIES), max_length=199)
    """The quantiles to return."""
    totals: list[LeadRange] = Field(default=[], max_length=100)
    """Ranges of leads whose sum is forecast too, such as the April to July volume."""
    n_paths: Count = 0
    """Conditional paths to draw."""
    seed: Seed = None


class Quantile(Output):
    """One quantile at every lead."""

    probability: float
    """The chance of a lower value."""
    values: list[float]
    """By lead."""


class TotalQuantile(Output):
    """One quantile of a total."""

    probability: float
    """The chance of a lower total."""
    value: float
    """In the data's units, summed over the leads."""


class TotalForecast(Output):
    """The distribution of the sum over a range of leads."""

    first_lead: int
    """The first lead in the total."""
    last_lead: int
    """The last lead in the total."""
    mean: float | None
    """Null where it is infinite."""
    standard_deviation: float | None
    """Null where it is infinite."""
    quantiles: list[TotalQuantile]
    """One for each of `probabilities`."""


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
    warnings: Warnings


def _source(request: ForecastRequest) -> Model | FitOptions | None:
    if request.model and request.fit:
        raise PfarError("invalid-option", "Give `model` or `fit`, not both.")
    if request.model:
        return request.model.build()
    return request.fit.options() if request.fit else None


def _ranges(request: ForecastRequest) -> list[tuple[int, int]]:
    return [(total.first_lead, total.last_lead) for total in request.totals]


def _plan(request: ForecastRequest, limits: Limits) -> Plan:
    series, horizon = request.series.checked(limits), request.horizon
    limits.require("max_horizon", horizon, "horizon", "/horizon")
    Chunks(request.n_paths, horizon).require(limits)
    values = request.n_paths * horizon
    limits.require("max_series_length", values, "n_paths × horizon", "/n_paths")
    check_request(horizon, request.probabilities, _ranges(request))
    if request.model:
        request.model.checked(limits)
    source, models = _source(request), 1
    seconds = values * SECONDS_A_VALUE + 0.004 * max((b for _, b in _ranges(request)), default=0)
    if isinstance(source, Model):
        with blame("/series"):
            source.require_calendar(series.calendar)
            source.transform.apply(series)
    else:
        seconds += forecaster_seconds(series, source, limits, "/fit")
        models = 128 if series.n_observed <= 5000 else 32
    steps = len(series) + horizon * (10 + len(request.probabilities))
    return Plan(seconds + models * filter_seconds(steps))


def _compute(request: ForecastRequest, prepared: Part, index: int) -> Part:
    result = forecast(
        request.series.build(),
        request.horizon,
        _source(request),
        probabilities=request.probabilities,
        totals=_ranges(request),
        n_paths=request.n_paths,
        seed=request.seed,
    )

    def by_probability(name: str, quantiles: Floats) -> list[Part]:
        pairs = zip(request.probabilities, quantiles.tolist(), strict=True)
        return [{"probability": probability, name: item} for probability, item in pairs]

    fields = {name: getattr(result, name) for name in ForecastResponse.model_fields} | {
        "quantiles": by_probability("values", result.quantiles),
        "totals": [
            vars(total) | {"quantiles": by_probability("value", total.quantiles)}
            for total in result.totals
        ],
        "dates": date_texts(result.dates),
        "model": result.model.to_dict(),
    }
    document: Part = plain(fields | {"paths": []})
    return document | {"paths": result.paths} if request.n_paths else document


FORECAST = Operation(
    name="forecast",
    path="/forecast",
    summary="Forecast a series",
    description="The distribution of the next values given the whole record. With `model` it is "
    "exact for that model. Otherwise it also carries the uncertainty of the fitted parameters.",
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
    csv_notes=forecast_notes,
)
