"""The fixed columns whose weighted sums are the noise, on a strictly cyclic calendar.

They are each season's values and their lags, the same for each level, each season's indicator, the
inputs, and a unit column for each step whose noise a missing value touches.
"""

import numpy as np

from pfar_engine.likelihood.noise.filters import padded_width
from pfar_engine.likelihood.regressors import Regressors
from pfar_engine.numerics.arrays import Floats, Ints, compact, kernel


class GramLayout:
    """The columns and terms of the Gram matrix, which do not depend on H.

    `first_season` counts from 0; `mean_basis` has a row a season.
    A row of `terms` is (regressor, column, factor), with the data as regressor 0. It says that the
    regressor's noise holds weight · factor · column. Factor s·(p+1) + lag is that lag's coefficient
    in season s's noise, and the one after them all is 1. Terms go by regressor, then by column.
    """

    def __init__(
        self,
        values: Floats,
        first_season: int,
        order: int,
        mean_basis: Floats,
        regressors: Regressors | None = None,
    ) -> None:
        n, period = values.size, len(mean_basis)
        regressors = regressors or Regressors.of(n)
        missing = np.flatnonzero(np.isnan(values))
        self.order, self.period, self.first_season = order, period, first_season
        self.steps, self.pulses = n - order, missing.size
        self.priors = regressors.priors(missing.size)
        self.inputs = regressors.inputs
        self.lagged = np.vstack((np.where(np.isnan(values), 0.0, values), regressors.levels.T))

        head_seasons = (first_season + np.arange(order)) % period
        self.head = regressors.stack(values, mean_basis[head_seasons])[::-1].copy()
        self.head_season = (first_season + order - 1) % period
        starts = (np.arange(period) - first_season - order) % period
        self.counts = ((self.steps - starts + period - 1) // period).astype(np.float64)
        unseen = (first_season + missing[missing >= order]) % period
        self.observed_counts: Floats = self.counts - np.bincount(unseen, minlength=period)

        factors = period * (order + 1)
        self.first_indicator = len(self.lagged) * factors
        self.first_unit = self.first_indicator + period + regressors.ridge.size
        reached = missing[:, None] + np.arange(order + 1)
        pulse, lag = np.nonzero((reached >= order) & (reached < n))
        self.touched, unit = np.unique(reached[pulse, lag], return_inverse=True)
        self.columns = self.first_unit + self.touched.size

        self._kept: tuple[tuple[int, int, int], Floats] | None = None

        first_level = 1 + self.priors.size
        channel, factor = np.divmod(np.arange(self.first_indicator), factors)
        exogenous = np.arange(regressors.ridge.size)
        mean, mean_factor = np.divmod(np.arange(mean_basis.shape[1] * factors), factors)
        season, mean_lag = np.divmod(mean_factor, order + 1)
        pulse_factor = (first_season + reached[pulse, lag]) % period * (order + 1) + lag
        groups = (
            (np.where(channel, first_level + channel - 1, 0), channel * factors + factor, factor),
            (1 + pulse, self.first_unit + unit, pulse_factor),
            (
                1 + missing.size + exogenous,
                self.first_indicator + period + exogenous,
                0 * exogenous + factors,
            ),
            (first_level + len(self.lagged) - 1 + mean, self.first_indicator + season, mean_factor),
        )
        terms = np.hstack(groups)
        self.terms: Ints = terms.T[np.argsort(terms[0], kind="stable")]
        self.weights = np.ones(len(self.terms))
        self.terms_before_means = len(self.terms) - mean.size
        self.weights[self.terms_before_means :] = mean_basis[(season - mean_lag) % period, mean]

    def rows(self, columns: int, first: int, stop: int) -> Floats:
        """Padded rows of all the columns, or of all but the units, from the record's end back."""
        if self._kept and self._kept[0] == (columns, first, stop):
            return self._kept[1].copy()
        rows = _columns(
            self.lagged, self.inputs, self.touched[: columns - self.first_unit], self.first_season,
            self.period, self.order, padded_width(columns), first, stop,
        )  # fmt: skip
        if stop - first == self.steps:  # every H will ask for the same
            self._kept = (columns, first, stop), rows.copy()
        return rows


@kernel
@compact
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
