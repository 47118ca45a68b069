"""The likelihood on a strictly cyclic calendar with a short period, and few gaps or none.

Given H, the noise is a weighted sum of the few fixed columns of a `GramLayout`. They are whitened
once; after that an evaluation does not depend on the length. A missing value is one more unknown,
a pulse, which is integrated out (Gómez, Maravall and Peña, 1999).
"""

import numpy as np

from pfar_engine.likelihood.gram_layout import GramLayout
from pfar_engine.likelihood.head import join_head
from pfar_engine.likelihood.objective import Criterion, Evaluation, split_table
from pfar_engine.noise.filters import padded_width, whitened_gram
from pfar_engine.noise.mixture import Mixture
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.small_algebra import add_to, inverse_root, product, transposed

# Keeps the curvature definite where no two neighbours are both observed.
_PULSE_DAMPING = 1e-3


class GramSurface:
    def __init__(self, layout: GramLayout, mixture: Mixture) -> None:
        width, terms = padded_width(layout.columns), mixture.decay.size
        gram, noise = whitened_gram(
            mixture,
            layout.steps,
            layout.columns,
            lambda first, stop: _columns(
                layout.lagged, layout.inputs, layout.touched, layout.first_season, layout.period,
                layout.order, width, first, stop,
            ),
        )  # fmt: skip
        self._layout, self._gram = layout, gram
        self._fixed = (
            gram, noise.log_determinant, layout.counts, layout.terms, layout.weights, layout.priors,
            layout.head, layout.head_season, *mixture, noise.state[:, : layout.columns].T.copy(),
            noise.state_covariance() if layout.order else np.zeros((terms, terms)),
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
            layout.observed_counts, layout.terms[: layout.terms_before_means], layout.priors,
            layout.head,
        )  # fmt: skip


@kernel
def _columns(
    lagged: Floats,
    inputs: Floats,
    touched: Ints,
    first_season: int,
    period: int,
    order: int,
    width: int,
    first: int,
    stop: int,
) -> Floats:
    """Rows of the layout's columns, from the record's end backwards."""
    rows, last = np.zeros((stop - first, width)), lagged.shape[1] - 1 - first
    indicators = len(lagged) * period * (order + 1)
    s = (first_season + last) % period
    for row in range(stop - first):
        for channel in range(len(lagged)):
            for lag in range(order + 1):
                column = (channel * period + s) * (order + 1) + lag
                rows[row, column] = lagged[channel, last - row - lag]
        rows[row, indicators + s] = 1.0
        for c in range(inputs.shape[1]):
            rows[row, indicators + period + c] = inputs[last - row, c]
        s = s - 1 if s else period - 1
    for c in range(touched.size):
        if 0 <= last - touched[c] < stop - first:
            rows[last - touched[c], indicators + period + inputs.shape[1] + c] = 1.0
    return rows


@kernel
def _factors(phi: Floats, sigma: Floats) -> Floats:
    period, order = phi.shape
    factors = np.empty(period * (order + 1) + 1)
    for s in range(period):
        for lag in range(order + 1):
            factors[s * (order + 1) + lag] = (-phi[s, lag - 1] if lag else 1.0) / sigma[s]
    factors[-1] = 1.0
    return factors


@kernel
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
    factors, loadings = _factors(phi, sigma), np.zeros((head.shape[1], len(gram)))
    for i in range(len(terms)):
        loadings[terms[i, 0], terms[i, 1]] += weights[i] * factors[terms[i, 2]]
    weighted = transposed(product(loadings, gram))
    n = 0
    for s in range(period):
        n += int(counts[s])
        log_determinant += 2 * counts[s] * table[period * order + s]

    gradient = np.zeros(table.size)
    value, scale, coefficients, root, mix, reach, pull = join_head(
        phi, sigma, weight, decay, head[: 0 if conditional else order], head_season,
        product(loadings, weighted), log_determinant, n, priors,
        transposed(product(loadings, state)), state_covariance, restricted, free_scale, gradient,
    )  # fmt: skip
    by_gram, pulled = np.dot(transposed(mix), mix), product(pull, mix)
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
def _curvature(
    table: Floats,
    scale: float,
    coefficients: Floats,
    basis: Floats,
    gram: Floats,
    counts: Floats,
    terms: Ints,
    priors: Floats,
    head: Floats,
) -> Floats:
    """Gauss–Newton, less what pulses and inputs explain. The means and the head are left out."""
    period = counts.size
    phi, sigma = split_table(table, period)
    order, factors = phi.shape[1], _factors(phi, sigma)
    slopes, loadings = np.zeros((table.size, len(gram))), np.zeros((priors.size, len(gram)))
    for i in range(len(terms)):
        regressor, column, factor = terms[i, 0], terms[i, 1], terms[i, 2]
        if 0 < regressor <= priors.size:
            loadings[regressor - 1, column] += factors[factor]
        s, lag = factor // (order + 1), factor % (order + 1)
        if s < period:
            share = -coefficients[regressor] / scale
            slopes[period * order + s, column] += share * factors[factor]
            if lag:
                slopes[s * order + lag - 1, column] += share / sigma[s]
    weighted = transposed(product(slopes, gram))
    full = product(slopes, weighted)
    if priors.size:
        among = product(loadings, transposed(product(loadings, gram)))
        for i in range(priors.size):
            among[i, i] += priors[i] if priors[i] else _PULSE_DAMPING * among[i, i]
            for k in range(order):
                among[i, i] += head[k, 1 + i]
        explained = product(inverse_root(among)[0], product(loadings, weighted))
        add_to(full, -1.0, product(transposed(explained), explained))
    for s in range(period):
        full[period * order + s, period * order + s] += counts[s]
    along = transposed(basis)
    return product(along, transposed(product(along, full)))
