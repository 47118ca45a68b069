"""Each season's mean and spread, and the power that makes a record nearly symmetric about them."""

from dataclasses import dataclass

import numpy as np

from pfar_engine.covariates import transformed
from pfar_engine.inference.estimators.seasonal_normal import MOST_NEGATIVE_SHARE
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.transforms import Transform

_SYMMETRIC = 0.3  # a skewness below which no transform is needed
_STILL_SKEWED = 1.0


@dataclass(frozen=True)
class Seasonal:
    """By season. `spread` is 0 where the values are all the same; with none, so is `mean`."""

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
        """Pooled with the seasons up to `reach` away. One that never varies is left as it is."""

        def pooled(values: Floats) -> Floats:
            weighted = np.array([values, np.ones(values.size)]) * self.count * (self.spread > 0)
            total, count = np.sum([np.roll(weighted, k, 1) for k in range(-reach, reach + 1)], 0)
            return np.where(self.spread > 0, total / np.maximum(count, 1), values)

        return Seasonal(self.count, pooled(self.mean), np.sqrt(pooled(self.spread**2)))

    def scores(self, values: Floats, seasons: Ints) -> Floats:
        """In units of their season's spread; NaN where it has none."""
        spread = np.where(self.spread > 0, self.spread, np.nan)
        scores: Floats = (values - self.mean[seasons]) / spread[seasons]
        return scores


def symmetric_transform(values: Floats, seasons: Ints, period: int, power: float) -> Transform:
    """None, this power, or half of it. Never a log, which makes absurd volumes of one wet month."""

    def skewness(transform: Transform) -> Floats:
        """By season; NaN in one that does not vary."""
        scaled = transformed(transform, values)
        distribution = Seasonal.of(scaled, seasons, period)
        cubes = Seasonal.of(distribution.scores(scaled, seasons) ** 3, seasons, period)
        return np.where(cubes.count > 0, cubes.mean, np.nan)

    seen, spread = values[~np.isnan(values)], Seasonal.of(values, seasons, period).spread
    if not spread.any() or np.mean(seen < 0) > MOST_NEGATIVE_SHARE:
        return Transform()
    lowest, shift = float(seen.min()), 0.0
    if lowest < 0:
        shift = 0.01 * (float(seen.mean()) - lowest) - lowest
    if lowest != 0 and np.nanmedian(skewness(Transform())) < _SYMMETRIC:
        return Transform()
    mild = Transform("box_cox", shift, power)
    # The seasons that vary most make the totals.
    left = np.average(np.nan_to_num(skewness(mild)), weights=(spread / spread.max()) ** 2)
    return mild if left < _STILL_SKEWED else Transform("box_cox", shift, power / 2)
