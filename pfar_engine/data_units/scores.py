"""A score of a whole distribution that a wide band cannot win."""

import numpy as np

from pfar_engine.numerics.arrays import Floats


def crps(points: Floats, truth: Floats) -> Floats:
    """The continuous ranked probability score of each row of sorted, equally likely points."""
    ranks = (np.arange(points.shape[1]) + 0.5) / points.shape[1]
    errors = points - truth[:, None]
    result: Floats = 2 * np.mean(errors * ((errors > 0) - ranks), axis=1)
    return result
