"""`fit`: from a series to a model, with its precision and its diagnostics."""

import math
from dataclasses import replace

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.inference.diagnostics.fit_warnings import fit_warnings
from pfar_engine.inference.diagnostics.low_frequency import (
    LowFrequencyChecks,
    planning_warnings,
    portmanteau_warning,
)
from pfar_engine.inference.diagnostics.residuals import Diagnostics, diagnose
from pfar_engine.inference.estimators.adjusted import AdjustedProfile
from pfar_engine.inference.estimators.ascent import ROUGH, Problem
from pfar_engine.inference.estimators.censored_fit import censors, fit_censored
from pfar_engine.inference.estimators.intervals import wald_intervals
from pfar_engine.inference.estimators.maximum_likelihood import (
    Evidence,
    maximum_likelihood,
    weigh_hurst,
)
from pfar_engine.inference.estimators.paper.aggregate_step import aggregate_step
from pfar_engine.inference.estimators.paper.initial import initial
from pfar_engine.inference.estimators.paper.one_step import one_step
from pfar_engine.inference.estimators.paper.subseries import subseries
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.selection import checked_record, choose
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit, HurstProfile
from pfar_engine.likelihood.density import ill_conditioned, log_likelihood
from pfar_engine.model import Model
from pfar_engine.numerics import progress
from pfar_engine.series import Series

# The methods that start from GPH. `mle` and `reml` search the profile of H instead.
_PAPER_METHODS = {"initial": initial, "one_step": one_step, "subseries": subseries}


def fit(
    series: Series,
    options: FitOptions | None = None,
    *,
    diagnostics: bool = True,
    check_low_frequency: bool = True,
) -> Fit:
    """Fit a model. Without `diagnostics`, the paper's methods leave out the profile of H too.

    The warnings that rest on the diagnostics are given unless `check_low_frequency` is off too.
    """
    options = options or FitOptions()
    if censors(series, options):
        return fit_censored(
            series, options, fit, diagnostics=diagnostics, check_low_frequency=check_low_frequency
        )
    choices = (options.transform == "auto") + (options.order == "auto")
    with progress.stage(0.3 * choices, steps=1 + 35 * choices):
        problem = build_problem(series, options)
    with progress.stage(1, steps=24):
        return fit_problem(
            series,
            problem,
            options,
            diagnostics=diagnostics,
            check_low_frequency=check_low_frequency,
        )[0]


def build_problem(series: Series, options: FitOptions) -> Problem:
    """Check the series, and make the automatic choices."""
    if options.transform != "auto":
        options.transform.apply(series)  # an error then counts steps from the series' own start
    trimmed = series.trimmed()
    if (options.level_shifts or options.trend) and series.calendar.start is None:
        # Their indices count from the series' own start.
        trimmed = series.window(0, int(series.observed.argmax()) + len(trimmed))
    transform, design = choose(trimmed, options)
    record = checked_record(trimmed, transform, design, options)
    return Problem(record, design, restricted=options.method == "reml")


def fit_problem(
    series: Series,
    problem: Problem,
    options: FitOptions,
    *,
    diagnostics: bool,
    check_low_frequency: bool = True,
) -> tuple[Fit, Profile | None]:
    record, design, transform = problem.record, problem.design, problem.record.transform
    adjusted: Evidence | None = None
    with np.errstate(all="ignore"):
        if options.method in _PAPER_METHODS:
            on_sums = options.method == "one_step" and options.likelihood == "aggregate"
            estimate = (aggregate_step if on_sums else _PAPER_METHODS[options.method])(
                problem, options
            )
            if diagnostics:
                adjusted = AdjustedProfile(Profile(problem, options, tolerance=ROUGH))
        else:
            adjusted = weigh_hurst(problem, options, thorough=diagnostics)
            estimate = maximum_likelihood(adjusted, options)
    model, errors = estimate.model, estimate.standard_errors
    if not np.isfinite(
        np.hstack([*errors.phi, errors.hurst, errors.sigma, errors.mean, errors.level_changes])
    ).all():
        raise ill_conditioned()
    intervals = estimate.intervals or wald_intervals(model, errors, options)
    value = log_likelihood(model, record.series)
    count = design.n_parameters + (options.hurst is None)
    if options.transform == "auto":
        count += (transform.power is not None) + (transform.shift != 0)
    pairs = max(design.phi_pairs, design.sigma_pairs or 0, design.mean_pairs or 0)
    checks: Diagnostics | None = None
    unsafe: list[Notice] = []
    if adjusted and diagnostics:
        checks, unsafe = _check(series, model, adjusted, options)
    elif check_low_frequency:
        unsafe = planning_warnings(series, model, hurst_estimated=options.hurst is None)
    result = Fit(
        model=model,
        method=options.method,
        n_observed=series.n_observed,
        n_parameters=count,
        harmonics=options.harmonics if design.is_free(pairs) or not pairs else pairs,
        log_likelihood=value,
        aic=2 * count - 2 * value,
        bic=math.log(series.n_observed) * count - 2 * value,
        standard_errors=errors,
        intervals=intervals,
        initial=estimate.initial,
        diagnostics=checks,
        hurst_profile=_trace(adjusted) if adjusted else None,
        level=options.level,
        warnings=[
            *series.warnings,
            *estimate.warnings,
            *fit_warnings(record, model, intervals.hurst, options),
            *unsafe,
        ],
    )
    return result, adjusted.plain if adjusted else None


def _check(
    series: Series, model: Model, evidence: Evidence, options: FitOptions
) -> tuple[Diagnostics, list[Notice]]:
    slow, tests = LowFrequencyChecks(series, model), diagnose(series, model, evidence, options)
    warnings = slow.warnings(hurst_estimated=options.hurst is None)
    warnings += portmanteau_warning(tests.portmanteau, series.n_observed)
    return replace(tests, level_shift=slow.level_shift, trend=slow.trend), warnings


def _trace(adjusted: Evidence) -> HurstProfile:
    plain = adjusted.plain
    hursts = [point.hurst for point in plain.points]
    values = [point.value for point in plain.points]
    return HurstProfile(hursts, values, [max(values) - adjusted.fall(hurst) for hurst in hursts])
