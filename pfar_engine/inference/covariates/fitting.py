"""A fit with covariates: the likeliest model, and the others that the record would support."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pfar_engine.covariates import Covariate, check
from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference import fitting
from pfar_engine.inference.covariates.equation import BridgedDesign, Equation, Inputs
from pfar_engine.inference.covariates.results import CovariateEstimate, CovariateFit
from pfar_engine.inference.covariates.scales import Seasonal, symmetric_transform
from pfar_engine.inference.covariates.var import CovariateVar
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks
from pfar_engine.inference.diagnostics.residuals import Diagnostics, diagnose
from pfar_engine.inference.estimators.adjusted import AdjustedProfile
from pfar_engine.inference.estimators.ascent import PRECISE, ROUGH, Point, Problem
from pfar_engine.inference.estimators.checks import check_record
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.selection import is_feasible
from pfar_engine.inference.estimators.shrinkage import ShrunkProblem, shrunk_design
from pfar_engine.inference.estimators.standard_errors import (
    covariance_given_hurst_variance,
    effect_errors,
    local_shape,
)
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.posteriors.forecaster import AutomaticFit, automatic_fit
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.inference.posteriors.uncertainty import UncertainFit
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.inference.results import Fit
from pfar_engine.likelihood import joint
from pfar_engine.likelihood.exogenous import ExogenousPart
from pfar_engine.model import Model
from pfar_engine.numerics.randomness import SEED_LIMIT, stream
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

AUTOMATIC = FitOptions(order="auto", transform="auto")
AUTO_ORDER = 2
DRAWS = 64
_POWER = 0.5
# An early melt leaves less for the next month, which a likelihood takes for a low H. That would
# then make a dry decade a sign of a wet year.
_PRIOR = HurstPrior(0.7, 0.08)
_SHARING_HURST = 4
_TRACE = 1e-30
_NOTABLE_DRY_SHARE = 0.05
_FEWEST_VALUES_A_PARAMETER = 4  # with fewer, phi and sigma are shrunk whatever the order


class _Driven(Problem):
    """`attach`, once set, adds the covariates to the models that this problem gives."""

    attach: Callable[[Model, Point], Model] | None = None

    def model(self, point: Point) -> Model:
        plain = super().model(point)
        return self.attach(plain, point) if self.attach else plain


class _ShrunkDriven(_Driven, ShrunkProblem):
    pass


def check_options(options: FitOptions) -> None:
    refused = {
        f"method {options.method}": options.method not in ("reml", "mle"),
        "level_shifts": bool(options.level_shifts),
        "trend": options.trend,
        "censor_zeros": bool(options.censor_zeros),
    }
    for name in (name for name, is_given in refused.items() if is_given):
        raise PfarError(
            "invalid-option", f"A fit with covariates cannot take {name}. Leave one of them out."
        )


def fit_with(
    series: Series, covariates: Sequence[Covariate], options: FitOptions | None = None
) -> "DrivenFit | IdleFit":
    """Values of the covariates after the series' end play no part."""
    options = options or AUTOMATIC
    check_options(options)
    check(covariates, series.calendar, len(series))
    check_record(series, series.values, Design((0,) * series.period, 0, 0, 0))
    var = CovariateVar(covariates, series.calendar, len(series))
    transform = options.transform
    if isinstance(transform, str):
        transform = symmetric_transform(series.values, series.seasons, series.period, _POWER)
    equation = Equation(series, transform.apply(series, allow_dry=True), var)
    if equation.window is None:
        return IdleFit(series, options, var)
    if options.order == "auto" and options.hurst is None and not options.hurst_prior:
        options = replace(options, hurst_prior=_PRIOR)
    inputs = equation.inputs(equation.window)
    return DrivenFit(series, options, var, transform, equation.window, inputs)


class IdleFit:
    """The covariates tell nothing, so the series is fitted as it would be without them."""

    def __init__(self, series: Series, options: FitOptions, var: CovariateVar) -> None:
        self._series, self._options, self._terms = series, options, var.terms
        self.prior = options.hurst_prior if options.hurst is None else None

    def result(self, *, diagnostics: bool) -> CovariateFit:
        try:
            return self._result(fitting.fit(self._series, self._options, diagnostics=diagnostics))
        except PfarError:
            return self.fit  # the automatic forecaster bears a sparser record

    @cached_property
    def fit(self) -> CovariateFit:
        return self._result(self._uncertain.fit)

    def stratified_sample(self) -> list[Model]:
        return self._uncertain.stratified_sample()

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        return self._uncertain.draw(count, seed, first)

    @cached_property
    def _uncertain(self) -> UncertainFit | AutomaticFit:
        transform = self._options.transform
        if replace(self._options, transform="auto") == AUTOMATIC:
            return automatic_fit(self._series, None if isinstance(transform, str) else transform)
        return UncertainFit.of(self._series, self._options)

    def _result(self, plain: Fit) -> CovariateFit:
        model = replace(plain.model, covariates=tuple(self._terms))
        unused = Notice(
            "covariates-unused",
            "No covariate tells enough about the series to stand out from chance, so all their "
            "coefficients are 0. Check their dates, and accumulate_from.",
        )
        fields: dict[str, Any] = vars(plain) | {
            "model": model,
            "warnings": [*plain.warnings, unused],
        }
        return CovariateFit(**fields, covariates=CovariateEstimate.all_of(model))


class DrivenFit:
    """The series' equation is fitted to the steps in `window`."""

    def __init__(
        self,
        series: Series,
        options: FitOptions,
        var: CovariateVar,
        transform: Transform,
        window: slice,
        inputs: Inputs,
    ) -> None:
        self._series, self._options, self._var = series, options, var
        self.prior = options.hurst_prior if options.hurst is None else None
        self._window, self._inputs = window, inputs
        self._part = series.window(window.start, window.stop)
        wet = _wetted(self._part, transform)
        self._problem = _build_problem(wet, transform, options, inputs)
        self._plain, profile = fitting.fit_problem(
            wet, self._problem, options, diagnostics=False, check_low_frequency=False
        )
        assert profile is not None
        self._profile = profile

    @cached_property
    def fit(self) -> CovariateFit:
        return self.result(diagnostics=False)

    def result(self, *, diagnostics: bool) -> CovariateFit:
        plain, series, problem, inputs = self._plain, self._series, self._problem, self._inputs
        point = self._profile.at(plain.model.hurst, PRECISE)
        effects, spread = problem.effects(point), plain.standard_errors.hurst**2
        model = inputs.attach(plain.model, effects.inputs, self._var.terms)
        shape = local_shape(problem, point, with_hurst=self._options.hurst is None)
        covariance = covariance_given_hurst_variance(shape, spread)
        errors = effect_errors(problem, point, covariance, shape.followers)[1]
        # What the data, and not the prior, settle of each coefficient.
        free = 1 - (effects.input_root**2).sum(axis=0) * inputs.regressors.ridge
        count = plain.n_parameters + round(float(free.sum()))
        value = joint.log_likelihood(model, series, self._var.z)
        # That check knows nothing of the spread that the covariates add.
        warnings = [each for each in plain.warnings if each.code != "long-run-mismatch"]
        slow, checks = LowFrequencyChecks(self._part, model), None
        warnings += slow.level_warnings()
        if diagnostics:
            checks = replace(
                self._diagnostics(model), level_shift=slow.level_shift, trend=slow.trend
            )
        fields: dict[str, Any] = vars(plain) | {
            "model": model,
            "n_observed": series.n_observed,
            "n_parameters": count,
            "log_likelihood": value,
            "aic": 2 * count - 2 * value,
            "bic": math.log(series.n_observed) * count - 2 * value,
            "diagnostics": checks,
            "warnings": list(dict.fromkeys([*series.warnings, *warnings, *self._warnings()])),
        }
        by_season = inputs.weights @ errors * np.array(plain.model.sigma)[:, None]
        return CovariateFit(**fields, covariates=CovariateEstimate.all_of(model, by_season))

    def stratified_sample(self) -> list[Model]:
        """Equally likely models, in order of H. No seed enters."""
        strata, models = DRAWS // _SHARING_HURST, []
        for stratum in range(strata):
            models += self._draw((stratum + 0.5) / strata, stream(0, stratum), _SHARING_HURST)
        return models

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        """Independent models. The i-th is the same whatever `first` and `count` are."""
        streams = (stream(seed + SEED_LIMIT, index) for index in range(first, first + count))
        return [self._draw(rng.random(), rng, 1)[0] for rng in streams]

    def _draw(self, position: float, rng: np.random.Generator, count: int) -> list[Model]:
        posterior, problem = self._posterior
        terms = iter(self._var.draws(rng, count))
        problem.attach = lambda plain, point: self._inputs.attach(
            plain, problem.effects(point).inputs, next(terms)
        )
        return posterior.draw(position, rng, count)

    @cached_property
    def _posterior(self) -> tuple[Posterior, _Driven]:
        problem, profile = copy(self._problem), copy(self._profile)
        profile.problem = problem
        if not problem.criterion.restricted:
            problem = _Driven(problem.record, problem.design, restricted=True)
            profile = Profile(problem, self._options, tolerance=ROUGH, guide=self._profile)
        return Posterior(profile, None, self._options), problem

    def _diagnostics(self, model: Model) -> Diagnostics:
        """Of what is left of the fitted steps once the driven part is taken away."""
        series, window = self._series, self._window
        driven = ExogenousPart(model, series.seasons).sampler(self._var.z)(None)[0][1:, 0]
        left = np.full(len(series), np.nan)
        left[window] = (model.transform.apply(series, allow_dry=True) - driven)[window]
        noise = replace(self._plain.model, transform=Transform())
        evidence = AdjustedProfile(self._profile)
        checks = diagnose(Series(left, series.calendar), noise, evidence, self._options)
        # A prior that draws the seasons together would prejudge that test.
        is_shrunk = isinstance(self._problem, ShrunkProblem)
        return replace(checks, no_periodicity=None) if is_shrunk else checks

    def _warnings(self) -> Iterator[Notice]:
        part, whole = self._part, self._series
        if part.n_observed <= whole.n_observed - whole.period:
            yield Notice(
                "short-covariate",
                f"The model was fitted where its most telling covariate has values: "
                f"{part.calendar.describe(len(part))}, with {part.n_observed:,} of the series' "
                f"{whole.n_observed:,} values. Send a longer covariate to use the rest.",
            )
        share = self._plain.model.transform.dry_steps(part).sum() / part.n_observed
        if share > _NOTABLE_DRY_SHARE:
            yield Notice(
                "dry-steps-not-censored",
                f"{share:.0%} of the values are zero. A fit with covariates takes them as the "
                "lowest flow, so it understates the chance of a dry step. For that chance, "
                "forecast without covariates.",
            )


def _wetted(series: Series, transform: Transform) -> Series:
    """With a trace of flow at each dry step, which puts it at the transform's limit."""
    trace = _TRACE * float(np.nanmax(series.values))
    values = np.where(transform.dry_steps(series), trace, series.values)
    return Series(values, series.calendar, name=series.name, unit=series.unit)


def _build_problem(
    series: Series, transform: Transform, options: FitOptions, inputs: Inputs
) -> _Driven:
    """The design that the options name, with phi and sigma shrunk if the record needs that."""
    period, values = series.period, transform.apply(series)
    order = AUTO_ORDER if options.order == "auto" else options.order
    design = Design.of(replace(options, order=order), period)
    if options.harmonics is None and period > FREE_SEASONS_UP_TO:
        borne = shrunk_design(series, 0)
        design = replace(
            design,
            phi_pairs=design.phi_pairs and borne.phi_pairs,
            sigma_pairs=design.sigma_pairs and borne.sigma_pairs,
            mean_pairs=design.mean_pairs and borne.mean_pairs,
        )
    is_ample = series.n_observed >= _FEWEST_VALUES_A_PARAMETER * design.n_parameters
    is_plain = options.order != "auto" and is_ample and is_feasible(series, design)
    if is_plain or options.method == "mle":
        check_record(series, values, design)
        record = StandardisedSeries(
            series, transform, design, options.known_sigma, regressors=inputs.regressors
        )
        return _Driven(record, design, restricted=options.method == "reml")
    distribution = Seasonal.of(values, series.seasons, period)
    least = replace(design, phi_pairs=0, sigma_pairs=design.sigma_pairs and 0)
    if design.is_free(design.mean_pairs) and period > 1 and not distribution.count.all():
        design = BridgedDesign(
            **vars(design), known=tuple(np.flatnonzero(distribution.count).tolist())
        )
        least = replace(least, mean_pairs=0)
    check_record(series, values, least)
    varying = np.flatnonzero(distribution.spread)
    spread = np.interp(np.arange(period), varying, distribution.spread[varying], period=period)
    record = StandardisedSeries(
        series, transform, design, options.known_sigma, regressors=inputs.regressors
    )
    return _ShrunkDriven(record, design, spread)
