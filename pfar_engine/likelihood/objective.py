"""What the ways of computing the likelihood share: its form, and the regressors' removal."""

from typing import NamedTuple, Protocol

import numpy as np

from pfar_engine.numerics.arrays import Floats, compact, kernel
from pfar_engine.numerics.small_algebra import inverse_root


class Criterion(NamedTuple):
    """Which likelihood to maximise. The means are always the generalised least-squares ones."""

    restricted: bool  # REML: the means are integrated out
    free_scale: bool  # a factor common to every sigma is at its best too
    conditional: bool = False  # the first p values are taken as given


class Evaluation(NamedTuple):
    value: float
    gradient: Floats  # by the table: phi row by row, then log sigma
    scale: float  # the factor on every sigma
    mean: Floats  # coefficients of the inputs, the levels and the mean basis, in that order
    mean_root: Floats  # their covariance is scale² · mean_root' mean_root
    pulses: Floats  # minus each missing value's expectation, on a surface that uses pulses

    @classmethod
    def of(
        cls,
        pulses: int,
        value: float,
        gradient: Floats,
        scale: float,
        coefficients: Floats,
        root: Floats,
    ) -> "Evaluation":
        """An evaluation from the coefficients of every regressor, of which the first are pulses."""
        if pulses:
            root = root[pulses:, pulses:].copy()
        return cls(value, gradient, scale, coefficients[pulses:], root, coefficients[:pulses])


class Surface(Protocol):
    """The likelihood of one record at one H, as a function of a table of phi and log sigma."""

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation: ...

    def curvature(self, table: Floats, at: Evaluation, basis: Floats) -> Floats:
        """A positive definite stand-in for minus the Hessian, along the columns of `basis`."""
        ...


@kernel
@compact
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
@compact
def concentrate(
    gram: Floats, log_determinant: float, n: int, priors: Floats, restricted: bool, free_scale: bool
) -> tuple[float, float, Floats, Floats, Floats]:
    """The log-likelihood, from log det Σ and the Gram matrix under Σ⁻¹ of [data, regressors].

    The first regressors have these prior precisions, and are integrated out even if not
    `restricted`. Returns value, scale, coefficients, their root and `mix`. The gradient is that of
    −½ log det Σ − ½ trace(mix · gram · mix') with `mix` held fixed.
    """
    size = gram.shape[0] - 1
    among = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            among[i, j] = gram[1 + i, 1 + j]
    integrated = size if restricted else priors.size
    freedom = n - integrated
    for i in range(priors.size):
        if priors[i] > 0:
            among[i, i] += priors[i]
            log_determinant -= np.log(priors[i])
            freedom += 1
    root = inverse_root(among)[0]
    coefficients, squares = np.zeros(size), gram[0, 0]
    for i in range(size):
        whitened = 0.0
        for j in range(size):
            whitened += root[i, j] * gram[0, 1 + j]
        for j in range(size):
            coefficients[j] += whitened * root[i, j]
        squares -= whitened * whitened
    variance = squares / freedom if free_scale else 1.0
    scale = np.sqrt(variance)
    mix = np.zeros((1 + integrated, 1 + size))
    mix[0, 0] = 1 / scale
    for j in range(size):
        mix[0, 1 + j] = -coefficients[j] / scale
    for i in range(integrated):
        log_determinant -= 2 * np.log(root[i, i])
        for j in range(size):
            mix[1 + i, 1 + j] = root[i, j]
    value = -0.5 * (log_determinant + squares / variance + freedom * np.log(2 * np.pi * variance))
    return value, scale, coefficients, root, mix
