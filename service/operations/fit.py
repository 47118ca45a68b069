"""POST /fit"""

from pydantic import Field

from pfar_engine import Fit
from pfar_engine.inference.covariates.fitting import fit_with
from pfar_engine.inference.fitting import fit
from pfar_engine.inference.options import Method
from service.examples import example_series
from service.limits import Limits
from service.operations.costs import filter_seconds, fit_seconds
from service.operations.declaration import Operation, Part, Plan
from service.operations.driven import driven_fit_seconds, fit_options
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

    diagnostics: bool = True
    """Whether to check the fit. Leaving the checks out saves time, but also leaves out the warnings
    that rest on them, such as `level-shift`."""
    residuals: bool = False
    """Whether the diagnostics hold the whitened residuals."""


class FitRequest(FitSettings):
    """A series, and how to fit it."""

    series: SeriesIn
    """The record."""
    covariates: Covariates


class FitResponse(Output):
    """A fitted model, with its precision and its diagnostics."""

    model: ModelOut
    """The estimate."""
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
    """Null only for the paper's methods without diagnostics."""
    diagnostics: fit_results.Diagnostics | None
    """Null if they were declined."""
    covariates: list[CovariateEstimateOut] = Field(default=[])
    """Each covariate's coefficients and their errors. Present if covariates were given."""
    warnings: Warnings


def fit_document(result: Fit, *, residuals: bool = False) -> Part:
    fields = vars(result) | {"model": result.model.to_dict()}
    if result.diagnostics and not residuals:
        fields["diagnostics"] = vars(result.diagnostics) | {"residuals": None}
    document: Part = plain(fields)
    return document


def _plan(request: FitRequest, limits: Limits) -> Plan:
    series = request.series.checked(limits)
    if covariates := checked_covariates(request.covariates, limits):
        options = fit_options(request, driven=True)
        return Plan(driven_fit_seconds(series, covariates, options, limits))
    return Plan(fit_seconds(series, request.options(), limits) + filter_seconds(len(series)))


def _compute(request: FitRequest, prepared: Part, index: int) -> Part:
    checks = request.diagnostics or request.residuals
    if covariates := build_covariates(request.covariates):
        fitted = fit_with(request.series.build(), covariates, fit_options(request, driven=True))
        return fit_document(fitted.result(diagnostics=checks), residuals=request.residuals)
    result = fit(
        request.series.build(), request.options(), diagnostics=checks, check_low_frequency=False
    )
    return fit_document(result, residuals=request.residuals)


FIT = Operation(
    name="fit",
    path="/fit",
    summary="Fit a model to a series",
    description="Estimates a PFAR model with standard errors, intervals and diagnostics. Gaps are "
    "handled exactly. The `model` in the response goes unchanged into every other operation.",
    request=FitRequest,
    response=FitResponse,
    example=lambda: {"series": example_series(), "transform": {"kind": "log"}},
    plan=_plan,
    compute=_compute,
    reports_progress=True,
)
