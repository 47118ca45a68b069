"""Models with covariates for tests, and their distribution by dense algebra of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pfar_engine import Series
from pfar_engine.covariates import Covariate
from pfar_engine.terms import CovariateTerm
from service.examples import BASIN_FILE
from tests import oracle

RAIN = {"rain": 10}


def basin():
    """The synthetic example: its flow, and its covariates."""
    frame = pd.read_csv(str(BASIN_FILE), comment="#", index_col=0, parse_dates=True).astype(float)
    return frame.pop("flow"), frame


def random_model(rng):
    plain, count = oracle.random_model(rng), int(rng.integers(1, 4))
    period = plain.period
    mixing = rng.normal(size=(period, count, count + 2))
    mixing /= np.linalg.norm(mixing, axis=2, keepdims=True)
    correlation = mixing @ mixing.swapaxes(1, 2)
    persistence = rng.uniform(-0.8, 0.8, (period, count, count)) / count
    terms = [
        CovariateTerm(
            f"z{k}",
            *rng.normal(size=(3, period)),
            sigma=np.exp(rng.normal(0, 0.5, period)),
            persistence=persistence[:, k],
            correlation=correlation[:, k],
        )
        for k in range(count)
    ]
    return replace(plain, covariates=terms)


def joint_gaussian(model, seasons):
    """The mean and covariance of every covariate and then the series, each over these seasons."""
    terms, n = model.covariates, len(seasons)
    count, run_in = len(terms), int(30 * model.memory) + 100
    every = np.concatenate([(seasons[0] + np.arange(-run_in, 0)) % model.period, seasons])
    # Each value as a row of weights on independent normals.
    z, x = (
        np.zeros((every.size, count, every.size * count)),
        np.zeros((every.size, every.size * count)),
    )
    for t, s in enumerate(every):
        sigma = np.array([term.sigma[s] for term in terms])
        u = np.zeros(z.shape[1:])
        root = np.linalg.cholesky([term.correlation[s] for term in terms])
        u[:, t * count : (t + 1) * count] = sigma[:, None] * root
        before = z[t - 1] if t else 0 * u
        z[t] = np.array([term.persistence[s] for term in terms]) @ before + u
        x[t] = [term.beta[s] for term in terms] @ before + [term.gamma[s] for term in terms] @ u
        for lag, phi in enumerate(model.phi[s][:t], 1):
            x[t] += phi * x[t - lag]
    rows = np.vstack([*z[run_in:].swapaxes(0, 1), x[run_in:]])
    covariance = rows @ rows.T
    covariance[-n:, -n:] += oracle.covariance(model, seasons)
    return np.array([each.mean for each in (*terms, model)])[:, seasons].ravel(), covariance


def conditional(gaussian, values):
    """The mean and covariance of everything, given the `values` that are not NaN."""
    (mean, covariance), seen = gaussian, ~np.isnan(values.ravel())
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen]).T
    return mean + gain @ (values.ravel() - mean)[seen], covariance - gain @ covariance[seen]


def as_inputs(model, values, calendar, n):
    """The series' first `n` steps, and the covariates in full."""
    pairs = zip(model.covariates, values[:-1], strict=True)
    covariates = [Covariate(term.name, Series(row, calendar)) for term, row in pairs]
    return Series(values[-1, :n], calendar), covariates
