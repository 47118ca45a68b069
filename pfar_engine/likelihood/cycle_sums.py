"""The likelihood of the paper's Z, the sums over whole cycles. It costs O(cycles²)."""

import numpy as np

from pfar_engine.likelihood import kalman
from pfar_engine.likelihood.density import stationary_links, system_of
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats, kernel


def sum_autocovariance(model: Model, cycles: int) -> Floats:
    """Cov(Z_0, Z_k) for k below `cycles`."""
    system = system_of(model, cycles * model.period)
    return _carry_sum(system.phi, system.sigma, system.decay, stationary_links(system), cycles)


def sum_log_likelihood(model: Model, sums: Floats) -> float:
    """The Gaussian log-likelihood of the cycle sums, which have mean zero."""
    return _durbin_levinson(sum_autocovariance(model, sums.size), sums)


@kernel
def _carry_sum(phi: Floats, sigma: Floats, decay: Floats, links: Floats, cycles: int) -> Floats:
    autocovariance = np.zeros(cycles)
    with_sum = np.zeros(links.shape[1])  # the state's covariance with the first cycle's sum so far
    for s in range(sigma.size):
        autocovariance[0] += 2 * kalman.transition(phi[s], sigma[s], decay, with_sum)
        autocovariance[0] += links[s, decay.size]
        for j in range(with_sum.size):
            with_sum[j] += links[s, j]
    for lag in range(1, cycles):
        for s in range(sigma.size):
            autocovariance[lag] += kalman.transition(phi[s], sigma[s], decay, with_sum)
    return autocovariance


@kernel
def _durbin_levinson(autocovariance: Floats, values: Floats) -> float:
    weights = np.zeros(values.size)  # weights[k] is on the value k + 1 steps back
    variance, total = autocovariance[0], 0.0
    for t in range(values.size):
        if t:
            reflection = autocovariance[t]
            for k in range(t - 1):
                reflection -= weights[k] * autocovariance[t - 1 - k]
            reflection /= variance
            for k in range(t // 2):
                near, far = weights[k], weights[t - 2 - k]
                weights[k], weights[t - 2 - k] = near - reflection * far, far - reflection * near
            weights[t - 1] = reflection
            variance *= 1 - reflection**2
        error = values[t]
        for k in range(t):
            error -= weights[k] * values[t - 1 - k]
        total += np.log(2 * np.pi * variance) + error**2 / variance
    return -0.5 * total
