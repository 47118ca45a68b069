"""Synthetic records, and how faithful they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pfar_engine.errors import PfarError
from pfar_engine.evaluation import validation
from pfar_engine.evaluation.validation_results import Validation
from pfar_engine.generation.generator import GeneratedEnsemble, Generator, comparable_record
from pfar_engine.generation.paths import Ensemble
from pfar_engine.inference.diagnostics.advice import naming_automatic
from pfar_engine.inference.estimation import posterior_for
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit
from pfar_engine.library.arguments import (
    SeriesLike,
    announce,
    as_calendar,
    as_model,
    as_options,
    as_series,
    as_source,
    refuse_options,
)
from pfar_engine.library.covariates import CovariatesLike, as_covariates
from pfar_engine.library.paths import as_paths
from pfar_engine.model import Model
from pfar_engine.seasons import Calendar


def simulate(
    model: Model | Fit | Sequence[Model] | SeriesLike,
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
    covariates: CovariatesLike = None,
    accumulate_from: Mapping[str, int] | None = None,
    options: FitOptions | None = None,
    **fit_options: Any,
) -> Ensemble:
    """Draw synthetic records. They are exact, and stationary from their first value.

    Parameters
    ----------
    model : Series, pandas.Series, Model, Fit or sequence of Model
        Given a record and no fit options, the automatic generator, which is the one to plan with.
        A model fitted with `automatic` gives the same paths. A sequence, such as `draw_models`
        gives, has one model for each path.
    n : int
        Steps in each path.
    n_paths : int
        How many paths. Path i is the same whatever this is.
    seed : int, optional
        Repeats the result. If left out, one is drawn and returned.
    start : str or date, optional
        The first step's date, such as "2030-10-01".
    first_season : int, optional
        Instead of `start`: the first step's season. By default, 1.
    calendar : Calendar, optional
        Instead of either: a series' `calendar`, for paths that start as it does.
    first_path : int
        Skip this many paths of the seed's ensemble, so that work can be split.
    lower_bound : float, optional
        In the data's units. Lower values are raised to it.
    parameter_uncertainty : bool, optional
        Whether each path draws its own parameters, H included. By default it does under the
        automatic generator, stored or not, and under no other fit options.
    covariates : DataFrame or mapping, optional
        Other series, such as snow. A record is fitted with them, and the paths are conditional on
        their values at the simulated dates. Elsewhere a model's covariates are drawn too.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, as in ``{"rain": 10}``.
    options : FitOptions, optional
        For a record: how to fit it. They replace the automatic generator, unless they hold
        ``automatic=True``.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    Ensemble
        Its `paths` have shape (n_paths, n), in the data's units. It also has the
        central `model`, and `assumptions`: the prior on H, and the range of H drawn.

    Examples
    --------
    >>> from pfar_engine import Model, simulate
    >>> simulate(Model([0.4] * 12, hurst=0.7), 120, n_paths=50, start="2030-10-01", seed=1)
    <Ensemble: 50 paths of 120 monthly steps from 2030-10-01, seed 1>
    >>> flow = simulate(Model([0.4] * 12, hurst=0.7, transform="log"), 600, start="1970", seed=1)
    >>> simulate(flow.to_pandas()["path_1"], 120, n_paths=50, seed=1).assumptions.hurst_prior
    HurstPrior(mean=0.66, standard_deviation=0.1)
    """
    record, models = None, []
    source: Model | FitOptions | None
    if isinstance(model, Model | Fit | Sequence | Mapping):
        refuse_options(options, fit_options)
        if isinstance(model, Sequence) and model and not isinstance(model, str):
            models = _one_a_path(model)
        source = models[0] if models else as_model(model)  # type: ignore[arg-type]
        period, frequency = source.step
    else:
        record, source = as_series(model), as_options(options, fit_options)
        period, frequency = record.period, record.calendar.frequency
    calendar = as_calendar(period, frequency, calendar, start, first_season)
    others = as_covariates(covariates, accumulate_from, period)
    generator = Generator.of(record, source, calendar, n, others, parameter_uncertainty)
    result = generator.draw(n_paths, seed, first_path, lower_bound, models)
    # The paths that were skipped belong to the same ensemble.
    few = generator.size_warnings(first_path + n_paths, models)
    result = replace(result, notices=[*result.notices, *few])
    announce(result.warnings)
    return result


def _one_a_path(given: Sequence[Any]) -> list[Model]:
    models = [as_model(each) for each in given]
    if any(model.posterior for model in models):
        raise PfarError(
            "invalid-model",
            "A model in the sequence holds a posterior, which one path cannot draw from. Give that "
            "model alone, with n_paths.",
        )
    return models


def draw_models(
    series: SeriesLike,
    options: FitOptions | None = None,
    *,
    count: int,
    seed: int,
    **fit_options: Any,
) -> list[Model]:
    """Draw models that a record supports, H included, for `simulate` to give one path each.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
    options : FitOptions, optional
        How to fit. With no options, the models are the automatic generator's.
    count : int
        How many models.
    seed : int
        Repeats the result.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    list of Model
        For a daily, weekly or dekadal record the automatic generator's are monthly, and hold the
        record, so that their paths have its step.

    Examples
    --------
    >>> from pfar_engine import Model, Series, draw_models, simulate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> models = draw_models(record, count=20, seed=1)
    >>> simulate(models, 100, n_paths=20, seed=1).paths.shape
    (20, 100)
    """
    record, chosen = as_series(series), as_options(options, fit_options)
    posterior = posterior_for(record, chosen, "generate", parameter_uncertainty=True)
    announce(posterior.warnings)
    return posterior.draw(count, seed)


def validate(
    series: SeriesLike,
    paths: Any = None,
    *,
    n_paths: int = 500,
    seed: int | None = None,
    water_year_start: int = 1,
    threshold: float | None = None,
    demand: float | None = None,
    level: float = 0.9,
    lower_bound: float | None = None,
    parameter_uncertainty: bool | None = None,
    covariates: CovariatesLike = None,
    accumulate_from: Mapping[str, int] | None = None,
    **fit_options: Any,
) -> Validation:
    """Place a record's seasonal, annual, drought and storage statistics among synthetic records'.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        The observed record.
    paths : Ensemble, DataFrame, ndarray, Model, Fit or FitOptions, optional
        Paths from any generator, which must start in the record's first season: a DataFrame of
        shape (n, n_paths), or an array of shape (n_paths, n). Or the model or the options to draw
        them by. If left out, the automatic generator draws them.
    n_paths, seed, lower_bound, parameter_uncertainty, covariates, accumulate_from
        As for `simulate`, where paths are drawn here.
    water_year_start : int
        The month in which a year's total begins; a season, if the series has no frequency.
    threshold : float, optional
        A value below this is in drought. By default, the observed mean.
    demand : float, optional
        What the storage must yield at each step. By default, 80% of the observed mean.
    level : float
        The share of the ensemble inside each band.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    Validation

    Examples
    --------
    >>> from pfar_engine import Model, simulate, validate
    >>> river = Model([0.4] * 12, hurst=0.7, sigma=0.3, mean=5, transform="log")
    >>> flow = simulate(river, 360, start="1990-10-01", seed=1).to_pandas()["path_1"]
    >>> ensemble = simulate(river, 360, n_paths=100, start="1990-10-01", seed=2)
    >>> "required_storage" in validate(flow, ensemble).to_pandas().index
    True
    """
    record = as_series(series)
    others = as_covariates(covariates, accumulate_from, record.period)
    if paths is None or isinstance(paths, Model | Fit | FitOptions):
        source = as_source(paths, fit_options)
        generator = Generator.of(
            record, source, record.calendar, len(record), others, parameter_uncertainty
        )
        paths = generator.draw(n_paths, seed, lower_bound=lower_bound)
        values, notices = paths.paths, [*paths.warnings, *generator.validation_warnings]
    else:
        refuse_options(None, fit_options)
        if others or parameter_uncertainty is not None or lower_bound is not None:
            raise PfarError(
                "invalid-option",
                "covariates, parameter_uncertainty and lower_bound say how to draw paths, and "
                "paths were given. Leave them out, or give them to `simulate`.",
            )
        values, notices = as_paths(paths, record)
    model = paths.model if isinstance(paths, GeneratedEnsemble) else None
    result = validation.validate(
        comparable_record(record, model) if model else record,
        values,
        water_year_start=water_year_start,
        threshold=threshold,
        demand=demand,
        level=level,
    )
    result = replace(
        result, warnings=naming_automatic([*record.warnings, *notices, *result.warnings])
    )
    announce(result.warnings)
    return result
