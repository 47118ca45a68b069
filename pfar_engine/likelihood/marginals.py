"""Moments in the data's units, and quantiles, of equal mixtures of normals on a transformed scale.

`mean` and `deviation` have the mixture's components along their first axis.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from pfar_engine.numerics.arrays import Floats
from pfar_engine.transforms import Transform

_REACH = 8.0  # standard deviations; beyond lies a probability of 1e-15


def moments(
    transform: Transform, mean: Floats, deviation: Floats, *, rough: bool = False
) -> tuple[Floats, Floats]:
    """The mean and standard deviation. Both are NaN where a negative power makes them infinite.

    `rough` is five times quicker under Box-Cox, and within 0.004 standard deviations.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        if transform.kind == "none":
            centre, variance = mean, deviation**2
        elif not transform.power:
            level = np.exp(mean + deviation**2 / 2)
            centre, variance = level - transform.shift, level**2 * np.expm1(deviation**2)
        else:
            centre, variance = _by_quadrature(transform, mean, deviation, 0.25 if rough else 0.05)
        overall = centre.mean(axis=0), np.sqrt(variance.mean(axis=0) + centre.var(axis=0))
    first, second = (np.where(np.isfinite(moment), moment, np.nan) for moment in overall)
    return first, second


def quantiles(mean: Floats, deviation: Floats, probabilities: Floats) -> Floats:
    """The mixture's quantiles, of shape (probabilities, …), still on the transformed scale."""
    result = np.empty((probabilities.size, *mean.shape[1:]))
    for row, probability in enumerate(probabilities):
        # The mixture's quantile lies among its components'.
        own = mean + deviation * ndtri(probability)
        lower, upper = own.min(axis=0), own.max(axis=0)
        for _ in range(40 if len(mean) > 1 else 0):
            middle = (lower + upper) / 2
            below = ndtr((middle - mean) / deviation).mean(axis=0) < probability
            lower, upper = np.where(below, middle, lower), np.where(below, upper, middle)
        result[row] = (lower + upper) / 2
    return result


def dry_probability(transform: Transform, mean: Floats, deviation: Floats) -> Floats | None:
    """The probability of a zero. None if the transform has no dry steps."""
    if not transform.censors:
        return None
    probability: Floats = ndtr((transform.limit - mean) / deviation).mean(axis=0)
    return probability


def _by_quadrature(
    transform: Transform, mean: Floats, deviation: Floats, spacing: float
) -> tuple[Floats, Floats]:
    # A positive power's square can weigh the upper tail heavily, so its rule reaches further.
    top = _REACH if np.isfinite(transform.pole) else 2 * _REACH
    nodes = np.arange(-_REACH, top + 0.01, spacing)
    weights = np.exp(-(nodes**2) / 2)
    median = transform.invert(mean)
    first, second = np.zeros(mean.shape), np.zeros(mean.shape)
    for node, weight in zip(nodes, weights / weights.sum(), strict=True):
        offset = transform.invert(mean + node * deviation) - median
        first += weight * offset
        second += weight * offset**2
    return median + first, second - first**2
