"""A record's means over whole cycles, which show its slow behaviour without a model's detail."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pfar_engine.numerics.arrays import Floats, Ints

_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 128
_LEAST_COVERAGE = 0.6  # of the values that a typical block has

HURSTS = (0.42, 0.5, 0.58, 0.66, 0.74, 0.82, 0.9, 0.97)
# A slow store, such as an aquifer, that is averaged over each block or read once in it.
_AVERAGED_CARRY_OVERS = (0.1, 0.3, 0.55, 0.8, 0.97)
_SAMPLED_CARRY_OVERS = (0.4, 0.7, 0.95)


@dataclass(frozen=True)
class Blocks:
    """The means of the blocks of `width` steps that were well observed, and each one's number."""

    width: int
    numbers: Ints
    means: Floats

    @classmethod
    def of(cls, anomalies: Floats, width: int) -> "Blocks":
        seen = ~np.isnan(anomalies)
        starts = np.arange(0, anomalies.size, width)
        counts = np.add.reduceat(seen, starts, dtype=np.int64)
        sums = np.add.reduceat(np.where(seen, anomalies, 0.0), starts)
        some = np.sort(counts[counts > 0])
        kept = np.flatnonzero(
            counts >= _LEAST_COVERAGE * (some[some.size // 2] if some.size else 1)
        )
        return cls(width, kept, sums[kept] / counts[kept])

    @classmethod
    def few(cls, anomalies: Floats, period: int) -> "Blocks":
        """Blocks of one cycle, or of several in a long record, to keep dense algebra cheap."""
        return cls.of(anomalies, period * -(-anomalies.size // (period * _MOST_BLOCKS)))


class StationaryModels(NamedTuple):
    """The precision and information of block means under each stationary model, a row each."""

    precisions: Floats  # (models, blocks, blocks), with the mean integrated out
    log_determinants: Floats
    step_informations: Floats  # on the size of a step after each block
    slope_informations: Floats  # on a slope by the blocks' numbers


@dataclass(frozen=True)
class SteadyFits:
    """The likelihood of the block means under each stationary model; fGn at `HURSTS` first.

    The mean is integrated out of each likelihood, and the scale is at its best.
    """

    blocks: Blocks
    models: StationaryModels
    scores: Floats  # (models, blocks): the precisions times the means
    squares: Floats
    log_likelihoods: Floats

    @classmethod
    def of(cls, anomalies: Floats, period: int) -> "SteadyFits | None":
        """Fit each stationary model to the block means.

        None if the record is too short to show any slow behaviour, or has none at all.
        """
        blocks = Blocks.few(anomalies, period)
        if blocks.means.size < _FEWEST_BLOCKS:
            return None
        if not np.ptp(blocks.means) > 1e-9 * np.nanmax(np.abs(anomalies)):  # rounding error
            return None
        models = _stationary_models(tuple(blocks.numbers.tolist()))
        centred = blocks.means - blocks.means.mean()
        scores = models.precisions @ centred
        squares = scores @ centred
        values = -(models.log_determinants + (centred.size - 1) * np.log(squares)) / 2
        return cls(blocks, models, scores, squares, values)

    @property
    def hurst(self) -> float:
        """The H of fGn that suits the means best, by a parabola through the three best models."""
        values = self.log_likelihoods[: len(HURSTS)]
        best = int(values.argmax())
        if best in (0, len(HURSTS) - 1):
            return HURSTS[best]
        curve, slope, _ = np.polyfit(HURSTS[best - 1 : best + 2], values[best - 1 : best + 2], 2)
        return float(-slope / (2 * curve))


@lru_cache(maxsize=8)
def _stationary_models(numbers: tuple[int, ...]) -> StationaryModels:
    lags = np.arange(numbers[-1] - numbers[0] + 1.0)
    correlations = [fgn_correlations(hurst, lags) for hurst in HURSTS]
    correlations += [_averaged(carry_over, lags) for carry_over in _AVERAGED_CARRY_OVERS]
    correlations += [carry_over**lags for carry_over in _SAMPLED_CARRY_OVERS]
    covariances = np.array(correlations)[:, np.abs(np.subtract.outer(numbers, numbers))]
    precisions = np.asarray(np.linalg.inv(covariances), dtype=np.float64)
    with_mean = precisions.sum(axis=2)
    of_mean = with_mean.sum(axis=1)
    precisions -= with_mean[:, :, None] * with_mean[:, None] / of_mean[:, None, None]
    return StationaryModels(
        precisions,
        np.linalg.slogdet(covariances)[1] + np.log(of_mean),
        precisions.cumsum(axis=1).cumsum(axis=2).diagonal(axis1=1, axis2=2).copy(),
        precisions @ numbers @ numbers,
    )


def fgn_correlations(hurst: float, lags: Floats) -> Floats:
    a = 2 * hurst
    correlations: Floats = ((lags + 1) ** a - 2 * lags**a + np.abs(lags - 1) ** a) / 2
    return correlations


def _averaged(carry_over: float, lags: Floats) -> Floats:
    """The autocorrelations of the block means of a first-order process in continuous time."""
    first = (1 - carry_over) ** 2 / (2 * (carry_over - 1 - np.log(carry_over)))
    return np.where(lags == 0, 1.0, first * carry_over ** (lags - 1))
