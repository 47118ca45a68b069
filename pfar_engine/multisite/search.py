"""The loadings that give chosen correlations, in a linear model of the sites' flows.

Correlations are (period + 2, sites, sites): by season, of annual totals, of five-year totals.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from pfar_engine.model import Model
from pfar_engine.multisite.correlation import impulse_responses
from pfar_engine.multisite.cross_correlations import SPAN
from pfar_engine.multisite.year import SLOW, contracted
from pfar_engine.numerics.arrays import Floats

_RESPONSE_YEARS = 32
# Where the linear model samples each band: cycles a year, and the width that each stands for.
_BANDS = (
    (SLOW + (0.5 - SLOW) * np.array([1, 3, 5]) / 6, (0.5 - SLOW) / 3),
    (SLOW * np.array([1, 3]) / 4, SLOW / 2),
)
_STEPS = 24
_RIDGE_PENALTY = 0.002  # the weight on staying near the start
_LONG_TOTALS_WEIGHT = 0.5


def _responses(sites: Sequence[Model], spreads: Floats, first: int) -> list[Floats]:
    """For each band, (statistics, sites, features, period): what a year's innovations do.

    A statistic's correlation between two sites is the sum over bands of the products of these
    times the loadings.
    """
    period = len(spreads)
    lagged = impulse_responses(sites, period * _RESPONSE_YEARS)  # [site, source season, lag]
    by_year: Floats = np.zeros((len(sites), period, period * _RESPONSE_YEARS))
    for step in range(period):
        by_year[:, step, step:] = lagged[:, (first + step) % period, : by_year.shape[2] - step]
    by_year = by_year.reshape(len(sites), period, _RESPONSE_YEARS, period)
    # A season counts in a year's total as much as its flow varies.
    spreads = np.roll(spreads, -first, axis=0) + 1e-9
    bands = []
    for frequencies, width in _BANDS:
        turns = np.exp(-2j * np.pi * np.outer(np.arange(_RESPONSE_YEARS), frequencies))
        steps = np.einsum("iuym,yf->mifu", by_year, turns, optimize=True) * math.sqrt(width)
        annual = np.einsum("mi,mifu->ifu", spreads, steps)
        longer = annual * turns[:SPAN].sum(axis=0)[:, None]
        both = np.concatenate([np.roll(steps, first, axis=0), [annual, longer]])
        bands.append(np.concatenate([both.real, both.imag], axis=2))
    sizes = np.sqrt(sum((band**2).sum(axis=(2, 3), keepdims=True) for band in bands))
    return [band / sizes for band in bands]


class Search:
    """Least squares over valid loadings, by projected gradients with momentum."""

    def __init__(
        self, models: Sequence[Model], spreads: Floats, first: int, start: Floats, observed: Floats
    ) -> None:
        """`observed` says which correlations are known. The year begins in season `first`."""
        statistics, sites = observed.shape[:2]
        # (sites, statistics × features, period); single precision halves the time.
        self._responses = [
            band.swapaxes(0, 1).reshape(sites, -1, band.shape[3]).astype(np.float32)
            for band in _responses(models, spreads, first)
        ]
        self._start = start
        shares = np.append(np.full(statistics - 2, 2 / (statistics - 2)), [1, _LONG_TOTALS_WEIGHT])
        known = np.isfinite(observed) & ~np.eye(sites, dtype=np.bool_)
        self._weights = known * shares[:, None, None] / max(sites - 1, 1)
        self.has_targets = bool(known.any())

    def implied(self, loadings: Floats) -> tuple[Floats, list[Floats]]:
        """The linear model's correlations, and each band's (statistics, sites, features)."""
        statistics, sites = self._weights.shape[:2]
        features = [
            (response @ band.astype(np.float32)).reshape(sites, statistics, -1).swapaxes(0, 1)
            for response, band in zip(self._responses, loadings, strict=True)
        ]
        fast, slow = (each @ each.swapaxes(1, 2) for each in features)
        return fast + slow, features

    def towards(self, target: Floats, loadings: Floats) -> Floats:
        weights = np.where(np.isfinite(target), self._weights, 0.0)
        target = np.clip(np.nan_to_num(target), -1, 1)

        def loss_and_slope(point: Floats) -> tuple[float, Floats]:
            implied, features = self.implied(point)
            pull, away = weights * (implied - target), point - self._start
            slope = _RIDGE_PENALTY * away
            for band, response, feature in zip(slope, self._responses, features, strict=True):
                pulled = (pull.astype(np.float32) @ feature).swapaxes(0, 1)
                band += response.swapaxes(1, 2) @ pulled.reshape(*response.shape[:2], -1)
            loss = np.vdot(pull, implied - target) / 4 + _RIDGE_PENALTY * np.vdot(away, away) / 2
            return float(loss), slope

        return _descend(loss_and_slope, loadings)


def _descend(loss_and_slope: Callable[[Floats], tuple[float, Floats]], point: Floats) -> Floats:
    """Minimise by Nesterov's method. Where the loss rises, start again with a shorter step."""
    best, least, ahead, rate, run = point, math.inf, point, 2.0, 0
    for _ in range(_STEPS):
        loss, slope = loss_and_slope(ahead)
        if not loss < 1.05 * least:
            point, ahead, rate, run = best, best, rate / 2, 0
            least = math.inf
            continue
        if loss < least:
            best, least = point, loss
        last, point, run = point, contracted(ahead - rate * slope), run + 1
        ahead = point + (run - 1) / (run + 2) * (point - last)
    return best
