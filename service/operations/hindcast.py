"""POST /hindcast"""

from collections.abc import Iterator, Sequence
from datetime import date

from pydantic import Field

from pfar_engine import Notice, Series
from pfar_engine.covariates import Covariate
from pfar_engine.evaluation.hindcast import PROBABILITIES, Hindcaster, Training
from pfar_engine.evaluation.hindcast_results import Hindcast, PastOutlook
from pfar_engine.inference.posteriors.profile import MEMBERS_WITH_COVARIATES
from pfar_engine.inference.specification import resolve
from service.examples import example_basin
from service.limits import Limits
from service.operations import tables
from service.operations.costs import estimate_seconds, filter_seconds, joint_seconds
from service.operations.declaration import CSV, Operation, Part, Plan, to_json
from service.operations.schemas.base import Input, Output, Probability, Warnings, plain
from service.operations.schemas.covariates import Covariates, build_covariates, checked_covariates
from service.operations.schemas.model import Month
from service.operations.schemas.options import FitOptionsIn, options_of
from service.operations.schemas.series import SeriesIn
from service.operations.schemas.totals import TotalQuantile, Weighting, Year, by_probability


class Season(Weighting):
    """The months whose total is forecast. It may run over the new year."""

    first_month: Month
    """From 1 to 12."""
    last_month: Month
    """Included. A season belongs to the year in which it ends."""


class HindcastRequest(Input):
    """A record, and the outlooks to make again for each of its years."""

    series: SeriesIn
    """The record: monthly, dekadal or daily, and with dates."""
    covariates: Covariates
    issue_months: list[Month] = Field(min_length=1, max_length=12)
    """An outlook is issued on the 1st of each, from the values dated before that day."""
    season: Season
    """What is forecast."""
    training: Training = "leave_one_out"
    """Fit to every other year, or to `earlier_years` alone, as was possible at the time."""
    first_year: Year | None = None
    """The first year to forecast. If left out, the first that can be, once a covariate begins."""
    last_year: Year | None = None
    """The last year to forecast."""
    fit: FitOptionsIn | None = None
    """How to fit. If left out, as /forecast does by itself."""
    probabilities: list[Probability] = Field(default=list(PROBABILITIES), max_length=199)
    """The quantiles to return."""


class PastOutlookOut(Output):
    """One year's outlook from one issue date, in the total's units."""

    year: int
    """In which the season ends."""
    issue_month: int
    """From 1 to 12."""
    issue_date: str
    """No value from this day to the season's end was used."""
    observed: float
    """The total that came."""
    quantiles: list[TotalQuantile]
    """The outlook: one for each of `probabilities`."""
    climatology: list[TotalQuantile]
    """The same quantiles of the training years' totals."""
    crps: float
    """The outlook's continuous ranked probability score. Lower is better."""
    climatology_crps: float
    """Climatology's."""
    pit: float
    """The chance that the outlook gave to a total below the observed one."""
    covered: bool
    """Whether the observed total lay between the 10% and 90% quantiles."""


class SkillOut(Output):
    """How good one issue month's outlooks were."""

    issue_month: int
    """From 1 to 12."""
    n_years: int
    """Outlooks scored."""
    crps: float
    """Their mean score."""
    climatology_crps: float
    """Climatology's mean score."""
    skill: float | None
    """1 − crps / climatology_crps: 0 is no gain, and 1 is perfect. Null if no year differs."""
    coverage: float
    """The share of years inside the 10 to 90% band. It should be near 0.8."""
    pit_histogram: list[int]
    """Years with `pit` in each tenth from 0 to 1. They should be about equal."""


class HindcastResponse(Output):
    """Past outlooks, and their skill."""

    forecasts: list[PastOutlookOut]
    """By year, then by issue date."""
    skill: list[SkillOut]
    """By issue month, earliest first."""
    warnings: Warnings


def _hindcaster(
    request: HindcastRequest,
    series: Series | None = None,
    covariates: Sequence[Covariate] | None = None,
) -> Hindcaster:
    season = request.season
    return Hindcaster(
        request.series.build() if series is None else series,
        request.issue_months,
        (season.first_month, season.last_month),
        build_covariates(request.covariates) if covariates is None else covariates,
        options_of(request.fit),
        request.training,
        request.first_year,
        request.last_year,
        season.volume,
        season.factor,
        request.probabilities,
    )


def _plan(request: HindcastRequest, limits: Limits) -> Plan:
    series, covariates = (
        request.series.checked(limits),
        checked_covariates(request.covariates, limits),
    )
    hindcaster = _hindcaster(request, series, covariates)
    years, issues = len(hindcaster.years), len(request.issue_months)
    limits.require("max_hindcast_years", years, "The number of years to forecast", "/first_year")
    seconds = estimate_seconds(
        series, resolve(hindcaster.options, "forecast", covariates), limits, "/fit"
    )
    if covariates:
        seconds += (
            MEMBERS_WITH_COVARIATES * joint_seconds(len(series), len(covariates)) + 0.02 * issues
        )
    else:
        seconds += issues * (0.03 + 128 * filter_seconds(len(series)))
    return Plan(years * seconds, years)


def _compute(request: HindcastRequest, prepared: Part, index: int) -> Part:
    hindcaster = _hindcaster(request)
    outlooks, warnings = hindcaster.outlooks(hindcaster.years[index])
    return {"outlooks": plain(outlooks), "warnings": plain(warnings)}


def _gathered(request: HindcastRequest, parts: Sequence[Part]) -> Hindcast:
    years = list(parts)
    outlooks = [
        PastOutlook(**each | {"issue_date": date.fromisoformat(each["issue_date"])})
        for year in years
        for each in year["outlooks"]
    ]
    warnings = [[Notice(**each) for each in year["warnings"]] for year in years]
    return _hindcaster(request).gathered(outlooks, warnings)


def _render(request: HindcastRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    result = _gathered(request, parts)
    forecasts = [
        vars(each)
        | {
            name: by_probability(request.probabilities, getattr(each, name))
            for name in ("quantiles", "climatology")
        }
        for each in result.forecasts
    ]
    yield to_json({"forecasts": forecasts, "skill": result.skill, "warnings": result.warnings})


def _render_csv(request: HindcastRequest, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    """A row a forecast."""
    names = ["year", "issue_date", "observed", "crps", "climatology_crps", "pit"]
    yield tables.csv_line(names + [f"q{each}" for each in request.probabilities])
    for part in parts:
        for each in part["outlooks"]:
            yield tables.csv_line([*(each[name] for name in names), *each["quantiles"]])


HINDCAST = Operation(
    name="hindcast",
    path="/hindcast",
    summary="Make past years' outlooks again, and score them",
    description="Forecasts a season's total for every past year, from a model that was fitted "
    "without that year, and compares the outlooks with climatology. Each year is one fit, so a "
    "long record needs the job route. With `Accept: text/csv` the result has a row a forecast.",
    request=HindcastRequest,
    response=HindcastResponse,
    example=lambda: (
        example_basin(15)
        | {
            "issue_months": [1, 4],
            "season": {"first_month": 4, "last_month": 7},
            "first_year": 2024,
        }
    ),
    plan=_plan,
    compute=_compute,
    render=_render,
    formats={CSV: _render_csv},
    notes=lambda request, _, parts: {"warnings": _gathered(request, parts).warnings},
)
