"""What the surfaces that go through the whole record at each evaluation have in common."""

import numpy as np

from pfar_engine.likelihood.noise.filters import padded_width, whitened_gram
from pfar_engine.likelihood.objective import Evaluation, split_table
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.numerics.small_algebra import inverse_root


class StepwiseSurface:
    def __init__(
        self,
        values: Floats,
        seasons: Ints,
        mean_basis: Floats,
        mixture: Mixture,
        regressors: Regressors | None = None,
    ) -> None:
        self._regressors = regressors or Regressors.of(values.size)
        self._values, self._seasons = values, seasons
        self._mean_basis, self._mixture = mean_basis, mixture
        self._observed = ~np.isnan(values)

    def curvature(self, table: Floats, at: Evaluation, basis: Floats) -> Floats:
        """The Gauss–Newton curvature of the record with its gaps closed.

        It only steers the search.
        """
        period, size = self._mean_basis.shape[0], basis.shape[1]
        phi, sigma = split_table(table, period)
        order = phi.shape[1]
        steps = np.flatnonzero(self._observed)
        seasons = self._seasons[steps]
        levels, inputs = self._regressors.levels, self._regressors.inputs
        width = size + inputs.shape[1]
        seen = (self._values - levels @ at.mean[inputs.shape[1] :][: levels.shape[1]])[steps]
        bridged = np.interp(np.arange(-order, self._values.size), steps, seen)
        lags = bridged[steps[:, None] + order - np.arange(1, order + 1)]
        residuals = seen - (lags * phi[seasons]).sum(axis=1)
        by_phi = basis[: period * order].reshape(period, order, size)
        by_log_sigma = basis[period * order :]

        def slopes(first: int, stop: int) -> Floats:
            s = seasons[first:stop]
            rows = np.zeros((stop - first, padded_width(width)))
            rows[:, :size] = by_log_sigma[s] * residuals[first:stop, None]
            for k in range(order):
                rows[:, :size] += by_phi[s, k] * lags[first:stop, k, None]
            rows /= (sigma[s] * at.scale)[:, None]
            rows[:, size:width] = inputs[steps[first:stop]]
            return rows

        counts = np.bincount(seasons, minlength=period)
        gram = whitened_gram(self._mixture, steps.size, width, slopes).gram
        explained = inverse_root(gram[size:, size:] + np.diag(self._regressors.ridge))[0]
        explained = explained @ gram[size:, :size]
        result: Floats = gram[:size, :size] - explained.T @ explained
        result += (by_log_sigma.T * counts) @ by_log_sigma
        return result
