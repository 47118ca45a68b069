"""The likelihood of a record with no gaps, on a strictly cyclic calendar with a short period.

Given H, the noise is a weighted sum of a few fixed columns: each season's values, its lags and
its indicator. They are whitened once; after that an evaluation does not depend on the length.
"""

import numpy as np

from pfar_engine.likelihood.head import head_rows, join_head
from pfar_engine.likelihood.objective import Criterion, Evaluation, split_table
from pfar_engine.noise.filters import padded_width, whitened_gram
from pfar_engine.noise.mixture import Mixture
from pfar_engine.numerics.arrays import Floats, kernel
from pfar_engine.numerics.small_algebra import add_to, product, transposed


class GramSurface:
    """`first_season` counts from 0, and `mean_basis` has one row a season."""

    def __init__(
        self, values: Floats, first_season: int, order: int, mean_basis: Floats, mixture: Mixture
    ) -> None:
        period, n = mean_basis.shape[0], values.size
        columns = period * (order + 2)
        width = padded_width(columns)
        self._gram, noise = whitened_gram(
            mixture,
            n - order,
            columns,
            lambda first, stop: _columns(values, first_season, period, order, width, first, stop),
        )
        terms = mixture.decay.size
        self._mean_basis = mean_basis
        self._counts = _season_counts((first_season + order) % period, n - order, period)
        self._fixed = (
            self._gram,
            noise.log_determinant,
            self._counts,
            mean_basis,
            head_rows(values, (first_season + np.arange(order)) % period, mean_basis),
            int(first_season + order - 1) % period,
            mixture.weight,
            mixture.decay,
            np.ascontiguousarray(noise.state[:, :columns]),
            noise.state_covariance() if order else np.zeros((terms, terms)),
        )

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation:
        restricted, free_scale, conditional = criterion
        return Evaluation(*_evaluate(table, restricted, free_scale, conditional, *self._fixed))

    def curvature(self, table: Floats, at: Evaluation, basis: Floats) -> Floats:
        return _curvature(table, at.scale, basis, self._gram, self._counts)


@kernel
def _season_counts(first_season: int, n: int, period: int) -> Floats:
    counts = np.empty(period)
    for step in range(period):
        counts[(first_season + step) % period] = (n - step + period - 1) // period
    return counts


@kernel
def _columns(
    values: Floats, first_season: int, period: int, order: int, width: int, first: int, stop: int
) -> Floats:
    """Rows from the record's end backwards. Column lag·period + s; the indicators come last."""
    rows = np.zeros((stop - first, width))
    s = (first_season + values.size - 1 - first) % period
    for row in range(stop - first):
        for lag in range(order + 1):
            rows[row, lag * period + s] = values[values.size - 1 - first - row - lag]
        rows[row, (order + 1) * period + s] = 1.0
        s = s - 1 if s else period - 1
    return rows


@kernel
def _loadings(phi: Floats, sigma: Floats, mean_basis: Floats) -> Floats:
    """The columns' weights in the noise implied by the data, and by each mean regressor."""
    period, order = phi.shape
    loadings = np.zeros((period * (order + 2), 1 + mean_basis.shape[1]))
    for s in range(period):
        for lag in range(order + 1):
            factor = (-phi[s, lag - 1] if lag else 1.0) / sigma[s]
            loadings[lag * period + s, 0] = factor
            earlier = (s - lag) % period
            for m in range(mean_basis.shape[1]):
                loadings[(order + 1) * period + s, 1 + m] += factor * mean_basis[earlier, m]
    return loadings


@kernel
def _evaluate(
    table: Floats,
    restricted: bool,
    free_scale: bool,
    conditional: bool,
    gram: Floats,
    log_determinant: float,
    counts: Floats,
    mean_basis: Floats,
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
    loadings = _loadings(phi, sigma, mean_basis)
    weighted = np.dot(gram, loadings)
    reduced = product(transposed(loadings), weighted)
    n = 0
    for s in range(period):
        n += int(counts[s])
        log_determinant += 2 * counts[s] * table[period * order + s]

    gradient = np.zeros(table.size)
    value, scale, mean, mean_root, mix, by_state = join_head(
        phi, sigma, weight, decay, head[: 0 if conditional else order], head_season, reduced,
        log_determinant, n, np.dot(state, loadings), state_covariance, restricted, free_scale,
        gradient,
    )  # fmt: skip
    by_mixed = np.dot(transposed(state), by_state)
    add_to(by_mixed, -1.0, np.dot(weighted, transposed(mix)))
    by_phi, by_log_sigma = gradient[: period * order].reshape(phi.shape), gradient[period * order :]
    _add_loading_gradient(phi, sigma, mean_basis, np.dot(by_mixed, mix), by_phi, by_log_sigma)
    for s in range(period):
        by_log_sigma[s] -= counts[s]
    return value, gradient, scale, mean, mean_root


@kernel
def _add_loading_gradient(
    phi: Floats,
    sigma: Floats,
    mean_basis: Floats,
    by_loadings: Floats,
    by_phi: Floats,
    by_log_sigma: Floats,
) -> None:
    period, order = phi.shape
    for s in range(period):
        for lag in range(order + 1):
            by_factor = by_loadings[lag * period + s, 0]
            earlier = (s - lag) % period
            for m in range(mean_basis.shape[1]):
                by_factor += by_loadings[(order + 1) * period + s, 1 + m] * mean_basis[earlier, m]
            by_log_sigma[s] -= by_factor * (-phi[s, lag - 1] if lag else 1.0) / sigma[s]
            if lag:
                by_phi[s, lag - 1] -= by_factor / sigma[s]


@kernel
def _curvature(table: Floats, scale: float, basis: Floats, gram: Floats, counts: Floats) -> Floats:
    """Gauss–Newton, with the means and the first values left out."""
    period = counts.size
    phi, sigma = split_table(table, period)
    order = phi.shape[1]
    slopes = np.zeros((table.size, gram.shape[0]))
    for s in range(period):
        unit = 1 / (sigma[s] * scale)
        slopes[period * order + s, s] = unit
        for k in range(order):
            slopes[s * order + k, (k + 1) * period + s] = unit
            slopes[period * order + s, (k + 1) * period + s] = -phi[s, k] * unit
    full = product(slopes, transposed(product(slopes, gram)))
    for s in range(period):
        full[period * order + s, period * order + s] += counts[s]
    along = transposed(basis)
    return product(along, transposed(product(along, full)))
