"""How fast a periodic autoregression forgets. `phi` is a table of shape (period, lags)."""

import numpy as np

from pfar_engine.numerics.arrays import Floats, kernel
from pfar_engine.numerics.small_algebra import product


@kernel
def shift_in(coefficients: Floats, lags: Floats) -> None:
    """Multiply `lags` by one season's companion matrix, in place."""
    for j in range(lags.shape[1]):
        newest = 0.0
        for k in range(lags.shape[0] - 1, -1, -1):
            newest += coefficients[k] * lags[k, j]
            if k > 0:
                lags[k, j] = lags[k - 1, j]
        lags[0, j] = newest


@kernel
def _normalise(matrix: Floats) -> float:
    """Divide by the largest entry, and return its log."""
    largest = 0.0
    for entry in matrix.flat:
        largest = max(largest, abs(entry))
    if largest > 0:
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[1]):
                matrix[i, j] /= largest
    return float(np.log(largest))


@kernel
def log_root(phi: Floats) -> float:
    """The log of the cycle's spectral radius, per step. The model is stationary below 0."""
    period, order = phi.shape
    if order == 0:
        return -np.inf
    cycle, total = np.eye(order), 0.0
    for season in range(period):
        shift_in(phi[season], cycle)
        total += _normalise(cycle)
    # Gelfand's formula by repeated squaring, in logs so that a long cycle cannot underflow.
    share = 1.0
    for _ in range(50 if order > 1 else 0):
        cycle = product(cycle, cycle)
        share /= 2
        total += share * _normalise(cycle)
    return float(total / period)


def pull_within(phi: Floats, limit: float) -> Floats:
    """`phi` with every root shrunk by the one factor that brings `log_root` down to `limit`."""
    excess = log_root(phi) - limit
    if excess <= 0:
        return phi
    shrunk: Floats = phi * np.exp(-excess * np.arange(1, phi.shape[1] + 1))
    return shrunk
