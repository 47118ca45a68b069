"""A record's dry steps under a model: each is a Gaussian value known only to lie below a limit.

The Kalman filter takes such a step by moment matching: the state is given the mean and covariance
that it has under that knowledge, and is then treated as Gaussian again. That is exact for one dry
step, and close for a spell. No later value enters a prediction.
"""

import math

import numpy as np
from scipy.special import log_ndtr

from pfar_engine.likelihood import kalman
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel


def one_step_distributions(
    system: kalman.System, seasons: Ints, x: Floats, dry: Bools
) -> tuple[Floats, Floats, Floats, float]:
    """Each step's prediction, deviation and residual, and the log-likelihood of them all.

    `x` holds the limit where a step is `dry`, and NaN where it is missing. A dry step's residual
    is its expected value.
    """
    covariance = system.stationary_covariance(seasons[0])
    states, observed = np.zeros((1, len(covariance))), ~np.isnan(x) & ~dry
    prediction, variance = np.empty((x.size, 1)), np.empty(x.size)
    advance(*system, seasons, observed, dry, x[:, None], states, covariance, prediction, variance)
    deviation = np.sqrt(variance)
    residuals = (x - prediction[:, 0]) / deviation
    log_densities = -0.5 * (residuals**2 + math.log(2 * math.pi))
    log_chances = log_ndtr(residuals[dry])
    value = (log_densities - np.log(deviation))[observed].sum() + log_chances.sum()
    residuals[dry] = -np.exp(log_densities[dry] - log_chances)
    return prediction[:, 0], deviation, residuals, float(value)


@kernel
def advance(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    seasons: Ints,
    observed: Bools,
    dry: Bools,
    x: Floats,
    states: Floats,
    covariance: Floats,
    prediction: Floats,
    variance: Floats,
) -> None:
    """`kalman.advance` for one column. A `dry` step is not `observed`, and `x` holds its limit."""
    no_links, no_means = np.empty((0, 0)), np.empty((0, 0, 0))
    done = 0
    for t in range(seasons.size):
        if dry[t] or t == seasons.size - 1:
            stop = t + 1
            kalman.advance(
                phi, sigma, weight, decay, seasons[done:stop], observed[done:stop], x[done:stop],
                states, covariance, prediction[done:stop], variance[done:stop], no_links, no_links,
                no_means,
            )  # fmt: skip
            done = stop
        if dry[t]:
            _take_limit(states[0], covariance, decay.size, x[t, 0])


@kernel
def inverse_mills_ratio(z: float) -> float:
    """φ(z) / Φ(z): minus the mean of a standard normal value that is known to lie below z."""
    if z > -25:
        return math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
    return -z - 1 / z + 2 / (z * z * z)  # the two factors would soon underflow


@kernel
def _take_limit(state: Floats, covariance: Floats, newest: int, limit: float) -> None:
    """Condition, in place, on the entry `newest` being at most `limit`."""
    link, deviation = covariance[newest].copy(), math.sqrt(covariance[newest, newest])
    z = (limit - state[newest]) / deviation
    hazard = inverse_mills_ratio(z)
    learnt = hazard * (hazard + z) / deviation**2
    for i in range(state.size):
        state[i] -= link[i] * hazard / deviation
        for j in range(state.size):
            covariance[i, j] -= learnt * link[i] * link[j]
