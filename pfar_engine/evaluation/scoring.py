"""Scores of forecast distributions against what happened, in the data's units."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pfar_engine.likelihood import marginals
from pfar_engine.numerics.arrays import Floats, Ints
from pfar_engine.transforms import Transform

COVERAGE_LEVEL = 0.9
_POINTS = 2048  # that stand for one forecast's distribution


@dataclass(frozen=True)
class OutOfSample:
    """One value for each lead, averaged over `n_forecasts` origins. NaN where there are none."""

    rmse: Floats
    mae: Floats
    crps: Floats
    coverage: Floats
    n_forecasts: Ints


def score(
    transform: Transform, mean: Floats, deviation: Floats, values: Floats, origins: Ints
) -> OutOfSample:
    """Forecast scores by lead: RMSE of the mean, MAE of the median, CRPS and coverage."""
    components, _, horizon = mean.shape
    targets = np.append(values, np.full(horizon, np.nan))[origins[:, None] + np.arange(horizon)]
    ranks = (np.arange(_POINTS) + 0.5) / _POINTS
    # Forwards then backwards through the components, so that each gets an even share of the ranks.
    owner = np.resize(np.r_[0:components, components - 1 : -1 : -1], _POINTS)
    tails = np.array([(1 - COVERAGE_LEVEL) / 2, 0.5, (1 + COVERAGE_LEVEL) / 2])
    scores, counts = np.full((4, horizon), np.nan), np.count_nonzero(~np.isnan(targets), axis=0)
    for lead in np.flatnonzero(counts):
        seen = ~np.isnan(targets[:, lead])
        truth, centre, spread = targets[seen, lead], mean[:, seen, lead], deviation[:, seen, lead]
        points = transform.invert(np.sort(centre.T[:, owner] + spread.T[:, owner] * ndtri(ranks)))
        lower, median, upper = points[:, (tails * _POINTS).astype(np.int64)].T
        expected = marginals.moments(transform, centre, spread, rough=True)[0]
        with np.errstate(invalid="ignore"):
            scores[:, lead] = (
                np.sqrt(np.mean((expected - truth) ** 2)),
                np.mean(np.abs(median - truth)),
                np.mean(crps(points, truth)),
                np.mean((lower <= truth) & (truth <= upper)),
            )
    return OutOfSample(scores[0], scores[1], scores[2], scores[3], counts)


def crps(points: Floats, truth: Floats) -> Floats:
    """The continuous ranked probability score of each row of sorted, equally likely points."""
    ranks = (np.arange(points.shape[1]) + 0.5) / points.shape[1]
    errors = points - truth[:, None]
    result: Floats = 2 * np.mean(errors * ((errors > 0) - ranks), axis=1)
    return result
