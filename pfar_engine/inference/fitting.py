"""A fit by the options' estimator, with its standard errors and its diagnostics."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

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
from pfar_engine.inference.estimators.censored_fit import Imputed, censors, pooled
from pfar_engine.inference.estimators.checks import checked_record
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
from pfar_engine.inference.estimators.selection import choose
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit, HurstProfile, criteria
from pfar_engine.likelihood.density import ill_conditioned, log_likelihood
from pfar_engine.model import Model
from pfar_engine.numerics import progress
from pfar_engine.series import Series, with_warnings

# How far a fit is checked: not at all, as far as its warnings need, or with every test.
Checks = Literal["none", "warnings", "diagnostics"]

# The methods that start from GPH. `mle` and `reml` search the profile of H instead.
_PAPER_METHODS = {"initial": initial, "one_step": one_step, "subseries": subseries}


class Fitted(NamedTuple):
    """A fit to one record, or to one imputation of a dry record."""

    fit: Fit
    problem: Problem
    options: FitOptions
    profile: Profile | None


def build_problem(series: Series, options: FitOptions) -> Problem:
    """Check the series, and make the choices that the options leave open."""
    if options.transform != "auto":
        options.transform.apply(series)  # an error then counts steps from the series' own start
    trimmed = fitted_span(series, options)
    transform, design = choose(trimmed, options)
    record = checked_record(trimmed, transform, design, options)
    return Problem(record, design, restricted=options.method == "reml")


def fitted_span(series: Series, options: FitOptions) -> Series:
    """The series without the missing values at its ends, unless indices count from its start."""
    trimmed = series.trimmed()
    if (options.level_shifts or options.trend) and series.calendar.start is None:
        return series.window(0, int(series.observed.argmax()) + len(trimmed))
    return trimmed


def fit_by_options(
    series: Series,
    options: FitOptions,
    checks: Checks,
    build: Callable[[Series, FitOptions], Problem] = build_problem,
    imputed: Imputed | None = None,
) -> tuple[Fit, list[Fitted]]:
    """The fit, and those that it pools: one for each imputation of a dry record, or itself."""

    def fit_one(record: Series, options: FitOptions, checks: Checks) -> Fitted:
        choices = (options.transform == "auto") + (options.order == "auto")
        with progress.stage(0.3 * choices, steps=1 + 35 * choices):
            problem = build(record, options)
        with progress.stage(1, steps=24):
            return fit_problem(record, problem, options, checks)

    if imputed is None and censors(series, options):
        imputed = Imputed.of(series, options)
    if imputed is None:
        only = fit_one(series, options, checks)
        return only.fit, [only]
    # Imputed values are not the user's, so nothing is said of them.
    first = fit_one(with_warnings(imputed.records[0], []), imputed.options, checks)
    each = [first, *(fit_one(r, imputed.like(first.fit), "none") for r in imputed.records[1:])]
    return pooled(series, options, imputed.transform, [one.fit for one in each]), each


def fit_problem(series: Series, problem: Problem, options: FitOptions, checks: Checks) -> Fitted:
    """The options' estimator on this problem. The paper's trace H only for the diagnostics."""
    diagnostics = checks == "diagnostics"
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
    if not np.isfinite([errors.hurst, *errors.flat()]).all():
        raise ill_conditioned()
    intervals = estimate.intervals or wald_intervals(model, errors, options)
    count = design.n_parameters + (options.hurst is None)
    if options.transform == "auto":
        count += (transform.power is not None) + (transform.shift != 0)
    pairs = max(design.phi_pairs, design.sigma_pairs or 0, design.mean_pairs or 0)
    tests: Diagnostics | None = None
    unsafe: list[Notice] = []
    if adjusted and diagnostics:
        tests, unsafe = _check(series, model, adjusted, options)
    elif checks == "warnings":
        unsafe = planning_warnings(series, model, hurst_estimated=options.hurst is None)
    result = Fit(
        model=model,
        method=options.method,
        harmonics=options.harmonics if design.is_free(pairs) or not pairs else pairs,
        **criteria(log_likelihood(model, record.series), count, series.n_observed),
        standard_errors=errors,
        intervals=intervals,
        initial=estimate.initial,
        diagnostics=tests,
        hurst_profile=_trace(adjusted) if adjusted else None,
        level=options.level,
        warnings=[
            *series.warnings,
            *estimate.warnings,
            *fit_warnings(record, model, intervals.hurst, options),
            *unsafe,
        ],
    )
    return Fitted(result, problem, options, adjusted.plain if adjusted else None)


def _check(
    series: Series, model: Model, evidence: Evidence, options: FitOptions
) -> tuple[Diagnostics, list[Notice]]:
    slow = LowFrequencyChecks(series, model)
    tests = diagnose(series, model, evidence.plain.problem.design, options, evidence)
    warnings = slow.warnings(hurst_estimated=options.hurst is None)
    warnings += portmanteau_warning(tests.portmanteau, series.n_observed)
    return replace(tests, level_shift=slow.level_shift, trend=slow.trend), warnings


def _trace(adjusted: Evidence) -> HurstProfile:
    plain = adjusted.plain
    hursts = [point.hurst for point in plain.points]
    values = [point.value for point in plain.points]
    return HurstProfile(hursts, values, [max(values) - adjusted.fall(hurst) for hurst in hursts])
