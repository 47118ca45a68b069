"""Holds an ensemble's mean flow near its record's.

Through a log or a power, parameters that err evenly on the model's scale raise the mean flow: by a
few percent on most rivers, and by a third on one that is mostly dry. That water does not exist.
"""

import math
from dataclasses import replace

import numpy as np

from pfar_engine.inference.posteriors.laplace import Laplace
from pfar_engine.levels import at_latest_level
from pfar_engine.likelihood import marginals
from pfar_engine.likelihood.density import stationary_deviations
from pfar_engine.series import Series

_PAIRS = 48
_LARGEST_FACTOR = 1.5  # more would leave the typical path far from the record
_TOLERANCE = 0.02  # less than any record settles its mean to


def with_mean_of(series: Series, laplace: Laplace) -> Laplace:
    """The posterior with every flow scaled by one factor, to bring their mean near the series'."""
    transform = laplace.layout.like.transform
    if transform.kind == "none":
        return laplace
    models = laplace.mirrored_sample(_PAIRS)
    centres = np.array([model.mean for model in models])
    deviations = np.array([stationary_deviations(model) for model in models])
    by_season = marginals.moments(transform, centres, deviations, rough=True)[0]
    drawn = float(by_season[series.seasons[series.observed]].mean()) - transform.floor
    latest = at_latest_level(series, transform, laplace.centre.level_changes)
    observed = float(np.nanmean(latest.values)) - transform.floor
    if not (0 < drawn < math.inf and observed > 0):  # a negative power has no mean
        return laplace
    allowed = min(max(drawn, observed * (1 - _TOLERANCE)), observed * (1 + _TOLERANCE))
    factor = min(max(allowed / drawn, 1 / _LARGEST_FACTOR), _LARGEST_FACTOR)
    return _scaled(laplace, factor, transform.power or 0.0)


def _scaled(laplace: Laplace, factor: float, power: float) -> Laplace:
    """The posterior of flows that lie `factor` times as far above the floor. Dry steps stay dry."""
    layout, slope = laplace.layout, factor**power
    centres, root = laplace.centres.copy(), laplace.root.copy()
    centres[:, layout.linear] *= slope
    centres[:, layout.mean] += (slope - 1) / power if power else math.log(factor)
    centres[:, layout.sigma] += math.log(slope)
    root[:, layout.linear] *= slope
    return replace(laplace, centres=centres, linear_roots=slope * laplace.linear_roots, root=root)
