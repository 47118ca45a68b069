"""Synthetic records, and how faithful they are."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pfar_engine.errors import PfarError
from pfar_engine.evaluation import validation
from pfar_engine.evaluation.validation_results import Validation
from pfar_engine.generation import paths as simulation
from pfar_engine.generation.generator import GeneratedEnsemble, Source, generate
from pfar_engine.generation.paths import Ensemble
from pfar_engine.generation.scenarios import generate_driven
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit
from pfar_engine.levels import at_latest_level
from pfar_engine.library.arguments import (
    SeriesLike,
    announce,
    as_calendar,
    as_model,
    as_options,
    as_series,
)
from pfar_engine.library.covariates import CovariatesLike, as_covariates, driven_options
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
        A sequence, such as `draw_models` gives, has one model for each path.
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
        For a record: whether each path draws its own parameters, H included. By default it does
        under the automatic generator, and not under fit options.
    covariates : DataFrame or mapping, optional
        Other series, such as snow. A record is fitted with them, and the paths are conditional on
        their values at the simulated dates. Elsewhere a model's covariates are drawn too.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, as in ``{"rain": 10}``.
    options : FitOptions, optional
        For a record: how to fit it, instead of the automatic generator.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    Ensemble
        Its `paths` have shape (n_paths, n), in the data's units. One made from a record also has
        the central `model`, and `assumptions`: the prior on H, and the range of H drawn.

    Examples
    --------
    >>> from pfar_engine import Model, simulate
    >>> simulate(Model([0.4] * 12, hurst=0.7), 120, n_paths=50, start="2030-10-01", seed=1)
    <Ensemble: 50 paths of 120 monthly steps from 2030-10-01, seed 1>
    >>> flow = simulate(Model([0.4] * 12, hurst=0.7, transform="log"), 600, start="1970", seed=1)
    >>> simulate(flow.to_pandas()["path_1"], 120, n_paths=50, seed=1).assumptions.hurst_prior
    HurstPrior(mean=0.82, standard_deviation=0.08)
    """
    chosen = as_options(options, fit_options)
    span: dict[str, Any] = {"n_paths": n_paths, "seed": seed}
    span |= {"first_path": first_path, "lower_bound": lower_bound}
    if not isinstance(model, Model | Fit | Sequence | Mapping):
        record = as_series(model)
        frequency = record.calendar.frequency
        span["calendar"] = as_calendar(record.period, frequency, calendar, start, first_season)
        if others := as_covariates(covariates, accumulate_from, record.period):
            chosen = driven_options(options, fit_options, others)
            generated = generate_driven(record, others, n, chosen, parameter_uncertainty, **span)
        else:
            generated = generate(record, n, options=chosen, uncertain=parameter_uncertainty, **span)
        announce(generated.warnings)
        return generated
    if chosen or parameter_uncertainty:
        raise PfarError(
            "invalid-option",
            "Fit options and parameter_uncertainty need the record. Give it in place of the model.",
        )
    is_one = isinstance(model, str) or not (isinstance(model, Sequence) and model)
    models: Any = as_model(model) if is_one else [as_model(m) for m in model]  # type: ignore
    lead = models if is_one else models[0]
    span["calendar"] = as_calendar(lead.period, lead.frequency, calendar, start, first_season)
    result: Ensemble
    if (others := as_covariates(covariates, accumulate_from, lead.period)) or lead.covariates:
        result = generate_driven(models, others, n, None, None, **span)
    else:
        result = simulation.simulate(models, n, **span)
    announce(result.warnings)
    return result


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

    Examples
    --------
    >>> from pfar_engine import Model, Series, draw_models, simulate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> models = draw_models(record, count=20, seed=1)
    >>> simulate(models, 100, n_paths=20, seed=1).paths.shape
    (20, 100)
    """
    record, chosen = as_series(series), as_options(options, fit_options)
    source = Source.of(record, chosen, uncertain=True)
    announce(source.warnings)
    return source.draw(record, chosen, count, seed)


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
) -> Validation:
    """Place a record's seasonal, annual, drought and storage statistics among synthetic records'.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        The observed record.
    paths : Ensemble, DataFrame of shape (n, n_paths), or ndarray of shape (n_paths, n), optional
        From any generator. They must start in the record's first season. If left out, the
        automatic generator draws them.
    n_paths, seed : int
        For the automatic generator: how many paths, and the seed that repeats them.
    water_year_start : int
        The month in which a year's total begins; a season, if the series has no frequency.
    threshold : float, optional
        A value below this is in drought. By default, the observed mean.
    demand : float, optional
        What the storage must yield at each step. By default, 80% of the observed mean.
    level : float
        The share of the ensemble inside each band.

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
    if paths is None:
        drawn = generate(record, len(record), n_paths=n_paths, seed=seed, calendar=record.calendar)
        values, notices = drawn.paths, drawn.warnings
    else:
        values, notices = as_paths(paths, record)
    judged = record
    if isinstance(paths, GeneratedEnsemble) and paths.model:  # it is at the latest level
        judged = at_latest_level(record, paths.model.transform, paths.model.level_changes)
    result = validation.validate(
        judged,
        values,
        water_year_start=water_year_start,
        threshold=threshold,
        demand=demand,
        level=level,
    )
    result = replace(
        result, warnings=[*dict.fromkeys([*record.warnings, *notices]), *result.warnings]
    )
    announce(result.warnings)
    return result
