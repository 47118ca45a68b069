"""Fitting a model, and examining one."""

from collections.abc import Mapping
from typing import Any

from pfar_engine.inference import estimation
from pfar_engine.inference.fitting import Checks
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.results import Fit
from pfar_engine.library.arguments import (
    SeriesLike,
    announce,
    as_model,
    as_options,
    as_series,
    as_source,
)
from pfar_engine.library.covariates import CovariatesLike, as_covariates
from pfar_engine.likelihood import density, spectra
from pfar_engine.likelihood.spectra import Component, Formula, Periodogram
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats


def fit(
    series: SeriesLike,
    options: FitOptions | None = None,
    *,
    covariates: CovariatesLike = None,
    accumulate_from: Mapping[str, int] | None = None,
    diagnostics: bool = True,
    **fit_options: Any,
) -> Fit:
    """Fit a periodic autoregression with long memory, by its exact likelihood.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        The record. Gaps are handled exactly; nothing is filled in.
    options : FitOptions, optional
        By default order 1, with each season's own mean, sigma and phi, and no transform.
    covariates : DataFrame or mapping, optional
        Other series at the same step, such as snow, aligned by date. With them, the order and
        the transform are "auto" by default.
    accumulate_from : mapping, optional
        Covariates to sum from a month of each year, as in ``{"rain": 10}``.
    diagnostics : bool
        Whether to check the fit. Leaving the checks out saves time, but also leaves out the
        warnings that rest on them, such as `level-shift`.
    **fit_options
        Any field of `FitOptions`, such as ``transform="log"``. To plan with the model, give
        ``automatic=True``: it then holds its uncertainty, and gives the record's own paths.

    Returns
    -------
    Fit
        The model, with standard errors, intervals, diagnostics and warnings.

    Examples
    --------
    >>> from pfar_engine import Model, fit, simulate
    >>> river = Model([0.4] * 12, hurst=0.7, sigma=0.3, mean=5, transform="log")
    >>> flow = simulate(river, 1200, start="1921-01-01", seed=1).to_pandas()["path_1"]
    >>> result = fit(flow, transform="log")
    >>> result.intervals.hurst.lower < 0.7 < result.intervals.hurst.upper
    True
    >>> result.to_pandas().shape
    (37, 4)
    """
    record = as_series(series)
    others = as_covariates(covariates, accumulate_from, record.period)
    checks: Checks = "diagnostics" if diagnostics else "none"
    result = estimation.fit(record, as_options(options, fit_options), others, checks)
    announce(result.warnings)
    return result


def log_likelihood(model: Model | Fit, series: SeriesLike) -> float:
    """The exact log-density of a record's observed values under a model.

    Parameters
    ----------
    model : Model or Fit
    series : Series or pandas.Series, shape (n,)

    Returns
    -------
    float
        In the data's units, with every constant, so models with other transforms compare.

    Examples
    --------
    >>> from pfar_engine import Model, Series, log_likelihood
    >>> round(log_likelihood(Model([0.0], hurst=0.5), Series([0.0, 1.0], 1)), 4)
    -2.3379
    """
    model = as_model(model)
    record = model.at_own_step(as_series(series, model.period))
    value = density.log_likelihood(model, record)
    announce(model.warnings_about(record))
    return value


def spectral_density(
    model: Model | Fit | SeriesLike,
    frequencies: Any,
    *,
    of: Component = "aggregate",
    season: int | None = None,
    formula: Formula = "exact",
    **fit_options: Any,
) -> Floats:
    """A model's spectral density, on the transformed scale.

    Parameters
    ----------
    model : Model, Fit, Series or pandas.Series
        A record is fitted first, as by `fit`.
    frequencies : array_like, shape (m,)
        In (0, π], in radians for each step of the series that `of` names.
    of : {"aggregate", "season", "noise", "series"}
        The sums over whole cycles, one season's values, the noise with unit variance, or the whole
        series, averaged over the cycle.
    season : int, optional
        Which one, from 1, for ``of="season"``.
    formula : {"exact", "printed"}
        `printed` is the paper's expression, which leaves out aliasing.
    **fit_options
        For a record: any field of `FitOptions`.

    Returns
    -------
    ndarray, shape (m,)
        Its integral over (−π, π) is the variance.

    Examples
    --------
    >>> from pfar_engine import Model, spectral_density
    >>> spectral_density(Model([0.0], hurst=0.5), [1.0, 2.0]).round(4)  # 1 / 2π
    array([0.1592, 0.1592])
    """
    if isinstance(model, Model | Fit | Mapping):
        posterior = estimation.posterior_for(None, as_source(model, fit_options), "fit")
    else:
        posterior = estimation.posterior_for(as_series(model), as_options(None, fit_options), "fit")
    announce(posterior.warnings)
    return spectra.spectral_density(
        posterior.model, frequencies, of=of, season=season, formula=formula
    )


def periodogram(
    series: SeriesLike,
    *,
    of: Component = "aggregate",
    season: int | None = None,
    model: Model | Fit | None = None,
) -> Periodogram:
    """A record's periodogram, with each season's mean removed, to set against a spectral density.

    Parameters
    ----------
    series : Series or pandas.Series, shape (n,)
        A missing value counts as its season's mean.
    of, season
        As for `spectral_density`.
    model : Model or Fit, optional
        Puts the result on this model's transformed scale.

    Returns
    -------
    Periodogram
        The pair `frequencies`, the Fourier frequencies in (0, π], and `values`.

    Examples
    --------
    >>> from pfar_engine import Series, periodogram
    >>> periodogram(Series([1, -1, 1, -1], 1)).values.round(3)
    array([0.   , 0.637])
    """
    given = None if model is None else as_model(model)
    record = as_series(series, given.period if given else None)
    record = given.at_own_step(record) if given else record
    result = spectra.periodogram(record, of=of, season=season, model=given)
    announce(given.warnings_about(record) if given else record.warnings)
    return result
