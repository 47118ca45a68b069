"""Each season's mean and spread."""

from dataclasses import dataclass

import numpy as np

from pfar_engine.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Seasonal:
    """Each season's count, mean and standard deviation.

    `spread` is 0 where the values are all the same; with none, so is `mean`.
    """

    count: Ints
    mean: Floats
    spread: Floats

    @classmethod
    def of(cls, values: Floats, seasons: Ints, period: int) -> "Seasonal":
        seasons, values = seasons[~np.isnan(values)], values[~np.isnan(values)]
        count = np.bincount(seasons, minlength=period)
        mean = np.bincount(seasons, values, period) / np.maximum(count, 1)
        squares = np.bincount(seasons, (values - mean[seasons]) ** 2, period)
        spread = np.sqrt(squares / np.maximum(count - 1, 1))
        return cls(count, mean, np.where(spread > 1e-12 * np.abs(mean), spread, 0.0))

    def smoothed(self, reach: int) -> "Seasonal":
        """The moments pooled over seasons up to `reach` away.

        A constant season is left as it is.
        """

        def pooled(values: Floats) -> Floats:
            weighted = np.array([values, np.ones(values.size)]) * self.count * (self.spread > 0)
            total, count = np.sum([np.roll(weighted, k, 1) for k in range(-reach, reach + 1)], 0)
            return np.where(self.spread > 0, total / np.maximum(count, 1), values)

        return Seasonal(self.count, pooled(self.mean), np.sqrt(pooled(self.spread**2)))

    def scores(self, values: Floats, seasons: Ints) -> Floats:
        """The values standardised by their season's mean and spread; NaN where it has no spread."""
        spread = np.where(self.spread > 0, self.spread, np.nan)
        scores: Floats = (values - self.mean[seasons]) / spread[seasons]
        return scores
