"""Ridge regressions by season, whose strength the evidence chooses. They take microseconds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from pfar_engine.numerics.arrays import Floats, Ints

# A coefficient's prior variance, over the noise's, is one of these. The first is next to nothing.
_VARIANCES = np.array([1e-4, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0])
_FEWEST_ROWS = 4


@dataclass(frozen=True)
class Solution:
    """The ridge fit by block. The coefficients' covariance is `variance` times `covariance`."""

    coefficients: Floats
    covariance: Floats
    variance: Floats
    evidence: Floats


class Ridge:
    """A regression for each block of seasons, on the rows whose target is not NaN.

    Target and columns are on unit scales. Every block has the same priors.
    """

    def __init__(self, target: Floats, columns: Floats, blocks: Ints, count: int) -> None:
        table, seen = np.column_stack([np.nan_to_num(columns), target]), ~np.isnan(target)
        self._products = np.zeros((count, table.shape[1], table.shape[1]))
        self.freedom = np.zeros(count)
        for block in range(count):
            rows = table[seen & (blocks == block)]
            if len(rows) >= _FEWEST_ROWS and np.ptp(rows[:, -1]) > 0:
                rows = rows - rows.mean(axis=0)
                self._products[block], self.freedom[block] = rows.T @ rows, len(rows) - 1

    def solve(self, priors: Floats) -> Solution:
        """Each block's ridge fit under the prior variances `priors` (…, columns).

        A block with too few rows has variance 1.
        """
        root = np.sqrt(priors)[..., None, :]
        outer = root[..., None] * root[..., None, :]
        normal = self._products[:, :-1, :-1] * outer + np.eye(root.shape[-1])
        covariance, moments = np.linalg.inv(normal) * outer, self._products[:, :-1, -1]
        coefficients = (covariance @ moments[..., None])[..., 0]
        squares = self._products[:, -1, -1] - (coefficients * moments).sum(axis=-1)
        variance = np.where(self.freedom > 0, squares / np.maximum(self.freedom, 1), 1.0)
        variance = np.maximum(variance, 1e-12)
        evidence = (
            -(np.linalg.slogdet(normal)[1] + self.freedom * np.log(variance)).sum(axis=-1) / 2
        )
        return Solution(coefficients, covariance, variance, evidence)

    def chosen(self, priors: Floats, free: Sequence[int]) -> Floats:
        """The priors, with each `free` column's deviation at its posterior mean given the others'.

        An average keeps a weak effect, which picking the likeliest would often throw away.
        """
        priors = priors.copy()
        for column in [*free] * min(len(free), 2):
            weights = softmax(self._evidence(priors, [column]))
            priors[column] = (weights @ np.sqrt(_VARIANCES)) ** 2
        return priors

    def gain(self, priors: Floats, columns: Sequence[int]) -> float:
        """The log of the Bayes factor for these columns having any effect."""
        evidence = self._evidence(priors, columns)
        return float(logsumexp(evidence[1:]) - np.log(evidence.size - 1) - evidence[0])

    def _evidence(self, priors: Floats, columns: Sequence[int]) -> Floats:
        trials = np.tile(priors, (_VARIANCES.size, 1))
        trials[:, columns] = _VARIANCES[:, None]
        return self.solve(trials).evidence


def lagged(values: Floats, steps: int = 1) -> Floats:
    """Each row's value `steps` earlier, and NaN before the first."""
    return np.concatenate([np.full((steps, *values.shape[1:]), np.nan), values])[: len(values)]
