"""What the two ways of computing the likelihood share: its form, and the means' removal from it."""

from typing import NamedTuple, Protocol

import numpy as np

from pfar_engine.numerics.arrays import Floats, kernel
from pfar_engine.numerics.small_algebra import inverse_root, product, transposed


class Criterion(NamedTuple):
    """Which likelihood. The means are always at their best, by generalised least squares."""

    restricted: bool  # REML: the means are integrated out
    free_scale: bool  # a factor common to every sigma is at its best too
    conditional: bool = False  # the first p values are taken as given


class Evaluation(NamedTuple):
    value: float
    gradient: Floats  # by the table: phi row by row, then log sigma
    scale: float  # the factor on every sigma
    mean: Floats  # coefficients of the mean basis
    mean_root: Floats  # their covariance is scale² · mean_root' mean_root


class Surface(Protocol):
    """The likelihood of one record at one H, as a function of a table of phi and log sigma."""

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation: ...

    def curvature(self, table: Floats, at: Evaluation, basis: Floats) -> Floats:
        """A positive definite stand-in for minus the Hessian, along the columns of `basis`."""
        ...


@kernel
def split_table(table: Floats, period: int) -> tuple[Floats, Floats]:
    """phi (period, order) and sigma."""
    order = table.size // period - 1
    phi, sigma = np.empty((period, order)), np.empty(period)
    for s in range(period):
        sigma[s] = np.exp(table[period * order + s])
        for k in range(order):
            phi[s, k] = table[s * order + k]
    return phi, sigma


@kernel
def concentrate(
    gram: Floats, log_determinant: float, n: int, restricted: bool, free_scale: bool
) -> tuple[float, float, Floats, Floats, Floats]:
    """The log-likelihood, from Σ's log-determinant and the Gram matrix under Σ⁻¹ of [data, means].

    Returns value, scale, mean, mean_root and `mix`. The gradient is that of
    −½ log det Σ − ½ trace(mix · gram · mix') with `mix` held fixed.
    """
    means = gram.shape[0] - 1
    among, with_data = np.empty((means, means)), np.empty((means, 1))
    for i in range(means):
        with_data[i, 0] = gram[1 + i, 0]
        for j in range(means):
            among[i, j] = gram[1 + i, 1 + j]
    root, mean_log_determinant = inverse_root(among)
    whitened = product(root, with_data)
    mean = product(transposed(whitened), root)[0]
    squares = gram[0, 0]
    for i in range(means):
        squares -= whitened[i, 0] ** 2
    freedom = n - means if restricted else n
    variance = squares / freedom if free_scale else 1.0
    value = -0.5 * (log_determinant + squares / variance + freedom * np.log(2 * np.pi * variance))
    scale = np.sqrt(variance)
    mix = np.zeros((1 + means if restricted else 1, 1 + means))
    mix[0, 0] = 1 / scale
    for i in range(means):
        mix[0, 1 + i] = -mean[i] / scale
    if restricted:
        value -= 0.5 * mean_log_determinant
        for i in range(means):
            for j in range(means):
                mix[1 + i, 1 + j] = root[i, j]
    return value, scale, mean, root, mix
