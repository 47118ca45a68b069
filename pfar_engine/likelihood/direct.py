"""The likelihood of a record with no gaps, on any calendar, in O(n · terms) an evaluation.

It serves long periods and leap days, where a Gram matrix of seasonal columns is no use.
"""

import numpy as np

from pfar_engine.likelihood.head import head_rows, join_head
from pfar_engine.likelihood.objective import Criterion, Evaluation, split_table
from pfar_engine.likelihood.stepwise import StepwiseSurface
from pfar_engine.noise.filters import StoredFilter, padded_width
from pfar_engine.noise.mixture import Mixture
from pfar_engine.numerics.arrays import Floats, Ints, kernel


class DirectSurface(StepwiseSurface):
    def __init__(
        self, values: Floats, seasons: Ints, order: int, mean_basis: Floats, mixture: Mixture
    ) -> None:
        super().__init__(values, seasons, mean_basis, mixture)
        self._noise = StoredFilter(mixture, values.size - order)
        self._head = head_rows(values, seasons[:order], mean_basis)
        self._counts = np.bincount(seasons[order:], minlength=len(mean_basis))

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation:
        period, columns = len(self._mean_basis), 1 + self._mean_basis.shape[1]
        phi, sigma = split_table(table, period)
        order = phi.shape[1]
        width = padded_width(columns)
        rows = _noise_rows(phi, sigma, self._values, self._seasons, self._mean_basis, width)
        state = self._noise.whiten(rows)
        gradient = np.zeros(table.size)
        value, scale, mean, mean_root, mix, by_state = join_head(
            phi, sigma, *self._mixture, self._head[: 0 if criterion.conditional else order],
            int(self._seasons[order - 1]), (rows.T @ rows)[:columns, :columns].copy(),
            self._noise.log_determinant + 2 * float(self._counts @ table[period * order :]),
            len(rows), state[:, :columns].copy(), self._noise.state_covariance,
            criterion.restricted, criterion.free_scale, gradient,
        )  # fmt: skip
        spare = padded_width(len(mix)) - len(mix)
        rows = _reversed(rows @ np.pad(-mix.T, ((0, width - columns), (0, spare))))
        self._noise.pull_back(rows, np.pad(by_state, ((0, 0), (0, spare))))
        _add_gradient(
            phi, sigma, self._values * mix[0, 0], self._seasons, self._mean_basis @ mix[:, 1:].T,
            rows, gradient,
        )  # fmt: skip
        return Evaluation(value, gradient, scale, mean, mean_root)


@kernel
def _noise_rows(
    phi: Floats, sigma: Floats, values: Floats, seasons: Ints, mean_basis: Floats, width: int
) -> Floats:
    """The noise implied by the data and by each mean regressor, from the record's end backwards."""
    order = phi.shape[1]
    rows = np.zeros((values.size - order, width))
    for t in range(order, values.size):
        s, row = seasons[t], values.size - 1 - t
        for lag in range(order + 1):
            factor = (-phi[s, lag - 1] if lag else 1.0) / sigma[s]
            rows[row, 0] += factor * values[t - lag]
            for m in range(mean_basis.shape[1]):
                rows[row, 1 + m] += factor * mean_basis[seasons[t - lag], m]
    return rows


@kernel
def _reversed(rows: Floats) -> Floats:
    """The rows in the opposite order, in place."""
    last = rows.shape[0] - 1
    for t in range(rows.shape[0] // 2):
        for c in range(rows.shape[1]):
            rows[t, c], rows[last - t, c] = rows[last - t, c], rows[t, c]
    return rows


@kernel
def _add_gradient(
    phi: Floats,
    sigma: Floats,
    values: Floats,
    seasons: Ints,
    means: Floats,
    by_noise: Floats,
    gradient: Floats,
) -> None:
    """`values` and `means` are mixed like the columns of `by_noise`; only the first has data."""
    period, order = phi.shape
    for t in range(order, values.size):
        s = seasons[t]
        gradient[period * order + s] -= 1.0
        for lag in range(order + 1):
            by_factor = by_noise[t - order, 0] * values[t - lag]
            for c in range(means.shape[1]):
                by_factor += by_noise[t - order, c] * means[seasons[t - lag], c]
            by_factor /= sigma[s]
            gradient[period * order + s] -= by_factor * (-phi[s, lag - 1] if lag else 1.0)
            if lag:
                gradient[s * order + lag - 1] -= by_factor
