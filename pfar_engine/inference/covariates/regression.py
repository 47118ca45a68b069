"""A fit with covariates: the series' equation, with them as inputs of the one likelihood."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from pfar_engine.covariates import check
from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.covariates.equation import Equation, Inputs
from pfar_engine.inference.covariates.results import CovariateEstimate
from pfar_engine.inference.covariates.var import CovariateVar
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks
from pfar_engine.inference.diagnostics.residuals import diagnose
from pfar_engine.inference.estimators.adjusted import AdjustedProfile
from pfar_engine.inference.estimators.ascent import PRECISE, Problem
from pfar_engine.inference.estimators.censored_fit import Imputed, censors
from pfar_engine.inference.estimators.checks import check_record, is_feasible
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.imputation import in_data_units
from pfar_engine.inference.estimators.negatives import censors_negatives, floored
from pfar_engine.inference.estimators.seasonal_moments import Seasonal
from pfar_engine.inference.estimators.seasonal_normal import always_dry, without_level_changes
from pfar_engine.inference.estimators.shrinkage import ShrunkProblem, check_shrunk, shrunk_design
from pfar_engine.inference.estimators.standard_errors import (
    covariance_given_hurst_variance,
    effect_errors,
    local_shape,
)
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.estimators.transform_choice import by_symmetry
from pfar_engine.inference.fitting import Fitted, fit_by_options, fitted_span
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.results import Fit, criteria
from pfar_engine.inference.specification import Specification
from pfar_engine.likelihood import joint
from pfar_engine.likelihood.exogenous import ExogenousPart
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series, with_warnings
from pfar_engine.terms import CovariateTerm
from pfar_engine.transforms import Transform

_TRACE = 1e-30
_NOTABLE_DRY_SHARE = 0.05
_FEWEST_VALUES_A_PARAMETER = 4  # with fewer, phi and sigma are shrunk whatever the order


class Regression:
    """Fits a series with its covariates, whose values after the series' end play no part."""

    def __init__(self, series: Series, specification: Specification) -> None:
        options, period = specification.regression_options, series.period
        check(specification.covariates, series.calendar, len(series))
        check_record(series, series.values, Design((0,) * period, 0, 0, 0))
        self._series, self._options, self._specification = series, options, specification
        self.var = CovariateVar(specification.covariates, series.calendar, len(series))
        self._censors, transform = censors(series, options), options.transform
        if censors_negatives(series, options):
            transform = by_symmetry(floored(series).values, series.seasons, period)
            self._censors, transform = True, replace(transform, censors_negatives=True)
        elif transform == "auto" or (self._censors and not transform.censors):
            transform = by_symmetry(series.values, series.seasons, period)
        self._transform, values = transform, transform.apply(series, allow_dry=True)
        self._equation = Equation(series, self._at_one_level(values, series), self.var)

    def _at_one_level(self, values: Floats, series: Series) -> Floats:
        """The transformed values without the level changes, which would pass for variation."""
        design = Design.of(self._options, series.period)
        if not design.n_changes:
            return values
        spread, moved = Seasonal.of(values, series.seasons, series.period).spread, values.copy()
        steps = series.observed & (spread[series.seasons] > 0)
        moved[steps] = without_level_changes(values[steps], series, steps, design)
        return moved

    @property
    def is_useful(self) -> bool:
        """Whether any covariate stands out from chance."""
        return self._equation.window is not None

    @cached_property
    def _window(self) -> slice:
        """The steps that are fitted. A level change needs the record on both its sides."""
        if self._options.level_shifts or self._options.trend:
            span = fitted_span(self._series, self._options)
            first = int(self._series.observed.argmax() - span.observed.argmax())
            return slice(first, first + len(span))
        assert self._equation.window is not None
        return self._equation.window

    @cached_property
    def _inputs(self) -> Inputs:
        return self._equation.inputs(self._window)

    def fit(self) -> tuple[Fit, list[Fitted]]:
        """The fit, and the plain ones that it pools, whose problems hold the covariates."""
        series, options, inputs = self._series, self._options, self._inputs
        part, imputed = series.window(self._window.start, self._window.stop), None
        if self._censors:
            drawing = replace(options, transform=self._transform)
            imputed = Imputed.of(part, drawing, shrunk_design(part, options), inputs.regressors)
        record = with_warnings(part if imputed else self._with_trace_flows(part), [])
        plain, each = fit_by_options(record, options, "none", self._build_problem, imputed)

        estimates, errors, shares = (
            np.array(rows) for rows in zip(*map(self._effects, each), strict=True)
        )
        between = estimates.var(axis=0, ddof=len(each) > 1) * (1 + 1 / len(each))
        error = np.sqrt(np.mean(errors**2, axis=0) + between)
        model = self.attach(plain.model, estimates.mean(axis=0), self.var.terms)
        count = plain.n_parameters + round(float(shares.mean()))
        changes = LowFrequencyChecks(part, model).level_warnings()
        # That check knows nothing of the spread that the covariates add.
        warnings = [notice for notice in plain.warnings if notice.code != "long-run-mismatch"]
        by_season = inputs.weights @ error * np.array(plain.model.sigma)[:, None]
        fit = replace(
            plain,
            model=model,
            **criteria(joint.log_likelihood(model, series, self.var.z), count, series.n_observed),
            warnings=[*series.warnings, *warnings, *changes, *self._warnings(part)],
            covariates=CovariateEstimate.all_of(model, by_season),
        )
        return fit, each

    def attach(self, plain: Model, coefficients: Floats, terms: list[CovariateTerm]) -> Model:
        """A fitted problem's model, with the covariates at these coefficients."""
        model = self._inputs.attach(plain, coefficients, terms)
        if self._censors:
            return in_data_units(model, self._transform)
        return (
            replace(model, zeros=None) if self._transform.dry_steps(self._series).any() else model
        )

    def _with_trace_flows(self, part: Series) -> Series:
        """The series with a trace of flow at each dry step, which puts it at the limit."""
        dry = self._transform.dry_steps(part)
        if dry.any() and (never := np.flatnonzero(always_dry(part))).size:
            raise PfarError(
                "constant-season",
                f"The record never flows in {part.calendar.name_season(int(never[0]))}, so that "
                "season has no sigma unless its zeros are censored. Give censor_zeros: true.",
            )
        return replace(part, values=np.where(dry, _TRACE * np.nanmax(part.values), part.values))

    def _build_problem(self, series: Series, _: FitOptions) -> Problem:
        """The options' design, with phi and sigma shrunk if the rule or the record needs it."""
        options, period = self._options, series.period
        transform = Transform() if self._censors else self._transform
        values, shrunk = transform.apply(series), shrunk_design(series, options)
        design = shrunk if period > FREE_SEASONS_UP_TO else Design.of(options, period)
        is_ample = series.n_observed >= _FEWEST_VALUES_A_PARAMETER * design.n_parameters
        is_free = is_ample and not self._specification.shrinks_regression

        def record(design: Design) -> StandardisedSeries:
            sigma, regressors = options.known_sigma, self._inputs.regressors
            return StandardisedSeries(series, transform, design, sigma, regressors=regressors)

        if options.method == "mle" or (is_free and is_feasible(series, design)):
            check_record(series, values, design)
            return Problem(record(design), design, restricted=options.method == "reml")
        check_shrunk(series, shrunk)
        spread = Seasonal.of(self._at_one_level(values, series), series.seasons, period).spread
        varying = np.flatnonzero(spread)
        spread = np.interp(np.arange(period), varying, spread[varying], period=period)
        return ShrunkProblem(record(shrunk), shrunk, spread)

    def _effects(self, fitted: Fitted) -> tuple[Floats, Floats, float]:
        """The coefficients, their errors, and how many the data and not the prior settle."""
        fit, problem, options, profile = fitted
        assert profile is not None
        point = profile.at(fit.model.hurst, PRECISE)
        effects, shape = (
            problem.effects(point),
            local_shape(problem, point, with_hurst=options.hurst is None),
        )
        covariance = covariance_given_hurst_variance(shape, fit.standard_errors.hurst**2)
        shares = 1 - (effects.input_root**2).sum(axis=0) * self._inputs.regressors.ridge
        errors = effect_errors(problem, point, covariance, shape.followers)[1]
        return effects.inputs, errors, float(shares.sum())

    def diagnosed(self, whole: Fit, fitted: Fitted) -> Fit:
        """The fit with its tests, on what the covariates leave of the fitted steps.

        It adds points to the profile of H, so draw from that first.
        """
        series, model, (fit, problem, options, profile) = self._series, whole.model, fitted
        assert profile is not None
        exogenous = ExogenousPart(model, series.seasons).sampler(self.var.z)(None)[0][1:, 0]
        left = np.full(len(series), np.nan)
        left[self._window] = problem.record.transform.apply(problem.record.series)
        noise = replace(fit.model, transform=Transform())
        rest = Series(left - exogenous, series.calendar)
        tests = diagnose(rest, noise, problem.design, options, AdjustedProfile(profile))
        if isinstance(problem, ShrunkProblem):  # its prior would prejudge that test
            tests = replace(tests, no_periodicity=None)
        slow = LowFrequencyChecks(series.window(self._window.start, self._window.stop), model)
        return replace(
            whole, diagnostics=replace(tests, level_shift=slow.level_shift, trend=slow.trend)
        )

    def _warnings(self, part: Series) -> Iterator[Notice]:
        whole = self._series
        if part.n_observed <= whole.n_observed - whole.period:
            yield Notice(
                "short-covariate",
                f"The model was fitted where its most telling covariate has values: "
                f"{part.calendar.describe(len(part))}, with {part.n_observed:,} of the series' "
                f"{whole.n_observed:,} values. Send a longer covariate to use the rest.",
            )
        share = self._transform.dry_steps(part).sum() / part.n_observed
        if share > _NOTABLE_DRY_SHARE and not self._censors:
            yield Notice(
                "dry-steps-not-censored",
                f"{share:.0%} of the values are zero. This fit takes them as the lowest flow, so "
                "it understates the chance of a dry step. Give censor_zeros: true, with automatic: "
                "true to keep the rest of the automatic rule.",
            )
