"""POST /multisite/fit"""

from typing import Any

from pydantic import Field

from pfar_engine import FitOptions, Model, PfarError
from pfar_engine.multisite.fitting import align, fit_sites
from pfar_engine.simulation import simulate
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import fit_seconds
from service.operations.declaration import Operation, Part, Plan
from service.operations.schemas.base import Input, Output, Warnings, blame, plain
from service.operations.schemas.multisite import MultisiteModelOut, SiteName, require_sites
from service.operations.schemas.options import FitOptionsIn
from service.operations.schemas.series import SeriesIn


class SiteSeriesIn(Input):
    """One site's record."""

    name: SiteName
    series: SeriesIn
    """Its span and gaps may differ from the other sites'."""


class MultisiteFitRequest(Input):
    """The records of a basin."""

    sites: list[SiteSeriesIn] = Field(min_length=1, fail_fast=True)
    """All at one time step. /series with `all_columns` returns them in this form."""
    fit: FitOptionsIn | None = None
    """Options for every site. If left out, order 1 with transform `auto`."""


class MultisiteFitResponse(Output):
    """The joint model."""

    model: MultisiteModelOut
    """The estimate."""
    correlation_error: float
    """The mean absolute gap between the model's same-step cross-correlations and the records'."""
    warnings: Warnings


def _options(request: MultisiteFitRequest) -> FitOptions:
    return request.fit.options() if request.fit else FitOptions(transform="auto")


def _plan(request: MultisiteFitRequest, limits: Limits) -> Plan:
    require_sites([site.name for site in request.sites], limits, "/sites")
    sites, seconds, options = {}, 0.0, _options(request)
    for index, site in enumerate(request.sites):
        series = sites[site.name] = site.series.checked(limits, f"/sites/{index}/series")
        try:
            seconds += fit_seconds(series, options, limits, "/fit")
        except PfarError as error:
            message = f"Site {site.name!r}: {error.message}"
            raise PfarError(error.code, message, f"/sites/{index}") from error
    with blame("/sites"):
        offsets = align(sites)
    span = max(offsets[name] + len(series) for name, series in sites.items())
    limits.require("max_series_length", span, "The steps that the sites span together", "/sites")
    limits.require("max_fit_bytes", 64 * span * len(sites), "The fit's working memory, in bytes,")
    return Plan(seconds + len(sites) * (series.period * 3e-4 + len(sites) * (1e-3 + span * 1e-8)))


def _compute(request: MultisiteFitRequest, prepared: Part, index: int) -> Part:
    result = fit_sites({s.name: s.series.build() for s in request.sites}, _options(request))
    return {
        "model": result.model.to_dict(),
        "correlation_error": result.correlation_error,
        "warnings": plain(result.warnings),
    }


def _example() -> dict[str, Any]:
    river = example_series(30)
    share = simulate(Model([0.5], 0.6, sigma=0.02, mean=0.25), len(river["values"]), seed=1)
    tributary = river | {"values": (share.paths[0] * river["values"]).round(1).tolist()}
    sites = {"Delaware at Trenton": river, "An invented tributary": tributary}
    return {"sites": [{"name": name, "series": series} for name, series in sites.items()]}


MULTISITE_FIT = Operation(
    name="multisite_fit",
    path="/multisite/fit",
    summary="Fit several sites at once",
    description="A PFAR model for each site, joined by the correlation of their innovations.",
    request=MultisiteFitRequest,
    response=MultisiteFitResponse,
    example=_example,
    plan=_plan,
    compute=_compute,
)
