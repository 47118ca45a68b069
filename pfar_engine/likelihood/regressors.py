"""Columns besides the seasonal means, whose coefficients the likelihood solves for.

With x(t) = value(t) − mean(s) − levels(t)·b, the model becomes

    x(t) = Σ phi_i(s) x(t−i) + sigma(s) (inputs(t)·γ + ε(t))

Every surface orders its columns alike: the data, a pulse for each missing value if it uses pulses,
the inputs, the levels, and the seasonal means.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pfar_engine.numerics.arrays import Floats


@dataclass(frozen=True)
class Regressors:
    """The level and input regressors, with a row for each step of the record and no gaps.

    b is treated like the means. Each γ is N(0, 1 / ridge) beforehand, and always integrated out.
    """

    levels: Floats
    inputs: Floats
    ridge: Floats

    @classmethod
    def of(
        cls,
        n: int,
        *,
        levels: ArrayLike | None = None,
        inputs: ArrayLike | None = None,
        ridge: ArrayLike = 1.0,
    ) -> "Regressors":
        """The regressors of a record of n steps. `ridge` is one number, or one for each input."""
        level_columns, input_columns = _columns(levels, n), _columns(inputs, n)
        ridges = np.full(input_columns.shape[1], ridge, dtype=np.float64)
        if not (np.isfinite(ridges) & (ridges > 0)).all():
            raise ValueError("every ridge must be positive and finite")
        return cls(level_columns, input_columns, ridges)

    def after_head(self, order: int) -> "Regressors":
        """The regressors with no input in the first `order` steps, whose values stay stationary."""
        inputs = self.inputs.copy()
        inputs[:order] = 0.0
        return Regressors(self.levels, inputs, self.ridge)

    def stack(self, values: Floats, means: Floats) -> Floats:
        """The first `len(means)` rows of every column, with pulses, and zeros for the inputs."""
        rows, missing = len(means), np.flatnonzero(np.isnan(values))
        first_level = 1 + missing.size + self.ridge.size
        first_mean = first_level + self.levels.shape[1]
        columns = np.zeros((rows, first_mean + means.shape[1]))
        columns[:, 0] = values[:rows]
        early = missing[missing < rows]
        columns[early, 0], columns[early, 1 + np.arange(early.size)] = 0.0, 1.0
        columns[:, first_level:first_mean], columns[:, first_mean:] = self.levels[:rows], means
        return columns

    def priors(self, pulses: int) -> Floats:
        """The prior precision of each column that is always integrated out. A pulse's is flat."""
        return np.concatenate((np.zeros(pulses), self.ridge))


def _columns(given: ArrayLike | None, n: int) -> Floats:
    if given is None:
        return np.empty((n, 0))
    columns = np.array(given, dtype=np.float64, order="C")
    if columns.ndim != 2 or len(columns) != n or not np.isfinite(columns).all():
        raise ValueError(f"regressors must be finite, with shape ({n}, columns)")
    return columns
