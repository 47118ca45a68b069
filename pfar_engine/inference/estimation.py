"""From a record and its specification to a posterior. Only here is a method chosen."""

from collections.abc import Sequence
from dataclasses import replace

from pfar_engine.covariates import Covariate
from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.covariates.regression import Regression
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.diagnostics.mismatch import mismatch
from pfar_engine.inference.fitting import Checks, fit_by_options
from pfar_engine.inference.fragments import fragments_of
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.automatic import (
    automatic_posterior,
    is_short,
    short_record_posterior,
)
from pfar_engine.inference.posteriors.distribution import Distribution
from pfar_engine.inference.posteriors.dry_spells import SPELLS_LENGTHENED
from pfar_engine.inference.posteriors.first_forecaster import first_rule
from pfar_engine.inference.posteriors.posterior import TAKEN_AS_EXACT, Posterior
from pfar_engine.inference.posteriors.profile import ProfileMixture
from pfar_engine.inference.posteriors.sample import Sample, row_of, table_size
from pfar_engine.inference.results import Fit
from pfar_engine.inference.specification import FirstRule, Purpose, Specification, resolve
from pfar_engine.model import Model
from pfar_engine.months import Months, monthly_means, sparse_month_warnings
from pfar_engine.series import Series

_UNUSED = Notice(
    "covariates-unused",
    "No covariate tells enough about the series to stand out from chance, so all their "
    "coefficients are 0. Check their dates, and accumulate_from.",
)


def posterior_for(
    series: Series | None,
    source: Model | FitOptions | None,
    purpose: Purpose,
    covariates: Sequence[Covariate] = (),
    parameter_uncertainty: bool | None = None,
) -> Posterior:
    """The posterior that a stored model holds, or else the record's under these options."""
    if isinstance(source, Model):
        return _opened(source, series, purpose, parameter_uncertainty)
    assert series is not None
    return estimate(series, resolve(source, purpose, covariates, parameter_uncertainty))


def fit(
    series: Series,
    options: FitOptions | None = None,
    covariates: Sequence[Covariate] = (),
    checks: Checks = "diagnostics",
) -> Fit:
    """A model to store, with its standard errors and diagnostics."""
    return estimate(series, resolve(options, "fit", covariates), checks).to_fit()


def estimate(
    series: Series, specification: Specification, checks: Checks = "warnings"
) -> Posterior:
    """The record's posterior. The automatic generator's is of months, if the steps are shorter."""
    if not is_modelled_by_month(series, specification):
        return estimate_at_own_step(series, specification, checks)
    monthly, of_months = by_month(series, specification)
    earlier = [*sparse_month_warnings(series, monthly)]
    return replace(estimate_at_own_step(monthly, of_months, checks, earlier), record=series)


def is_modelled_by_month(series: Series, specification: Specification) -> bool:
    return specification.is_generator and bool(fragments_of(series.values[None], series.calendar))


def by_month(series: Series, specification: Specification) -> tuple[Series, Specification]:
    """The record's monthly means, and the specification with its covariates and shifts to match."""
    options, months = specification.options, Months.of(series.calendar, len(series))
    if options.level_shifts and series.calendar.start is None:
        of_step = months.of_steps(len(series) + 1).tolist()
        shifts = [
            of_step[min(max(s, 0), len(series))] if isinstance(s, int) else s
            for s in options.shifts
        ]
        options = replace(options, level_shifts=shifts)
    covariates = tuple(each.by_month(series.calendar) for each in specification.covariates)
    return monthly_means(series), replace(specification, options=options, covariates=covariates)


def estimate_at_own_step(
    series: Series,
    specification: Specification,
    checks: Checks = "warnings",
    earlier: Sequence[Notice] = (),
) -> Posterior:
    """The posterior of the series as it is given. Its model keeps its warnings, after `earlier`."""
    method = _with_covariates if specification.covariates else _alone
    posterior = method(series, specification, checks)
    warnings = naming_automatic([*earlier, *posterior.warnings])
    exact = [TAKEN_AS_EXACT] * (specification.options.automatic is not False)
    return replace(
        posterior,
        model=posterior.model.holding(warnings=(*warnings, *exact)),
        parameters=posterior.parameters if specification.uncertain else None,
        warnings=[*specification.warnings, *warnings],
    )


def _alone(series: Series, specification: Specification, checks: Checks) -> Posterior:
    options = specification.options
    if isinstance(options, FirstRule):
        return first_rule(series, options)
    if specification.automatic:
        return automatic_posterior(series, specification, checks)
    result, each = fit_by_options(series, options, checks)
    if not specification.uncertain:
        return _about(result, options, None)
    if specification.purpose != "forecast" and is_short(result.n_observed, result.n_parameters):
        return short_record_posterior(series, specification, result)
    return _about(result, options, ProfileMixture.of(result, each))


def _with_covariates(series: Series, specification: Specification, checks: Checks) -> Posterior:
    regression = Regression(series, specification)
    if not regression.is_useful:
        alone = _alone_if_possible(series, specification, checks)
        model = replace(alone.model, covariates=tuple(regression.var.terms))
        return replace(alone, model=model, warnings=[*alone.warnings, _UNUSED])
    result, each = regression.fit()
    parameters: Distribution | None = None
    if specification.uncertain:
        parameters = mixture = ProfileMixture.of(result, each, regression)
        if specification.is_generator:  # as a table, which a model document can hold
            models = mixture.stratified(table_size(row_of(result.model).size))
            parameters = Sample.of(result.model, models)
    if checks == "diagnostics":
        result = regression.diagnosed(result, each[0])
    return _about(result, specification.regression_options, parameters)


def _alone_if_possible(series: Series, specification: Specification, checks: Checks) -> Posterior:
    """The posterior without covariates.

    It follows the automatic rule if the record is too sparse for a plain fit.
    """
    try:
        return _alone(series, specification, checks)
    except PfarError:
        options = specification.options
        if specification.automatic or options.order != "auto" or options.method != "reml":
            raise
        automatic = replace(specification, options=replace(options, automatic=True))
        return automatic_posterior(series, automatic, checks)


def _about(result: Fit, options: FitOptions, parameters: Distribution | None) -> Posterior:
    prior = options.hurst_prior if options.hurst is None else None
    return Posterior(result.model, parameters, prior, result.warnings, report=lambda: result)


def _opened(
    model: Model, series: Series | None, purpose: Purpose, parameter_uncertainty: bool | None
) -> Posterior:
    """A stored model's posterior, with the warnings of its fit and of its match with the series."""
    posterior = Posterior.of(model)
    require_uncertainty(model, parameter_uncertainty)
    fresh: list[Notice] = []
    if series is not None:
        if purpose != "forecast":
            series = model.at_own_step(series)
        plain = model if model.uses_covariates else model.without_covariates
        fresh = [*model.warnings_about(series), *mismatch(plain, series)]
    left_out = {each.code for each in fresh}
    if purpose != "generate" or parameter_uncertainty is False:
        left_out.add(TAKEN_AS_EXACT.code)
    kept = [each for each in model.warnings if each.code not in left_out]
    if purpose == "forecast":
        code = SPELLS_LENGTHENED.code  # a stored message may be an earlier release's
        kept = [replace(w, severity="warning") if w.code == code else w for w in kept]
    parameters = None if parameter_uncertainty is False else posterior.parameters
    return replace(posterior, parameters=parameters, warnings=[*kept, *naming_automatic(fresh)])


def require_uncertainty(model: Model, parameter_uncertainty: bool | None) -> None:
    if parameter_uncertainty and not model.posterior:
        raise PfarError(
            "invalid-option",
            "`parameter_uncertainty` needs the record, or a model that was fitted with automatic: "
            "true. This model holds no uncertainty. Give one of those, or leave the option out.",
        )
