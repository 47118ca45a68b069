"""Laplace posteriors of a record: the automatic rules', and that of a short record's fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.diagnostics.fit_warnings import fit_warnings
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks, portmanteau_warning
from pfar_engine.inference.diagnostics.residuals import diagnose, portmanteau
from pfar_engine.inference.estimators.censored_fit import censors, dry_warnings
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.negatives import censors_negatives, floored
from pfar_engine.inference.estimators.shrinkage import (
    ShrunkProblem,
    check_shrunk,
    freest_design,
    shrunk_design,
)
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.estimators.transform_choice import by_seasonal_normals
from pfar_engine.inference.fitting import Checks, fitted_span
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.parameters import Interval
from pfar_engine.inference.posteriors.dry_spells import SPELLS_LENGTHENED, with_spells_of
from pfar_engine.inference.posteriors.laplace import Laplace
from pfar_engine.inference.posteriors.laplace_fit import laplace_of, shrunk_problems
from pfar_engine.inference.posteriors.mean_flow import with_mean_of
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.results import Fit, criteria
from pfar_engine.inference.specification import Specification
from pfar_engine.likelihood.density import log_likelihood
from pfar_engine.model import Model
from pfar_engine.series import Series

_DRAWING_HURST = 0.75  # under which values are drawn for dry steps
_GROSS_AUTOCORRELATION = 0.1  # the residuals' squared autocorrelations, summed over the lags
_FEWEST_CYCLES = 20
_FEWEST_VALUES_A_PARAMETER = 6


def automatic_posterior(series: Series, specification: Specification, checks: Checks) -> Posterior:
    """The posterior under the automatic rule, at the highest order that the record bears."""
    *higher, lowest = specification.orders(series)
    for order in higher:
        try:
            return _at_order(
                series, specification, replace(specification.options, order=order), checks
            )
        except PfarError:
            continue
    return _at_order(series, specification, replace(specification.options, order=lowest), checks)


def _at_order(
    series: Series, specification: Specification, options: FitOptions, checks: Checks
) -> Posterior:
    is_dry, given = censors(series, options), options.transform
    transform = None if given == "auto" or (is_dry and not given.censors) else given
    if transform:
        transform.apply(series, allow_dry=is_dry)  # an error then counts from the series' own start
    span, prior = fitted_span(series, options), specification.prior
    design = shrunk_design(span, options)
    check_shrunk(span, design)
    if censors_negatives(series, options):
        transform = replace(
            by_seasonal_normals(floored(span), design).transform, censors_negatives=True
        )
    normals = by_seasonal_normals(span, design, transform, censor_zeros=is_dry)
    hurst = float(np.clip(_DRAWING_HURST, prior.knots[0], prior.knots[-1]))
    problems = shrunk_problems(span, normals, design, prior, hurst, options.known_sigma)
    laplace = laplace_of(problems, normals.transform, prior)
    notes: list[Notice] = []
    if specification.is_generator and design.n_means and options.known_sigma is None:
        lengthened = with_spells_of(span, laplace)
        notes = [SPELLS_LENGTHENED] * (lengthened is not laplace)
        laplace = with_mean_of(span, lengthened)
    model = laplace.centre
    warnings = [*_warnings(series, problems[0].record, model, checks), *notes]
    if specification.is_generator:
        warnings += _short_record_warning(series)
    report = partial(_report, series, laplace, problems[0], options, checks)
    return Posterior(model, laplace, prior.hurst, warnings, report=report)


def _report(
    series: Series, laplace: Laplace, problem: ShrunkProblem, options: FitOptions, checks: Checks
) -> Fit:
    """The central model's fit, whose errors and intervals are the posterior's."""
    model, tests = laplace.centre, None
    if checks == "diagnostics":
        slow, tests = (
            LowFrequencyChecks(series, model),
            diagnose(series, model, problem.design, options, None),
        )
        tests = replace(tests, level_shift=slow.level_shift, trend=slow.trend)
    # A shrunk parameter counts as a part of one.
    count = round(problem.effective_parameters(laplace.knots[-1])) + (options.hurst is None)
    count += options.transform != model.transform and model.transform.power is not None
    errors, intervals = laplace.summary(options.level)
    return Fit(
        model=model,
        method="reml",
        harmonics=options.harmonics,
        **criteria(log_likelihood(model, series), count, series.n_observed),
        standard_errors=errors,
        intervals=intervals,
        initial=None,
        hurst_profile=None,
        diagnostics=tests,
        warnings=[],
        level=options.level,
    )


def is_short(n_observed: int, n_parameters: int) -> bool:
    """Whether flat priors would give some of a fit's draws absurd flows."""
    return n_observed < _FEWEST_VALUES_A_PARAMETER * n_parameters


def short_record_posterior(series: Series, specification: Specification, fit: Fit) -> Posterior:
    """The posterior of a model with the form of `fit`'s, whose phi and sigma are shrunk."""
    options, prior = specification.options, specification.short_record_prior
    span, orders = fitted_span(series, options), [len(lags) for lags in fit.model.phi]
    freest, harmonics = freest_design(span), fit.harmonics
    if not harmonics and not freest.is_free(freest.phi_pairs):
        harmonics = 0
    design = Design.of(replace(options, order=orders, harmonics=harmonics), series.period)
    may_choose = options.transform == "auto" and (censors(series, options) or span.values.all())
    normals = by_seasonal_normals(span, design, None if may_choose else fit.model.transform)
    hurst = float(np.clip(fit.model.hurst, 0.3, 0.8))
    problems = shrunk_problems(span, normals, design, prior, hurst, options.known_sigma)
    laplace = laplace_of(problems, normals.transform, prior)
    warnings = [*fit.warnings, *_short_record_warning(series)]
    report = partial(_report, series, laplace, problems[0], options, "none")
    return Posterior(laplace.centre, laplace, prior.hurst, warnings, report=report)


def _warnings(
    series: Series, record: StandardisedSeries, model: Model, checks: Checks
) -> Iterator[Notice]:
    yield from series.warnings
    yield from dry_warnings(series, model.transform)
    # A dry river is judged by an imputation, on the model's own scale.
    own, hurst = replace(model, transform=record.transform), model.hurst
    yield from fit_warnings(record, own, Interval(hurst, hurst), FitOptions(hurst=hurst))
    if checks == "none":
        return
    yield from LowFrequencyChecks(series, model).level_warnings()
    # The prior gives up some month-to-month fit on purpose, so only a gross failure is reported.
    test, n = portmanteau(series, model, with_hurst=False), series.n_observed
    if test and test.statistic - test.degrees_of_freedom > _GROSS_AUTOCORRELATION * n:
        yield from portmanteau_warning(test, n)


def _short_record_warning(series: Series) -> Iterator[Notice]:
    if series.n_observed < _FEWEST_CYCLES * series.period:
        cycles = "years" if series.calendar.frequency else "cycles"
        yield Notice(
            "short-record",
            f"The record has the values of only {series.n_observed / series.period:.3g} {cycles}. "
            "The seasons' parameters are drawn towards each other, and droughts longer than a few "
            f"{cycles} rest on assumptions more than on it. Expect a wide ensemble, and extend the "
            "record from a nearby gauge if you can.",
        )
