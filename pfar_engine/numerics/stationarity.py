"""How fast a periodic autoregression forgets. `phi` is a table of shape (period, lags)."""

import numpy as np

from pfar_engine.numerics.arrays import Floats, compact, kernel
from pfar_engine.numerics.small_algebra import multiply


@kernel
@compact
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
@compact
def log_root_above(phi: Floats, floor: float) -> float:
    """`log_root`; but if that is below `floor`, any bound on it that is too, which is quicker."""
    period, order = phi.shape
    if order == 0:
        return -np.inf
    cycle, spare = np.zeros((order, order)), np.empty((order, order))
    for k in range(order):
        cycle[k, k] = 1.0
    # Gelfand's formula by repeated squaring, in logs so that a long cycle cannot underflow.
    total, share = 0.0, 1.0
    for step in range(period + (50 if order > 1 else 0)):
        if step < period:
            shift_in(phi[step], cycle)
        else:
            bound = (total + share * np.log(order)) / period
            if bound < floor:
                return float(bound)
            multiply(cycle, cycle, spare)
            cycle, spare = spare, cycle
            share /= 2
        total += share * _normalise(cycle)
    return float(total / period)


@kernel
@compact
def _normalise(matrix: Floats) -> float:
    """Divide by the largest entry, and return its log."""
    largest = 0.0
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            if abs(matrix[i, j]) > largest:
                largest = abs(matrix[i, j])
    if largest > 0:
        for i in range(len(matrix)):
            for j in range(len(matrix)):
                matrix[i, j] /= largest
    return float(np.log(largest))


def log_root(phi: Floats) -> float:
    """The log of the cycle's spectral radius, per step. The model is stationary below 0."""
    return log_root_above(phi, -np.inf)


def pull_within(phi: Floats, limit: float) -> Floats:
    """`phi` with every root shrunk by the one factor that brings `log_root` down to `limit`."""
    excess = log_root_above(phi, limit) - limit
    return phi if excess <= 0 else scale_roots(phi, -excess)


def scale_roots(phi: Floats, change: float) -> Floats:
    """`phi` with every root scaled by the one factor that adds `change` to `log_root`."""
    scaled: Floats = phi * np.exp(change * np.arange(1, phi.shape[1] + 1))
    return scaled
