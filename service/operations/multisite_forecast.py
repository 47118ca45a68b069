"""POST /multisite/forecast"""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from pfar_engine import Calendar, Model, Notice
from pfar_engine.files.writing.export import Export
from pfar_engine.forecasting.results import PROBABILITIES
from pfar_engine.inference.posteriors.sample import MOST_MEMBERS
from pfar_engine.multisite.basin import Basin, about_site
from pfar_engine.multisite.forecasting import BasinForecaster, SiteInputs, SitePart
from pfar_engine.multisite.joint_paths import TOTAL_DRAWS, SitePredictive
from pfar_engine.numerics import progress
from service.limits import Limits
from service.operations import tables
from service.operations.costs import filter_seconds
from service.operations.declaration import CSV, Operation, Part, Plan, to_json
from service.operations.ensembles import SECONDS_A_VALUE, Chunks
from service.operations.exports import exchange_formats, forecast_export, forecast_notes, station_of
from service.operations.forecast import ForecastResponse, forecast_document, forecast_seconds
from service.operations.multisite_fit import example_sites
from service.operations.multisite_simulate import paths_csv
from service.operations.schemas.base import (
    Count,
    Input,
    Output,
    Positive,
    Probability,
    Seed,
    Warnings,
    plain,
)
from service.operations.schemas.covariates import Covariates, build_covariates, checked_covariates
from service.operations.schemas.multisite import (
    MultisiteModelIn,
    SiteName,
    SiteSeriesIn,
    blame_site,
    build_basin,
    checked_basin,
)
from service.operations.schemas.options import FitOptionsIn, options_of
from service.operations.schemas.totals import LeadRange, TotalForecast, total_document

_SITES_IN_CHUNK = 4  # jobs store their chunks, so this is part of the stored format
_MOST_FITTED_MEMBERS = 128


class SiteForecastIn(SiteSeriesIn):
    """One site's record, and the covariates that are its own, such as its snow."""

    covariates: Covariates


class SitesRange(LeadRange):
    """Consecutive steps to sum over some sites, by leads or by dates, both ends included."""

    sites: Annotated[list[SiteName], Field(fail_fast=True)] | None = None
    """The sites to sum; all if left out. A gauge below another includes its water."""


class MultisiteForecastRequest(Input):
    """The records of a basin, and how far to look ahead."""

    sites: list[SiteForecastIn] = Field(min_length=1, fail_fast=True)
    """All at one time step. Lead 1 follows the last step of the one that ends last."""
    horizon: Positive | None = None
    """Steps to forecast. If left out, as far as `totals` reach."""
    covariates: Covariates
    model: MultisiteModelIn | None = None
    """As /multisite/fit returns it. It takes no covariates."""
    fit: FitOptionsIn | None = None
    """Instead of `model`: how to fit each site. With neither, the choices are automatic."""
    probabilities: list[Probability] = Field(default=list(PROBABILITIES), max_length=199)
    """The quantiles to return."""
    totals: list[SitesRange] = Field(default=[], max_length=100)
    """Sums over sites and steps to forecast too, such as a reservoir system's spring inflow."""
    n_paths: Count = 0
    """Joint futures to draw."""
    seed: Seed = None


class SiteForecast(ForecastResponse):
    """One site, as /forecast gives it. Path i of every site belongs to the same future."""

    name: str
    """As in the request."""


class SitesTotalForecast(TotalForecast):
    """The distribution of a sum over sites and steps."""

    sites: list[str]
    """Those that were summed."""


class MultisiteForecastResponse(Output):
    """The joint distribution of the sites' next values, in the data's units."""

    sites: list[SiteForecast]
    """In the order of the request."""
    totals: list[SitesTotalForecast]
    """One for each that was asked for."""
    dates: list[str] | None
    """Each lead's first day, if the series have dates."""
    seed: int
    """Repeats the paths. Nothing else depends on it."""
    warnings: Warnings


def _forecaster(request: MultisiteForecastRequest, basin: Basin) -> BasinForecaster:
    shared, inputs = build_covariates(request.covariates), {}
    for site in request.sites:
        covariates = [*build_covariates(site.covariates), *shared]
        inputs[site.name] = SiteInputs(covariates, options_of(request.fit))
    return BasinForecaster(
        basin,
        request.horizon,
        request.model.build() if request.model else None,
        inputs=inputs,
        probabilities=request.probabilities,
        totals=[vars(total.build()) | {"sites": total.sites} for total in request.totals],
        n_paths=request.n_paths,
    )


def _plan(request: MultisiteForecastRequest, limits: Limits) -> Plan:
    basin, sites = checked_basin(request.sites, limits), len(request.sites)
    limits.require("max_horizon", request.horizon or 1, "horizon", "/horizon")
    checked_covariates(request.covariates, limits)
    for index, site in enumerate(request.sites):
        pointer, count = (
            f"/sites/{index}/covariates",
            len(site.covariates) + len(request.covariates),
        )
        limits.require("max_covariates", count, "The number of a site's covariates", pointer)
        checked_covariates(site.covariates, limits, pointer)
    model = request.model.checked(limits) if request.model else None
    forecaster = _forecaster(request, basin)
    horizon, reach = forecaster.horizon, forecaster.reach
    limits.require("max_horizon", horizon, "The horizon that the totals need", "/totals")
    Chunks(request.n_paths, horizon * sites).require(limits)
    values = request.n_paths * horizon * sites
    limits.require("max_series_length", values, "n_paths × horizon × sites", "/n_paths")
    members = (MOST_MEMBERS if model.draws else 1) if model else _MOST_FITTED_MEMBERS
    # Twice over, and a chunk's share must fit in a stored part.
    held = 16 * members * reach**2 * max(sites, 4 * _SITES_IN_CHUNK)
    limits.require("max_fit_bytes", held, "The joint forecast's memory, in bytes,", "/horizon")
    seconds = values * SECONDS_A_VALUE + sites * members * reach**2 * 1e-7
    for index, (name, own) in enumerate(forecaster.inputs.items()):
        series, source = forecaster.record(name), model.sites[name] if model else own.options
        with blame_site(index, name):
            seconds += forecast_seconds(series, horizon, source, own.covariates, (), limits)
        quantiles = horizon * len(request.probabilities)
        seconds += members * filter_seconds(quantiles + len(series) * bool(model))
    draws, joined = TOTAL_DRAWS * bool(request.totals) + request.n_paths, sites * min(reach, 12)
    seconds += draws * sites * max(reach, 12) * (2e-7 + (reach + joined) * 2e-10) + joined**3 * 1e-9
    return Plan(seconds, -(-sites // _SITES_IN_CHUNK), joins=True)


def _compute(request: MultisiteForecastRequest, prepared: Part, index: int) -> Part:
    forecaster = _forecaster(request, build_basin(request.sites))
    part: Part = {}
    places = range(len(request.sites))[index * _SITES_IN_CHUNK :][:_SITES_IN_CHUNK]
    for place in places:
        with progress.stage(1 / (places.stop - place)):
            result, site = forecaster.site(request.sites[place].name)
        own = {"reply": forecast_document(result), "moments": site.moments, "errors": site.errors}
        own |= {"centres": site.predictive.centres, "responses": site.predictive.responses}
        part |= {f"{key} {place}": value for key, value in own.items()}
    return part


def _finish(request: MultisiteForecastRequest, prepared: Part, parts: Sequence[Part]) -> Part:
    stored = {key: value for part in parts for key, value in part.items()}
    replies, own, warnings = [], [], []
    for place, site in enumerate(request.sites):
        keys = ("reply", "centres", "responses", "moments", "errors")
        reply, centres, responses, moments, errors = (stored[f"{key} {place}"] for key in keys)
        predictive = SitePredictive(Model.from_dict(reply["model"]).transform, centres, responses)
        own.append(SitePart(predictive, moments, errors))
        replies.append({"name": site.name} | reply | {"seed": request.seed})
        warnings += about_site(site.name, (Notice(**each) for each in reply["warnings"]))
    joined = _forecaster(request, build_basin(request.sites)).join(own, request.seed or 0)
    return {
        "sites": replies,
        "totals": [total_document(total, request.probabilities) for total in joined.totals],
        "dates": replies[0]["dates"],
        "seed": request.seed,
        "warnings": plain([*warnings, *joined.warnings]),
        "paths": joined.paths,
    }


def _reply(finished: Part) -> Part:
    """With the paths, which a part holds as one array, given out to the sites."""
    pairs = zip(finished["sites"], np.ascontiguousarray(finished["paths"]), strict=True)
    sites = [site | {"paths": paths if paths.size else []} for site, paths in pairs]
    return {name: finished[name] for name in MultisiteForecastResponse.model_fields} | {
        "sites": sites
    }


def _calendar(request: MultisiteForecastRequest) -> Calendar:
    basin = build_basin(request.sites)
    return basin.calendar.after(basin.length)


def _render_csv(
    request: MultisiteForecastRequest, prepared: Part, parts: Sequence[Part]
) -> Iterator[bytes]:
    """The paths, as /multisite/simulate gives them. Without any, a row for each site and lead."""
    calendar, sites, paths = _calendar(request), parts[0]["sites"], parts[0]["paths"]
    if request.n_paths:
        yield from paths_csv(calendar, [site["name"] for site in sites], paths.shape[2], [paths])
        return
    names = ["mean", "standard_deviation", *(f"q{each}" for each in request.probabilities)]
    yield tables.csv_line(["site", *tables.step_header(calendar), *names])
    labels = tables.step_labels(calendar, 0, paths.shape[2])
    for site in sites:
        columns = [
            site["mean"],
            site["standard_deviation"],
            *(q["values"] for q in site["quantiles"]),
        ]
        rows = zip(labels, *columns, strict=True)
        yield b"".join(tables.csv_line([site["name"], *at.split(","), *row]) for at, *row in rows)


def _export(request: MultisiteForecastRequest, prepared: Part, parts: Sequence[Part]) -> Export:
    reply = _reply(parts[0])
    stations = [station_of(site.series, name=site.name) for site in request.sites]
    return forecast_export(reply, reply["sites"], stations, _calendar(request))


def _example() -> dict[str, Any]:
    return example_sites() | {"horizon": 6, "totals": [{"first_lead": 1, "last_lead": 6}]}


MULTISITE_FORECAST = Operation(
    name="multisite_forecast",
    path="/multisite/forecast",
    summary="Forecast several sites together",
    description="Each site's forecast, with or without covariates, and what separate forecasts "
    "cannot give: joint paths, and totals over sites and leads.",
    request=MultisiteForecastRequest,
    response=MultisiteForecastResponse,
    example=_example,
    plan=_plan,
    compute=_compute,
    finish=_finish,
    render=lambda request, prepared, parts: iter([to_json(_reply(parts[0]))]),
    formats={CSV: _render_csv, **exchange_formats(_export)},
    notes=forecast_notes,
    reports_progress=True,
)
