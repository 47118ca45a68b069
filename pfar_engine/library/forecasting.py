"""Forecasting, and scoring a forecaster on the past."""

from collections.abc import Mapping, Sequence
from typing import Any

from pfar_engine.evaluation import backtest as backtesting
from pfar_engine.evaluation import hindcast as hindcasting
from pfar_engine.evaluation.backtest import Backtest
from pfar_engine.evaluation.hindcast_results import Hindcast
from pfar_engine.forecasting import forecast as forecasting
from pfar_engine.forecasting.results import PROBABILITIES, Forecast
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit
from pfar_engine.library.arguments import (
    SeriesLike,
    announce,
    as_options,
    as_series,
    as_source,
)
from pfar_engine.library.covariates import CovariatesLike, as_covariates
from pfar_engine.model import Model
from pfar_engine.transforms import Transform


def forecast(
    series: SeriesLike,
    horizon: int | None = None,
    model: Model | Fit | FitOptions | None = None,
    *,
    covariates: CovariatesLike = None,
    accumulate_from: Mapping[str, int] | None = None,
    probabilities: Sequence[float] = PROBABILITIES,
    totals: Sequence[Any] = (),
    n_paths: int = 0,
    seed: int | None = None,
    **fit_options: Any,
) -> Forecast:
    """The distribution of the next values, given the whole record.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        The record so far. Lead 1 follows its last step, whether or not that was observed.
    horizon : int, optional
        Steps to forecast. By default, as far as `totals` reach.
    model : Model, Fit or FitOptions, optional
        A model's parameters are taken as known, unless it was fitted with `automatic`. With fit
        options the forecast carries the fit's uncertainty. By default, the automatic forecaster.
    covariates : DataFrame or mapping, optional
        Other series at the same step, such as snow, aligned by date. Values after the record's
        end are taken as a known future.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, as in ``{"rain": 10}``.
    probabilities : sequence of float
        The quantiles to give.
    totals : sequence
        Sums to forecast too. Each is a first and a last lead, counted from 1; or two dates, such
        as ``("2025-04", "2025-07")``; or a dict with `start`, `end` and any of `name`, `volume`
        (multiply by each step's days), `factor` and `history_years`.
    n_paths : int
        Possible futures to draw.
    seed : int, optional
        Repeats those paths. Nothing else depends on it.
    **fit_options
        Instead of `model`: any field of `FitOptions`, such as ``transform="log"``.

    Returns
    -------
    Forecast
        In the data's units.

    Examples
    --------
    >>> from pfar_engine import Model, forecast, simulate
    >>> river = Model([0.4] * 12, hurst=0.7, sigma=0.3, mean=5, transform="log")
    >>> flow = simulate(river, 360, start="1991-01-01", seed=1).to_pandas()["path_1"]
    >>> table = forecast(flow, 6, river).to_pandas()
    >>> str(table.index[0].date()), list(table.columns[2:])
    ('2021-01-01', ['5%', '25%', '50%', '75%', '95%'])
    """
    source = as_source(model, fit_options)
    record = as_series(series, source.period if isinstance(source, Model) else None)
    others = as_covariates(covariates, accumulate_from, record.period)
    result = forecasting.forecast(
        record,
        horizon,
        source,
        covariates=others,
        probabilities=probabilities,
        totals=totals,
        n_paths=n_paths,
        seed=seed,
    )
    announce(result.warnings)
    return result


def backtest(
    series: SeriesLike,
    candidate: FitOptions | Transform | str | None = None,
    *,
    covariates: CovariatesLike = None,
    accumulate_from: Mapping[str, int] | None = None,
    horizon: int = 12,
    train_fraction: float = 0.7,
    **fit_options: Any,
) -> Backtest:
    """Fit on the first part of a record, and score forecasts from each later step.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
    candidate : FitOptions, Transform or str, optional
        How to fit. A transform, or nothing, stands for the automatic forecaster.
    covariates : DataFrame or mapping, optional
        Other series at the same step, such as snow, aligned by date. A forecast sees them only
        before its origin.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, as in ``{"rain": 10}``.
    horizon : int
        The longest lead to score.
    train_fraction : float
        The share of the record that is fitted.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    Backtest
        Scores by lead, in the data's units.

    Examples
    --------
    >>> from pfar_engine import Model, Series, backtest, simulate
    >>> record = Series(simulate(Model([0.4], hurst=0.7), 300, seed=1).paths[0], 1)
    >>> list(backtest(record, horizon=3, order=1).to_pandas().columns)
    ['rmse', 'mae', 'crps', 'coverage', 'n_forecasts']
    """
    record = as_series(series)
    others = as_covariates(covariates, accumulate_from, record.period)
    if isinstance(candidate, Transform | str):
        candidate = FitOptions(transform=candidate, automatic=None if fit_options else True)  # type: ignore[arg-type]
    chosen = as_options(candidate, fit_options)
    result = backtesting.backtest(
        record, chosen, covariates=others, horizon=horizon, train_fraction=train_fraction
    )
    announce(result.warnings)
    return result


def hindcast(
    series: SeriesLike,
    issue_months: Sequence[int],
    season: tuple[int, int],
    options: FitOptions | None = None,
    *,
    covariates: CovariatesLike = None,
    accumulate_from: Mapping[str, int] | None = None,
    training: hindcasting.Training = "leave_one_out",
    first_year: int | None = None,
    last_year: int | None = None,
    volume: bool = False,
    factor: float = 1.0,
    probabilities: Sequence[float] = hindcasting.PROBABILITIES,
    **fit_options: Any,
) -> Hindcast:
    """Forecast a season's total for every past year, each from a fit that never saw that year.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        Monthly, dekadal or daily, with dates.
    issue_months : sequence of int
        An outlook is issued on the 1st of each, from the values dated before that day.
    season : (int, int)
        The total's first and last month. It belongs to the year in which it ends.
    options : FitOptions, optional
        How to fit. By default, as `forecast` does by itself.
    covariates : DataFrame or mapping, optional
        Other series at the same step, such as snow, aligned by date.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, as in ``{"rain": 10}``.
    training : {"leave_one_out", "earlier_years"}
        Fit to every other year, or only to those before, as was possible at the time.
    first_year, last_year : int, optional
        Limit the years that are forecast.
    volume : bool
        Multiply each month by its days, which turns mean flows into a volume.
    factor : float
        Converts the total's unit.
    probabilities : sequence of float
        The quantiles to give.
    **fit_options
        Any field of `FitOptions`.

    Returns
    -------
    Hindcast
        Each year's quantiles, and the skill, coverage and PIT histogram by issue month.

    Examples
    --------
    >>> from pfar_engine import Model, hindcast, simulate
    >>> river = Model([0.9] * 12, hurst=0.5, mean=20)
    >>> flow = simulate(river, 360, start="1991-01-01", seed=1).to_pandas()["path_1"]
    >>> past = hindcast(flow, [4], (4, 7), first_year=2016, order=1, hurst=0.5)
    >>> past.skill[0].n_years
    5
    """
    record = as_series(series)
    others = as_covariates(covariates, accumulate_from, record.period)
    chosen = as_options(options, fit_options)
    result = hindcasting.Hindcaster(
        record, issue_months, season, others, chosen, training, first_year, last_year, volume,
        factor, probabilities,
    ).run()  # fmt: skip
    announce(result.warnings)
    return result
