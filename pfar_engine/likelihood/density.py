"""The log-likelihood and the one-step errors of a record under a given model."""

from typing import NamedTuple

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.likelihood import censored, kalman
from pfar_engine.likelihood.head import has_plain_head, join_head
from pfar_engine.model import Model
from pfar_engine.noise.filters import NoiseFilter
from pfar_engine.noise.lanes import LANES
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series


class Innovations(NamedTuple):
    """Each value's distribution given those before it, on the transformed scale."""

    prediction: Floats
    deviation: Floats
    residuals: Floats  # independent N(0, 1) under the model; NaN where a value is missing


def anomalies(model: Model, series: Series) -> Floats:
    """x(t): the transformed values less their seasonal means, at each step's own level."""
    model.require_calendar(series.calendar)
    values = model.transform.apply(series, allow_dry=True)  # a dry step holds its limit
    centred: Floats = values - model.levels(series.calendar, len(series))
    return centred


def implied_noise(model: Model, series: Series) -> Floats:
    """ε(t); NaN where x(t), or a lag that its season uses, is missing."""
    x, seasons = anomalies(model, series), series.seasons
    noise = x.copy()
    for lag in range(1, model.order + 1):
        phi = model.phi_table[seasons, lag - 1]
        noise -= np.where(phi == 0, 0.0, phi * np.append(np.full(lag, np.nan), x)[: x.size])
    noise /= np.array(model.sigma)[seasons]
    return noise


def system_of(model: Model, n: int) -> kalman.System:
    return kalman.System.of(model.phi_table, np.array(model.sigma), model.mixture(n))


def innovations(model: Model, series: Series) -> Innovations:
    x = anomalies(model, series)
    system = system_of(model, len(series))
    if (dry := model.transform.dry_steps(series)).any():
        prediction, deviation, residuals, _ = censored.one_step_laws(system, series.seasons, x, dry)
        levels = model.levels(series.calendar, len(series))
        return Innovations(prediction + levels, deviation, residuals)
    covariance = system.stationary_covariance(series.seasons[0])
    states = np.zeros((1, len(covariance)))
    trace = kalman.run(system, series.seasons, series.observed, x[:, None], states, covariance)
    if not (trace.variance > 0).all():
        raise ill_conditioned()
    prediction, deviation = trace.prediction[:, 0], np.sqrt(trace.variance)
    mean = model.levels(series.calendar, len(series))
    return Innovations(prediction + mean, deviation, (x - prediction) / deviation)


def log_likelihood(model: Model, series: Series) -> float:
    """The exact stationary log-density of the observed values, in the data's units."""
    with np.errstate(all="ignore"):
        if (dry := model.transform.dry_steps(series)).any():
            system, x = system_of(model, len(series)), anomalies(model, series)
            value = censored.one_step_laws(system, series.seasons, x, dry)[3]
        elif series.n_observed == len(series) and has_plain_head(series, model.order):
            value = _without_gaps(model, series)
        else:
            _, deviation, residuals = innovations(model, series)
            terms = residuals**2 + np.log(2 * np.pi * deviation**2)
            value = -0.5 * float(terms[series.observed].sum())
    if not np.isfinite(value):
        raise ill_conditioned()
    return value + model.transform.log_jacobian(series)


def ill_conditioned() -> PfarError:
    return PfarError(
        "ill-conditioned",
        "Double precision cannot hold this model's covariances on these values. Bring the sigmas "
        "closer to each other and to the data's scale, and phi further from a unit root. In a fit, "
        "remove any trend from the series, or lower the order.",
    )


def _without_gaps(model: Model, series: Series) -> float:
    """The noise whitened backwards, then the first p values given it: O(n · terms)."""
    x, order, n = anomalies(model, series), model.order, len(series)
    seasons, sigma = series.seasons[order:], np.array(model.sigma)
    backwards = implied_noise(model, series)[order:][::-1]
    mixture = model.mixture(n)
    whitener = NoiseFilter(mixture, n - order, 1)
    squares = 0.0
    for first, stop in whitener.blocks():
        rows = np.zeros((stop - first, LANES))
        rows[:, 0] = backwards[first:stop]
        whitener.whiten(rows)
        squares += float(np.vdot(rows, rows))
    counts = np.bincount(seasons, minlength=model.period)
    log_determinant = whitener.log_determinant + 2 * float(counts @ np.log(sigma))
    return join_head(
        model.phi_table, sigma, *mixture, x[:order, None][::-1].copy(),
        int(series.seasons[order - 1]), np.array([[squares]]), log_determinant, n - order,
        np.empty(0), whitener.state[:, :1].copy(), whitener.state_covariance(), False, False,
        np.zeros(model.period * (order + 1)),
    )[0]  # fmt: skip
