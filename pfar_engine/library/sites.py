"""Several sites at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from pfar_engine.covariates import Covariate
from pfar_engine.errors import Notice, PfarError
from pfar_engine.evaluation.basin_results import MultisiteValidation
from pfar_engine.evaluation.basin_validation import BasinValidator, comparable_basin, validate_model
from pfar_engine.forecasting.results import PROBABILITIES
from pfar_engine.generation.generator import GeneratedEnsemble
from pfar_engine.generation.paths import Ensemble
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit
from pfar_engine.inference.specification import resolve
from pfar_engine.library.arguments import (
    SitesLike,
    announce,
    as_calendar,
    as_options,
    as_sites,
    refuse_options,
)
from pfar_engine.library.covariates import CovariatesLike, as_covariates
from pfar_engine.library.paths import as_paths
from pfar_engine.model import Model
from pfar_engine.multisite import fitting, simulation
from pfar_engine.multisite.basin import Basin, about_site, at_site
from pfar_engine.multisite.fitting import Dependence, MultisiteFit
from pfar_engine.multisite.forecast_results import MultisiteForecast
from pfar_engine.multisite.forecasting import BasinForecaster, SiteInputs
from pfar_engine.multisite.model import MultisiteModel
from pfar_engine.numerics.arrays import Floats
from pfar_engine.presentation import frames
from pfar_engine.seasons import Calendar
from pfar_engine.series import Series


class SiteEnsembles(dict[str, Ensemble]):
    """An ensemble for each site. Row i of each is the same synthetic history."""

    warnings: Sequence[Notice] = ()

    def __repr__(self) -> str:
        return f"<{len(self)} sites, each {next(iter(self.values()), None)!r}>"

    def to_pandas(self) -> Any:
        """A DataFrame with a row a step, and a column for each site and path."""
        return frames.by_site({name: each.to_pandas() for name, each in self.items()}, axis=1)


def fit_sites(
    sites: SitesLike,
    options: FitOptions | None = None,
    *,
    parameter_uncertainty: bool | None = None,
    dependence: Dependence = "year",
    **fit_options: Any,
) -> MultisiteFit:
    """Fit a model for each site, and the dependence between them.

    Parameters
    ----------
    sites : DataFrame of shape (n, sites), or mapping of str to Series
        All at one time step. They may differ in span and gaps.
    options : FitOptions, optional
        For every site. With no options, each site gets the automatic generator.
    parameter_uncertainty : bool, optional
        The model keeps draws of its parameters, and each path takes one. By default, only with no
        options.
    dependence : {"year", "step"}
        "year" matches the correlations of steps, years and five-year totals; "step" only the first.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    MultisiteFit

    Examples
    --------
    >>> import pandas as pd
    >>> from pfar_engine import Model, fit_sites, simulate
    >>> a, b = simulate(Model([0.3], hurst=0.7), 200, n_paths=2, seed=1).paths
    >>> flows = pd.DataFrame({"upper": a, "lower": a + b}, index=range(1801, 2001))
    >>> fit_sites(flows).model
    <MultisiteModel: 2 sites, period 1>
    """
    result = _fit(Basin(as_sites(sites)), options, fit_options, parameter_uncertainty, dependence)
    announce(result.warnings)
    return result


def simulate_sites(
    model: MultisiteModel | MultisiteFit | SitesLike,
    n: int,
    *,
    n_paths: int = 1,
    seed: int | None = None,
    start: Any = None,
    first_season: int | None = None,
    calendar: Calendar | None = None,
    first_path: int = 0,
    lower_bound: float | None = None,
    parameter_uncertainty: bool | None = None,
    dependence: Dependence = "year",
    options: FitOptions | None = None,
    **fit_options: Any,
) -> SiteEnsembles:
    """Draw synthetic records of several sites together.

    Parameters
    ----------
    model : MultisiteModel, MultisiteFit, DataFrame, or mapping of str to Series
        Records are fitted first, as by `fit_sites`.
    n, n_paths, seed, start, first_season, calendar, first_path, lower_bound
        As for `simulate`.
    parameter_uncertainty, dependence, options, **fit_options
        For records: as for `fit_sites`.

    Returns
    -------
    dict of str to Ensemble
        Each with paths of shape (n_paths, n). The dict also has `warnings` and `to_pandas()`.

    Examples
    --------
    >>> from pfar_engine import Model, MultisiteModel, simulate_sites
    >>> site = Model([0.5] * 12, hurst=0.7)
    >>> basin = MultisiteModel({"upper": site, "lower": site}, [[1, 0.8], [0.8, 1]])
    >>> simulate_sites(basin, 24, n_paths=3, start="2030-10-01", seed=1).to_pandas().shape
    (24, 6)
    """
    basin, source = None, model
    if isinstance(model, MultisiteModel | MultisiteFit | Model | Fit):
        refuse_options(options, fit_options)
    else:
        basin, source = Basin(as_sites(model)), options
    joint, warnings = _model_of(basin, source, fit_options, parameter_uncertainty, dependence)
    calendar = as_calendar(*joint.step, calendar, start, first_season)
    result = SiteEnsembles(
        simulation.simulate_sites(
            joint,
            n,
            n_paths=n_paths,
            seed=seed,
            calendar=calendar,
            first_path=first_path,
            lower_bound=lower_bound,
        )
    )
    result.warnings = [
        *warnings,
        *simulation.size_warnings(joint, first_path + n_paths, n, calendar),
        *(w for name, e in result.items() for w in about_site(name, e.warnings)),
    ]
    announce(result.warnings)
    return result


def validate_sites(
    sites: SitesLike,
    model: MultisiteModel | MultisiteFit | FitOptions | Mapping[str, Any] | None = None,
    *,
    n_paths: int = 200,
    seed: int | None = None,
    lower_bound: float | None = None,
    summed_sites: Sequence[str] | None = None,
    water_year_start: int = 1,
    threshold: float | None = None,
    demand: float | None = None,
    level: float = 0.9,
    parameter_uncertainty: bool | None = None,
    dependence: Dependence = "year",
    **fit_options: Any,
) -> MultisiteValidation:
    """Place a basin's cross-correlations, and its sum's droughts, among synthetic basins'.

    Parameters
    ----------
    sites : DataFrame of shape (n, sites), or mapping of str to Series
        The observed records.
    model : MultisiteModel, MultisiteFit, FitOptions, or mapping of str to paths, optional
        By default, the automatic fit. Paths from any generator must span the same n steps, and
        take any form that `validate` does.
    n_paths, seed, lower_bound
        As for `simulate`, where paths are drawn here.
    summed_sites : sequence of str, optional
        The sites whose sum is judged. By default, all.
    water_year_start, threshold, demand, level
        As for `validate`. `threshold` and `demand` are the sum's.
    parameter_uncertainty, dependence, **fit_options
        As for `fit_sites`, where the records are fitted here.

    Returns
    -------
    MultisiteValidation

    Examples
    --------
    >>> import pandas as pd
    >>> from pfar_engine import Model, simulate, validate_sites
    >>> a, b = simulate(Model([0.3], hurst=0.7, mean=9), 200, n_paths=2, seed=1).paths
    >>> flows = pd.DataFrame({"upper": a, "lower": a + b}, index=range(1801, 2001))
    >>> "required_storage" in validate_sites(flows, seed=1).sum.to_pandas().index
    True
    """
    basin = Basin(as_sites(sites))
    judging = partial(
        BasinValidator,
        water_year_start=water_year_start,
        threshold=threshold,
        demand=demand,
        summed=summed_sites,
    )
    if isinstance(model, Mapping):
        refuse_options(None, fit_options)
        paths, notices = _as_basin_paths(model, basin)
        models = {
            name: own.model if isinstance(own, GeneratedEnsemble) else None
            for name, own in model.items()
        }
        validator = judging(comparable_basin(basin, models))
        result = validator.judge([validator.measure(paths)], level)
    else:
        judging(basin)  # its refusals come before the fit
        joint, notices = _model_of(basin, model, fit_options, parameter_uncertainty, dependence)
        validator = judging(comparable_basin(basin, joint.sites))
        result = validate_model(
            validator, joint, n_paths=n_paths, seed=seed, lower_bound=lower_bound, level=level
        )
    result = replace(result, warnings=[*dict.fromkeys([*notices, *result.warnings])])
    announce(result.warnings)
    return result


def forecast_sites(
    sites: SitesLike,
    horizon: int | None = None,
    model: MultisiteModel | MultisiteFit | FitOptions | None = None,
    *,
    covariates: CovariatesLike = None,
    site_covariates: Mapping[str, CovariatesLike] | None = None,
    accumulate_from: Mapping[str, int] | None = None,
    probabilities: Sequence[float] = PROBABILITIES,
    totals: Sequence[Any] = (),
    n_paths: int = 0,
    seed: int | None = None,
    **fit_options: Any,
) -> MultisiteForecast:
    """Forecast several sites together, and their sums.

    Parameters
    ----------
    sites : DataFrame of shape (n, sites), or mapping of str to Series
        Lead 1 follows the last step of the record that ends last.
    horizon, probabilities, n_paths, seed
        As for `forecast`.
    model : MultisiteModel, MultisiteFit or FitOptions, optional
        By default, each site gets the automatic forecaster. A stored model takes no covariates.
    covariates : DataFrame or mapping, optional
        For every site, as for `forecast`.
    site_covariates : mapping, optional
        For each site that has them, its own covariates in the same form.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, at every site that has one of that name.
    totals : sequence
        As for `forecast`, summed over all sites. A dict may name its own `sites`.
    **fit_options
        Instead of `model`: any field of `FitOptions`.

    Returns
    -------
    MultisiteForecast

    Examples
    --------
    >>> import pandas as pd
    >>> from pfar_engine import Model, forecast_sites, simulate
    >>> a, b = simulate(Model([0.3], hurst=0.7, mean=9), 200, n_paths=2, seed=1).paths
    >>> flows = pd.DataFrame({"upper": a, "lower": a + b}, index=range(1801, 2001))
    >>> forecast_sites(flows, totals=[(1, 3)]).totals[0].sites
    ('upper', 'lower')
    """
    basin = Basin(as_sites(sites))
    options = model if isinstance(model, FitOptions) else None
    by_site = _site_covariates(basin, covariates, site_covariates or {}, accumulate_from or {})
    result = BasinForecaster(
        basin,
        horizon,
        None if model is None or options else _as_model(model),
        inputs={
            name: SiteInputs(own, as_options(options, fit_options)) for name, own in by_site.items()
        },
        probabilities=probabilities,
        totals=totals,
        n_paths=n_paths,
    ).run(seed)
    announce(result.warnings)
    return result


def _site_covariates(
    basin: Basin, shared: CovariatesLike, own: Mapping[str, Any], months: Mapping[str, int]
) -> dict[str, list[Covariate]]:
    if not (
        isinstance(own, Mapping) and set(own) <= set(basin.names) and isinstance(months, Mapping)
    ):
        raise PfarError(
            "invalid-option",
            "site_covariates maps the sites' names to their covariates, and accumulate_from maps "
            "covariates' names to months.",
        )
    period, by_site = basin.calendar.period, {}
    everywhere = as_covariates(shared, None, period)
    for name in basin.names:
        with at_site(name):
            by_site[name] = [
                replace(each, accumulate_from=each.accumulate_from or months.get(each.name))
                for each in [*as_covariates(own.get(name), None, period), *everywhere]
            ]
    for name in set(months) - {each.name for listed in by_site.values() for each in listed}:
        raise PfarError(
            "unknown-covariate", f"accumulate_from names {name!r}, which is not a covariate."
        )
    return by_site


def _fit(
    basin: Basin,
    options: FitOptions | None,
    keywords: Mapping[str, Any],
    parameter_uncertainty: bool | None,
    dependence: Dependence,
) -> MultisiteFit:
    specification = resolve(as_options(options, keywords), "generate", (), parameter_uncertainty)
    return fitting.fit_sites(basin, specification, dependence)


def _model_of(
    basin: Basin | None,
    source: Any,
    keywords: Mapping[str, Any],
    parameter_uncertainty: bool | None,
    dependence: Dependence,
) -> tuple[MultisiteModel, list[Notice]]:
    """The stored model, or else the basin's fit by these options; and its warnings."""
    if basin and (source is None or isinstance(source, FitOptions)):
        fitted = _fit(basin, source, keywords, parameter_uncertainty, dependence)
        return fitted.model, fitted.warnings
    model = _as_model(source)
    refuse_options(None if parameter_uncertainty is None else FitOptions(), keywords)
    if basin:
        model.require_records(basin, divided=True)
    return model, model.warnings_about(basin)


def _as_model(given: object) -> MultisiteModel:
    model = given.model if isinstance(given, MultisiteFit) else given
    if not isinstance(model, MultisiteModel):
        raise PfarError("invalid-model", "Give a MultisiteModel, or the result of fit_sites.")
    return model


def _as_basin_paths(given: Mapping[str, Any], basin: Basin) -> tuple[list[Floats], list[Notice]]:
    if set(given) != set(basin.names):
        raise PfarError("invalid-option", "Give paths for each site, under its record's name.")
    tables, notices = [], [*given.warnings] if isinstance(given, SiteEnsembles) else []
    for name, values in zip(basin.names, basin.values.T, strict=True):
        with at_site(name):
            paths, own = as_paths(given[name], Series(values, basin.calendar))
        tables.append(paths)
        notices += about_site(name, [*basin.sites[name].warnings, *own])
    if {table.shape for table in tables} != {(len(tables[0]), basin.length)}:
        raise PfarError(
            "invalid-option",
            f"Give as many paths for every site, each of {basin.length:,} steps: from the first "
            "site's start to the last one's end.",
        )
    return tables, notices
