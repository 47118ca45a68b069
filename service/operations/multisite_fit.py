"""POST /multisite/fit"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field

from pfar_engine import Model, Notice, PfarError
from pfar_engine.generation.paths import simulate
from pfar_engine.inference.specification import resolve
from pfar_engine.multisite.basin import Basin
from pfar_engine.multisite.calibration import LONGEST_PERIOD, simulated_paths
from pfar_engine.multisite.draws import FIELDS, Draws
from pfar_engine.multisite.fitting import Dependence, MultisiteFit, join_sites
from pfar_engine.multisite.site_fit import SiteFit, SiteFitter
from pfar_engine.numerics import progress
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import estimate_seconds
from service.operations.declaration import Operation, Part, Plan
from service.operations.schemas.base import Input, Output, Warnings, plain
from service.operations.schemas.multisite import (
    MultisiteModelOut,
    SiteSeriesIn,
    blame_site,
    build_basin,
    checked_basin,
)
from service.operations.schemas.options import FitOptionsIn, options_of

# Jobs store their chunks, so this is part of the stored format. A chunk takes about as long as
# the join, which keeps a job's progress even.
_VALUES_IN_CHUNK = 100_000


class BasinFitting(Input):
    """How a basin's records are fitted."""

    fit: FitOptionsIn | None = None
    """Options for every site. If left out, each site gets the automatic generator."""
    parameter_uncertainty: bool | None = None
    """The model keeps draws of its parameters, H included. By default, only under the automatic
    generator."""
    dependence: Dependence = "year"
    """`year` matches the correlations of steps, years and five-year totals; `step` only the
    first."""

    def fitter(self, basin: Basin) -> SiteFitter:
        return SiteFitter(
            basin, resolve(options_of(self.fit), "generate", (), self.parameter_uncertainty)
        )

    def seconds(self, given: Basin, limits: Limits) -> float:
        """Also refuses a site that its options or the limits rule out."""
        fitter = self.fitter(given)
        basin, automatic = fitter.modelled, fitter.specification.automatic
        sites, period = len(basin.names), basin.calendar.period
        seconds = sites * (period * 3e-4 + sites * (3.5e-4 + basin.length * 1e-8))
        for index, name in enumerate(basin.names):
            with blame_site(index, name):
                one = estimate_seconds(*fitter.inputs(name), limits, "/fit")
            seconds += one + fitter.n_draws * (1e-4 if automatic else 1e-3 + one / 40)
        if self.dependence == "year" and sites > 1 and period <= LONGEST_PERIOD:
            a_path = (basin.length + 300) * 5e-7 + sites * period * 2.5e-7
            seconds += sites * (simulated_paths(basin) * a_path + period**2 * 8e-5)
        return seconds

    def fitted(self, basin: Basin) -> Part:
        """The whole fit at once, as /multisite/fit replies."""
        fitter = self.fitter(basin)
        with progress.stage(0.3):
            parts = [part for part, _ in fitter.fit_each(basin.names)]
        return _reply(join_sites(fitter, parts, self.dependence))

    def require_no_fitting(self) -> None:
        """For a request that has a stored model."""
        if self.fit or self.parameter_uncertainty is not None:
            raise PfarError(
                "invalid-option",
                "`fit` and `parameter_uncertainty` say how to fit the records. Leave them out, or "
                "leave `model` out.",
            )


class MultisiteFitRequest(BasinFitting):
    """The records of a basin."""

    sites: list[SiteSeriesIn] = Field(min_length=1, fail_fast=True)
    """All at one time step. /series with `all_columns` returns them in this form."""


class MultisiteFitResponse(Output):
    """The joint model."""

    model: MultisiteModelOut
    """The estimate."""
    correlation_error: float
    """The mean absolute gap between the model's same-step cross-correlations and the records'."""
    warnings: Warnings


def _chunks(request: MultisiteFitRequest, basin: Basin) -> list[list[str]]:
    """Each chunk's sites. There are none where the fit is one piece, as in release 1.0.0."""
    if request.dependence == "step":
        return []
    basin = request.fitter(basin).modelled
    count = min(-(-basin.length * len(basin.names) // _VALUES_IN_CHUNK), len(basin.names))
    return [basin.names[index::count] for index in range(count)]


def _plan(request: MultisiteFitRequest, limits: Limits) -> Plan:
    basin = checked_basin(request.sites, limits)
    count = len(_chunks(request, basin))
    return Plan(request.seconds(basin, limits), max(count, 1), joins=count > 0)


def _compute(request: MultisiteFitRequest, prepared: Part, index: int) -> Part:
    basin = build_basin(request.sites)
    if not (chunks := _chunks(request, basin)):
        return request.fitted(basin)
    part: Part = {}
    for name, (site, _) in zip(
        chunks[index], request.fitter(basin).fit_each(chunks[index]), strict=True
    ):
        place = basin.names.index(name)
        part[f"model {place}"], part[f"warnings {place}"] = (
            site.model.to_dict(),
            plain(site.warnings),
        )
        part[f"steps {place}"] = np.array([site.anomalies, site.residuals])
        if site.draws:
            part |= {f"{field} {place}": getattr(site.draws, field) for field in FIELDS}
    return part


def _finish(request: MultisiteFitRequest, prepared: Part, parts: Sequence[Part]) -> Part:
    stored = {key: value for part in parts for key, value in part.items()}

    def site(place: int) -> SiteFit:
        tables = [stored[key] for field in FIELDS if (key := f"{field} {place}") in stored]
        anomalies, residuals = stored[f"steps {place}"]
        warnings = [Notice(**each) for each in stored[f"warnings {place}"]]
        model = Model.from_dict(stored[f"model {place}"])
        return SiteFit(model, Draws(*tables) if tables else None, anomalies, residuals, warnings)

    sites = [site(place) for place in range(len(request.sites))]
    return _reply(join_sites(request.fitter(build_basin(request.sites)), sites, request.dependence))


def _reply(result: MultisiteFit) -> Part:
    return {
        "model": result.model.to_dict(),
        "correlation_error": result.correlation_error,
        "warnings": plain(result.warnings),
    }


def example_sites() -> dict[str, Any]:
    river = example_series(30)
    share = simulate(Model([0.5], 0.6, sigma=0.02, mean=0.25), len(river["values"]), seed=1)
    tributary = river | {"values": (share.paths[0] * river["values"]).round(1).tolist()}
    sites = {"Delaware at Trenton": river, "An invented tributary": tributary}
    return {"sites": [{"name": name, "series": series} for name, series in sites.items()]}


MULTISITE_FIT = Operation(
    name="multisite_fit",
    path="/multisite/fit",
    summary="Fit several sites at once",
    description="A PFAR model for each site, joined so that the sites are as correlated as their "
    "records over steps, years and five years.",
    request=MultisiteFitRequest,
    response=MultisiteFitResponse,
    example=example_sites,
    plan=_plan,
    compute=_compute,
    finish=_finish,
    reports_progress=True,
)
