"""The likelihood of a record with few gaps or none, on any calendar, in O(n · terms) a column.

It serves long periods and leap days, where a Gram matrix of seasonal columns is no use.
"""

import numpy as np

from pfar_engine.likelihood.head import join_head
from pfar_engine.likelihood.noise.filters import StoredFilter, padded_width
from pfar_engine.likelihood.objective import Criterion, Evaluation, split_table
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.likelihood.stepwise import StepwiseSurface
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.mixture import Mixture


class DirectSurface(StepwiseSurface):
    def __init__(
        self,
        values: Floats,
        seasons: Ints,
        order: int,
        mean_basis: Floats,
        mixture: Mixture,
        regressors: Regressors | None = None,
    ) -> None:
        super().__init__(values, seasons, mean_basis, mixture, regressors)
        self._noise = StoredFilter(mixture, values.size - order)
        self._columns = self._regressors.stack(values, mean_basis[seasons])
        self._head = self._columns[:order][::-1].copy()
        self._pulses = values.size - int(np.count_nonzero(self._observed))
        self._counts = np.bincount(seasons[order:], minlength=len(mean_basis))

    def evaluate(self, table: Floats, criterion: Criterion) -> Evaluation:
        period, columns, pulses = len(self._mean_basis), self._columns.shape[1], self._pulses
        phi, sigma = split_table(table, period)
        order, priors = phi.shape[1], self._regressors.priors(pulses)
        width = padded_width(columns)
        rows = _noise_rows(phi, sigma, self._columns, self._seasons, width)
        rows[::-1, 1 + pulses : 1 + priors.size] = self._regressors.inputs[order:]
        state = self._noise.whiten(rows)
        gradient = np.zeros(table.size)
        value, scale, coefficients, root, mix, reach, pull = join_head(
            phi, sigma, *self._mixture,
            self._head[: 0 if criterion.conditional and not pulses else order],
            int(self._seasons[order - 1]), (rows.T @ rows)[:columns, :columns].copy(),
            self._noise.log_determinant + 2 * float(self._counts @ table[period * order :]),
            len(rows), priors, state[:, :columns].copy(), self._noise.state_covariance,
            criterion.restricted, criterion.free_scale, gradient,
        )  # fmt: skip
        spare = padded_width(len(mix)) - len(mix)
        rows = _reversed(rows @ np.pad(-mix.T, ((0, width - columns), (0, spare))))
        self._noise.pull_back(rows, np.pad(reach.T @ pull, ((0, 0), (0, spare))))
        _add_gradient(phi, sigma, self._columns @ mix.T, self._seasons, rows, gradient)
        return Evaluation.of(pulses, value, gradient, scale, coefficients, root)


@kernel
def _noise_rows(phi: Floats, sigma: Floats, columns: Floats, seasons: Ints, width: int) -> Floats:
    """The noise implied by each column, from the record's end backwards."""
    order = phi.shape[1]
    rows = np.zeros((seasons.size - order, width))
    for t in range(order, seasons.size):
        s, row = seasons[t], seasons.size - 1 - t
        for lag in range(order + 1):
            factor = (-phi[s, lag - 1] if lag else 1.0) / sigma[s]
            for c in range(columns.shape[1]):
                rows[row, c] += factor * columns[t - lag, c]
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
    phi: Floats, sigma: Floats, columns: Floats, seasons: Ints, by_noise: Floats, gradient: Floats
) -> None:
    """Add the gradient by phi and log sigma, given that by the noise.

    `columns` are mixed like those of `by_noise`.
    """
    period, order = phi.shape
    for t in range(order, seasons.size):
        s = seasons[t]
        gradient[period * order + s] -= 1.0
        for lag in range(order + 1):
            by_factor = 0.0
            for c in range(columns.shape[1]):
                by_factor += by_noise[t - order, c] * columns[t - lag, c]
            by_factor /= sigma[s]
            gradient[period * order + s] -= by_factor * (-phi[s, lag - 1] if lag else 1.0)
            if lag:
                gradient[s * order + lag - 1] -= by_factor
