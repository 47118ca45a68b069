"""Dense O(n³) algebra that shares no code with the engine's filters."""

import numpy as np
from scipy import linalg, stats

from pfar_engine import Calendar, Model, Series


def fgn_correlation(hurst, n):
    k = np.arange(n, dtype=np.longdouble)
    a = np.longdouble(2 * hurst)
    return (0.5 * ((k + 1) ** a - 2 * k**a + abs(k - 1) ** a)).astype(float)


def covariance(model, seasons):
    """The covariance matrix of x over these seasons (from 0), after a long run-in from zero."""
    run_in = int(40 * model.memory) + 3 * model.period + 20 * model.order
    seasons = np.concatenate([(seasons[0] + np.arange(-run_in, 0)) % model.period, seasons])
    size = len(seasons)
    operator = np.eye(size)
    for t, season in enumerate(seasons):
        for lag, phi in enumerate(model.phi[season][:t], 1):
            operator[t, t - lag] = -phi
    sigma = np.diag(np.array(model.sigma)[seasons])
    response = linalg.solve_triangular(operator, sigma, lower=True)[run_in:]
    return response @ linalg.toeplitz(fgn_correlation(model.hurst, size)) @ response.T


def log_likelihood(model, series):
    """For a model with no transform."""
    seen = series.observed
    errors = (series.values - np.array(model.mean)[series.seasons])[seen]
    lower = np.linalg.cholesky(covariance(model, series.seasons)[np.ix_(seen, seen)])
    whitened = linalg.solve_triangular(lower, errors, lower=True)
    return stats.norm.logpdf(whitened).sum() - np.log(np.diag(lower)).sum()


def restricted_log_likelihood(model, series, regressors):
    """The density of the contrasts that are free of `regressors`, which has one row a season."""
    seen = series.observed
    contrasts = linalg.null_space(regressors[series.seasons][seen].T)
    matrix = contrasts.T @ covariance(model, series.seasons)[np.ix_(seen, seen)] @ contrasts
    return stats.multivariate_normal(cov=matrix).logpdf(contrasts.T @ series.values[seen])


def conditional(model, series, horizon):
    """The mean and covariance of the next values, on the transformed scale."""
    n = len(series)
    seasons = series.calendar.seasons(n + horizon)
    full, mean = covariance(model, seasons), np.array(model.mean)[seasons]
    seen = np.flatnonzero(series.observed)
    gain = np.linalg.solve(full[np.ix_(seen, seen)], full[seen, n:]).T
    errors = model.transform.apply(series)[seen] - mean[seen]
    return mean[n:] + gain @ errors, full[n:, n:] - gain @ full[seen, n:]


def draw(model, calendar, n, rng):
    seasons = calendar.seasons(n)
    lower = np.linalg.cholesky(covariance(model, seasons))
    return np.array(model.mean)[seasons] + lower @ rng.standard_normal(n)


def random_model(rng):
    """Any period up to 6, orders 0 to 3 by season, and coefficients that may exceed 1."""
    while True:
        period = rng.integers(1, 7)
        phi = [rng.normal(0, 0.7, rng.integers(0, 4)) for _ in range(period)]
        sigma, mean = np.exp(rng.normal(0, 0.7, period)), rng.normal(0, 3, period)
        try:
            model = Model(phi, rng.uniform(0.02, 0.98), sigma=sigma, mean=mean)
        except ValueError:
            continue
        if model.memory < 12:
            return model


def random_series(rng, model, *, missing=0.0):
    """From the model, starting in any season."""
    calendar = Calendar(model.period, int(rng.integers(model.period)) + 1)
    values = draw(model, calendar, int(rng.integers(30, 120)), rng)
    return Series(np.where(rng.random(values.size) < missing, np.nan, values), calendar)
