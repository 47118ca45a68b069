"""The likelihood on a strictly cyclic calendar with a short period, and few gaps or none.

Given H, the noise is a weighted sum of the few fixed columns of a `GramLayout`. They are whitened
once; after that an evaluation does not depend on the length. A missing value is one more unknown,
a pulse, which is integrated out (Gómez, Maravall and Peña, 1999).
"""

import numpy as np

from pfar_engine.likelihood.gram_layout import GramLayout
from pfar_engine.likelihood.gram_matrix import whiten_layout
from pfar_engine.likelihood.head import join_head
from pfar_engine.likelihood.objective import Criterion, Evaluation, split_table
from pfar_engine.numerics.arrays import Floats, Ints, compact, kernel
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.numerics.small_algebra import (
    add_to,
    combine_rows,
    inverse_root,
    product,
    transposed,
)

# Keeps the curvature definite where no two neighbours are both observed.
_PULSE_DAMPING = 1e-3
# A sparse matrix with a row a regressor: where each row starts, and its columns and values.
_Loadings = tuple[Ints, Ints, Floats]


class GramSurface:
    def __init__(self, layout: GramLayout, mixture: Mixture) -> None:
        gram, log_determinant, state, state_covariance = whiten_layout(layout, mixture)
        self._layout, self._gram = layout, gram
        self._fixed = (
            gram, log_determinant, layout.counts, layout.terms, layout.weights, layout.priors,
            layout.head, layout.head_season, *mixture, state, state_covariance,
        )  # fmt: skip

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation:
        restricted, free_scale, conditional = criterion
        pulses = self._layout.pulses
        found = _evaluate(table, restricted, free_scale, conditional and not pulses, *self._fixed)
        return Evaluation.of(pulses, *found)

    def curvature(self, table: Floats, at: Evaluation, basis: Floats) -> Floats:
        layout = self._layout
        return _curvature(
            table, at.scale, np.concatenate(((-1.0,), at.pulses, at.mean)), basis, self._gram,
            layout.observed_counts, layout.terms[: layout.terms_before_means], layout.weights,
            layout.priors, layout.head,
        )  # fmt: skip


@kernel
@compact
def _factors(phi: Floats, sigma: Floats) -> Floats:
    period, order = phi.shape
    factors = np.empty(period * (order + 1) + 1)
    for s in range(period):
        for lag in range(order + 1):
            factors[s * (order + 1) + lag] = (-phi[s, lag - 1] if lag else 1.0) / sigma[s]
    factors[-1] = 1.0
    return factors


@kernel
@compact
def _loadings(terms: Ints, weights: Floats, factors: Floats, regressors: int) -> _Loadings:
    starts, columns = np.zeros(regressors + 1, np.int64), np.empty(len(terms), np.int64)
    values, count = np.zeros(len(terms)), 0
    for i in range(len(terms)):
        if i == 0 or terms[i, 0] != terms[i - 1, 0] or terms[i, 1] != terms[i - 1, 1]:
            columns[count] = terms[i, 1]
            count += 1
        values[count - 1] += weights[i] * factors[terms[i, 2]]
        starts[terms[i, 0] + 1] = count
    for regressor in range(regressors):  # one may have no terms
        if starts[regressor + 1] == 0:
            starts[regressor + 1] = starts[regressor]
    return starts, columns, values


@kernel
@compact
def _weigh(loadings: _Loadings, matrix: Floats, first: int, stop: int) -> Floats:
    """These regressors' loadings times a matrix with a row for each column."""
    starts, columns, values = loadings
    result = np.empty((stop - first, matrix.shape[1]))
    for row in range(stop - first):
        begin, end = starts[first + row], starts[first + row + 1]
        combine_rows(result, row, 0, matrix.shape[1], matrix, columns, values, begin, end)
    return result


@kernel
@compact
def _evaluate(
    table: Floats,
    restricted: bool,
    free_scale: bool,
    conditional: bool,
    gram: Floats,
    log_determinant: float,
    counts: Floats,
    terms: Ints,
    weights: Floats,
    priors: Floats,
    head: Floats,
    head_season: int,
    weight: Floats,
    decay: Floats,
    state: Floats,
    state_covariance: Floats,
) -> tuple[float, Floats, float, Floats, Floats]:
    period = counts.size
    phi, sigma = split_table(table, period)
    order = phi.shape[1]
    factors, size = _factors(phi, sigma), head.shape[1]
    loadings = _loadings(terms, weights, factors, size)
    weighted = transposed(_weigh(loadings, gram, 0, size))
    n = 0
    for s in range(period):
        n += int(counts[s])
        log_determinant += 2 * counts[s] * table[period * order + s]

    gradient = np.zeros(table.size)
    value, scale, coefficients, root, mix, reach, pull = join_head(
        phi, sigma, weight, decay, head[: 0 if conditional else order], head_season,
        _weigh(loadings, weighted, 0, size), log_determinant, n, priors,
        transposed(_weigh(loadings, state, 0, size)), state_covariance, restricted, free_scale,
        gradient,
    )  # fmt: skip
    by_gram, pulled = product(transposed(mix), mix), product(pull, mix)
    reached = product(reach, transposed(state))
    by_factor, by_loading = np.zeros(factors.size), 0.0
    for i in range(len(terms)):
        regressor, column = terms[i, 0], terms[i, 1]
        if i == 0 or regressor != terms[i - 1, 0] or column != terms[i - 1, 1]:
            by_loading = 0.0
            for j in range(len(by_gram)):
                by_loading -= by_gram[regressor, j] * weighted[column, j]
            for k in range(len(pulled)):
                by_loading += pulled[k, regressor] * reached[k, column]
        by_factor[terms[i, 2]] += weights[i] * by_loading
    for s in range(period):
        gradient[period * order + s] -= counts[s]
        for lag in range(order + 1):
            factor = s * (order + 1) + lag
            gradient[period * order + s] -= by_factor[factor] * factors[factor]
            if lag:
                gradient[s * order + lag - 1] -= by_factor[factor] / sigma[s]
    return value, gradient, scale, coefficients, root


@kernel
@compact
def _curvature(
    table: Floats,
    scale: float,
    coefficients: Floats,
    basis: Floats,
    gram: Floats,
    counts: Floats,
    terms: Ints,
    weights: Floats,
    priors: Floats,
    head: Floats,
) -> Floats:
    """The Gauss–Newton curvature, less what pulses and inputs explain.

    The means and the head are left out.
    """
    period = counts.size
    phi, sigma = split_table(table, period)
    order, factors = phi.shape[1], _factors(phi, sigma)
    slopes = np.zeros((table.size, len(gram)))
    for i in range(len(terms)):
        regressor, column, factor = terms[i, 0], terms[i, 1], terms[i, 2]
        s, lag = factor // (order + 1), factor % (order + 1)
        if s < period:
            share = -coefficients[regressor] / scale
            slopes[period * order + s, column] += share * factors[factor]
            if lag:
                slopes[s * order + lag - 1, column] += share / sigma[s]
    weighted = transposed(product(slopes, gram))
    full = product(slopes, weighted)
    if priors.size:
        loadings, stop = _loadings(terms, weights, factors, head.shape[1]), 1 + priors.size
        among = _weigh(loadings, transposed(_weigh(loadings, gram, 1, stop)), 1, stop)
        for i in range(priors.size):
            among[i, i] += priors[i] if priors[i] else _PULSE_DAMPING * among[i, i]
            for k in range(order):
                among[i, i] += head[k, 1 + i]
        explained = product(inverse_root(among)[0], _weigh(loadings, weighted, 1, stop))
        add_to(full, -1.0, product(transposed(explained), explained))
    for s in range(period):
        full[period * order + s, period * order + s] += counts[s]
    along = transposed(basis)
    return product(along, transposed(product(along, full)))
