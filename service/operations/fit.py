"""POST /fit"""

from typing import Any

from pydantic import Field

from pfar_engine import Fit, FitOptions, PfarError
from pfar_engine.inference.estimation import fit
from pfar_engine.inference.fitting import Checks
from pfar_engine.inference.options import Method
from pfar_engine.inference.specification import resolve
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import estimate_seconds, filter_seconds
from service.operations.declaration import Operation, Part, Plan
from service.operations.schemas import fit_results
from service.operations.schemas.base import Output, Warnings, plain
from service.operations.schemas.covariates import (
    CovariateEstimateOut,
    Covariates,
    build_covariates,
    checked_covariates,
)
from service.operations.schemas.model import ModelOut
from service.operations.schemas.options import FitOptionsIn
from service.operations.schemas.series import SeriesIn


class FitSettings(FitOptionsIn):
    """Fit options, and what the response holds."""

    fit: FitOptionsIn | None = None
    """The same options in an object, as every other route takes them."""
    diagnostics: bool = True
    """Whether to check the fit. Leaving the checks out saves time, but also leaves out the warnings
    that rest on them, such as `level-shift`."""
    residuals: bool = False
    """Whether the diagnostics hold the whitened residuals."""

    def options(self, **defaults: Any) -> FitOptions:
        """Those at the top, and those in `fit`."""
        names = set(FitOptionsIn.model_fields)
        top = self.model_dump(include=names, exclude_defaults=True)
        nested = self.fit.model_dump(exclude_defaults=True) if self.fit else {}
        for name in (name for name in nested if top.get(name, nested[name]) != nested[name]):
            message = f"`{name}` is given twice, with different values. Give it once."
            raise PfarError("invalid-option", message, f"/fit/{name}")
        return FitOptionsIn.model_validate(top | nested).options(**defaults)


class FitRequest(FitSettings):
    """A series, and how to fit it."""

    series: SeriesIn
    """The record."""
    covariates: Covariates


class FitResponse(Output):
    """A fitted model, with its precision and its diagnostics."""

    model: ModelOut
    """The estimate. With `automatic`, it holds its uncertainty too."""
    method: Method
    """The estimator."""
    n_observed: int
    """Values that are not missing."""
    n_parameters: int
    """Estimated parameters, as AIC and BIC count them."""
    harmonics: int | None
    """The Fourier pairs that were given or chosen; null if the seasons are free."""
    log_likelihood: float
    """The exact log-density of the observed values at `model`, in the data's units."""
    aic: float
    """Akaike's criterion. Lower is better."""
    bic: float
    """The Bayesian criterion. Lower is better."""
    standard_errors: fit_results.StandardErrors
    """Of each parameter, as suits the method."""
    intervals: fit_results.Intervals
    """Of each parameter, at `level`."""
    level: float = 0.95
    """The intervals' confidence level."""
    initial: fit_results.InitialEstimate | None
    """For the paper's methods."""
    hurst_profile: fit_results.HurstProfile | None
    """Null with `automatic`, and for the paper's methods without diagnostics."""
    diagnostics: fit_results.Diagnostics | None
    """Null if they were declined."""
    covariates: list[CovariateEstimateOut] = Field(default=[])
    """Each covariate's coefficients and their errors. Present if covariates were given."""
    warnings: Warnings


def fit_document(result: Fit, *, residuals: bool = False) -> Part:
    fields = vars(result) | {"model": result.model.to_dict()}
    if result.diagnostics and not residuals:
        fields["diagnostics"] = vars(result.diagnostics) | {"residuals": None}
    if not result.covariates:
        del fields["covariates"]
    document: Part = plain(fields)
    return document


def _plan(request: FitRequest, limits: Limits) -> Plan:
    series = request.series.checked(limits)
    specification = resolve(
        request.options(), "fit", checked_covariates(request.covariates, limits)
    )
    seconds = estimate_seconds(series, specification, limits, "/fit" if request.fit else "")
    return Plan(seconds + filter_seconds(len(series)))


def _compute(request: FitRequest, prepared: Part, index: int) -> Part:
    checks: Checks = "diagnostics" if request.diagnostics or request.residuals else "none"
    covariates = build_covariates(request.covariates)
    result = fit(request.series.build(), request.options(), covariates, checks)
    return fit_document(result, residuals=request.residuals)


FIT = Operation(
    name="fit",
    path="/fit",
    summary="Fit a model to a series",
    description="Estimates a PFAR model with standard errors, intervals and diagnostics. Gaps are "
    "handled exactly. The `model` in the response goes unchanged into every other operation. "
    "To plan with it, give `automatic`: it then holds its uncertainty, and /simulate draws the "
    "same paths from it as from the series.",
    request=FitRequest,
    response=FitResponse,
    example=lambda: {"series": example_series(), "automatic": True},
    plan=_plan,
    compute=_compute,
    reports_progress=True,
)
