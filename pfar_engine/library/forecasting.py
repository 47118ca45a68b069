"""Forecasting, and scoring a forecaster on the past."""

from collections.abc import Sequence
from typing import Any

from pfar_engine import forecasting
from pfar_engine.errors import PfarError
from pfar_engine.estimators.options import FitOptions
from pfar_engine.fitting import Fit
from pfar_engine.forecasting import PROBABILITIES, Forecast
from pfar_engine.library.arguments import SeriesLike, announce, as_model, as_options, as_series
from pfar_engine.model import Model
from pfar_engine.studies import backtest as backtesting
from pfar_engine.studies.backtest import Backtest
from pfar_engine.transforms import Transform


def forecast(
    series: SeriesLike,
    horizon: int,
    model: Model | Fit | FitOptions | None = None,
    *,
    probabilities: Sequence[float] = PROBABILITIES,
    totals: Sequence[tuple[int, int]] = (),
    n_paths: int = 0,
    seed: int | None = None,
    **fit_options: Any,
) -> Forecast:
    """The distribution of the next values, given the whole record.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        The record so far. Lead 1 follows its last step, whether or not that was observed.
    horizon : int
        Steps to forecast.
    model : Model, Fit or FitOptions, optional
        A model's parameters are taken as known. With fit options the forecast also carries the
        uncertainty of the fit. By default many models are fitted and averaged.
    probabilities : sequence of float
        The quantiles to give.
    totals : sequence of (int, int)
        First and last leads, counted from 1, whose sums are forecast too.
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
    source: Model | FitOptions | None
    if model is None or isinstance(model, FitOptions):
        source = as_options(model, fit_options)
    else:
        source = as_model(model)
        if as_options(None, fit_options):
            raise PfarError("invalid-option", "Give `model` or fit options, not both.")
    result = forecasting.forecast(
        as_series(series, source.period if isinstance(source, Model) else None),
        horizon,
        source,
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
    chosen: FitOptions | Transform | None
    if isinstance(candidate, Transform | str) and not fit_options:
        transform = FitOptions(transform=candidate).transform  # type: ignore[arg-type]
        chosen = transform if isinstance(transform, Transform) else None
    elif isinstance(candidate, Transform | str):
        chosen = as_options(None, {"transform": candidate} | fit_options)
    else:
        chosen = as_options(candidate, fit_options)
    result = backtesting.backtest(
        as_series(series), chosen, horizon=horizon, train_fraction=train_fraction
    )
    announce(result.warnings)
    return result
