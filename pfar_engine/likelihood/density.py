"""The log-likelihood and the one-step errors of a record under a given model."""

from typing import NamedTuple

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.likelihood import censored, kalman
from pfar_engine.likelihood.head import has_plain_head
from pfar_engine.likelihood.noise.filters import NoiseFilter
from pfar_engine.likelihood.start import seasonal_variances, stationary_lags
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, Ints, compact, kernel
from pfar_engine.numerics.small_algebra import inverse_root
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
    return _noise(model, series.seasons, anomalies(model, series))


def _noise(model: Model, seasons: Ints, x: Floats) -> Floats:
    noise = x.copy()
    for lag in range(1, model.order + 1):
        phi = model.phi_table[seasons, lag - 1]
        noise -= np.where(phi == 0, 0.0, phi * np.concatenate(([np.nan] * lag, x))[: x.size])
    noise /= np.array(model.sigma)[seasons]
    return noise


def system_of(model: Model, n: int) -> kalman.System:
    return kalman.System.of(model.phi_table, np.array(model.sigma), model.mixture(n))


def innovations(model: Model, series: Series) -> Innovations:
    prediction, deviation, residuals, _ = _one_step_distributions(model, series)
    if not (deviation > 0).all():
        raise ill_conditioned()
    return Innovations(
        prediction + model.levels(series.calendar, len(series)), deviation, residuals
    )


def log_likelihood(model: Model, series: Series) -> float:
    """The exact stationary log-density of the observed values, in the data's units."""
    value = _one_step_distributions(model, series)[3]
    if not np.isfinite(value):
        raise ill_conditioned()
    return value + model.transform.log_jacobian(series)


def stationary_deviations(model: Model) -> Floats:
    """The standard deviation of x in each season."""
    variances = seasonal_variances(*system_of(model, 1 + model.period))
    if not (variances > 0).all():
        raise ill_conditioned()
    return np.sqrt(variances)


def stationary_links(system: kalman.System) -> Floats:
    """Each season's stationary covariance of x with the state, a row a season."""
    period, covariance = system.sigma.size, system.stationary_covariance(0)
    trace = kalman.run(
        system, np.arange(period), np.zeros(period, dtype=np.bool_), np.empty((period, 0)),
        np.empty((0, len(covariance))), covariance, keep_links=True,
    )  # fmt: skip
    return trace.link


def stationary_correlations(model: Model) -> Floats:
    """Each season's correlation of x with the step before."""
    phi = np.pad(model.phi_table, [(0, 0), (0, max(2 - model.order, 0))])  # so the state holds both
    system = kalman.System.of(phi, np.array(model.sigma), model.mixture(1 + model.period))
    variances, covariances = stationary_links(system)[:, system.decay.size + np.arange(2)].T
    correlations: Floats = covariances / np.sqrt(variances * np.roll(variances, 1))
    return correlations


def ill_conditioned() -> PfarError:
    return PfarError(
        "ill-conditioned",
        "Double precision cannot hold this model's covariances on these values. Bring the sigmas "
        "closer to each other and to the data's scale, and phi further from a unit root. In a fit, "
        "remove any trend from the series, or lower the order.",
    )


@np.errstate(all="ignore")
def _one_step_distributions(model: Model, series: Series) -> tuple[Floats, Floats, Floats, float]:
    """Each step's prediction of x, deviation and residual, and the log-likelihood of x."""
    x, n, seasons, seen = anomalies(model, series), len(series), series.seasons, series.observed
    if (dry := model.transform.dry_steps(series)).any():
        return censored.one_step_distributions(system_of(model, n), seasons, x, dry)
    if series.n_observed == n and has_plain_head(series, model.order):
        prediction, variance = _predict_without_gaps(model, series, x)
    else:
        system = system_of(model, n)
        covariance = system.stationary_covariance(seasons[0])
        states = np.zeros((1, len(covariance)))
        trace = kalman.run(system, seasons, seen, x[:, None], states, covariance)
        prediction, variance = trace.prediction[:, 0], trace.variance
    deviation = np.sqrt(variance)
    residuals = (x - prediction) / deviation
    terms = residuals**2 + np.log(2 * np.pi * variance)
    return prediction, deviation, residuals, -0.5 * float(terms[seen].sum())


def _predict_without_gaps(model: Model, series: Series, x: Floats) -> tuple[Floats, Floats]:
    """One-step predictions and their variances for a record without gaps, in O(n · terms).

    The noise is whitened, then corrected for what the first p values say of it.
    """
    order, n, seasons = model.order, len(series), series.seasons
    phi, sigma, mixture = model.phi_table, np.array(model.sigma), model.mixture(n)
    reach, among = stationary_lags(phi, sigma, *mixture, int(seasons[order - 1]))
    root = inverse_root(among[::-1, ::-1].copy())[0]
    head, prediction, variance = root @ x[:order], np.empty(n), np.empty(n)
    prediction[:order], variance[:order] = x[:order] - head / root.diagonal(), root.diagonal() ** -2
    # Columns of zeros from this state whiten the noise's covariances with the standardised head.
    whitener, precision = NoiseFilter(mixture, n - order, 1 + order), np.eye(order)
    whitener.state[:, 1 : 1 + order] = -(root @ reach[::-1] * mixture.weight).T
    noise, scale = _noise(model, seasons, x)[order:], sigma[seasons[order:]]
    for first, stop in whitener.blocks():
        rows, steps = np.zeros((stop - first, whitener.state.shape[1])), slice(first, stop)
        rows[:, 0] = noise[steps]
        whitener.whiten(rows)
        errors, variances = _condition_on_head(rows, head, precision)
        unit = scale[steps] * whitener.deviation
        prediction[order:][steps] = x[order:][steps] - unit * errors
        variance[order:][steps] = unit * unit * variances
    return prediction, variance


@kernel
@compact
def _condition_on_head(rows: Floats, solved: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """The noise's one-step errors and variances, conditional on the head.

    Rows are [whitened noise, its covariances with the head]. `precision` is the head's given the
    noise so far, and `solved` that times its innovation.
    """
    errors, variances, gain = np.empty(len(rows)), np.empty(len(rows)), np.empty(solved.size)
    for t in range(len(rows)):
        error, variance = rows[t, 0], 1.0
        for i in range(solved.size):
            total = 0.0
            for k in range(solved.size):
                total += precision[i, k] * rows[t, 1 + k]
            gain[i] = total
            error -= rows[t, 1 + i] * solved[i]
            variance -= rows[t, 1 + i] * total
        for i in range(solved.size):
            share = gain[i] / variance
            solved[i] -= share * error
            for k in range(solved.size):
                precision[i, k] += share * gain[k]
        errors[t], variances[t] = error, variance
    return errors, variances
