"""The profile of H, with Cox and Reid's adjustment for having fitted the other parameters.

Near a unit root, many seasonal coefficients can fit the noise of a short record, so the plain
profile favours a low H. Few values of them fit that well, and the adjustment charges for it.
"""

import math
from dataclasses import replace

import numpy as np

from pfar_engine.inference.estimators.ascent import ROUGH, Point, Problem
from pfar_engine.inference.estimators.curve import Curve
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.numerics.small_algebra import inverse_root

_DIFFERS_FROM = 0.25  # in log-likelihood
_BIAS_FROM = 1.0


def cox_reid_adjustment(problem: Problem, point: Point) -> float:
    """Minus half the log-determinant of the nuisance parameters' information at this point."""
    adjustment = -inverse_root(problem.curvature(point))[1] / 2 if point.parameters.size else 0.0
    if not problem.criterion.restricted:  # the restricted likelihood already allows for the means
        adjustment += np.linalg.slogdet(point.at.mean_root * point.at.scale)[1]
    return float(adjustment)


class AdjustedProfile(Curve):
    def __init__(self, plain: Profile) -> None:
        super().__init__(ROUGH)
        self.plain = plain
        self._adjustments = {
            point.hurst: cox_reid_adjustment(plain.problem, point) for point in plain.points
        }
        self.points = [self._adjust(point) for point in plain.points]
        self.peaks = self._refine_peaks()

    def at(self, hurst: float, tolerance: float) -> Point:
        point = self._adjust(self.plain.look_up(hurst))
        index, is_known = self._place(hurst)
        self.points[index : index + is_known] = [point]
        return point

    def _adjust(self, point: Point) -> Point:
        if point.hurst not in self._adjustments:
            self._adjustments[point.hurst] = cox_reid_adjustment(self.plain.problem, point)
        # A singular curvature has no volume, so the nearest one that has stands in.
        finite = [
            hurst for hurst, adjustment in self._adjustments.items() if math.isfinite(adjustment)
        ]
        adjustment = (
            self._adjustments[min(finite, key=lambda h: abs(h - point.hurst))] if finite else 0.0
        )
        return replace(point, value=point.value + adjustment)


def differs(plain: Curve, adjusted: Curve) -> bool:
    return _disagreement(plain, adjusted) > _DIFFERS_FROM


def shows_bias(plain: Curve, adjusted: Curve) -> bool:
    return _disagreement(plain, adjusted) > _BIAS_FROM


def _disagreement(plain: Curve, adjusted: Curve) -> float:
    """How far either curve is below its own peak at the other's."""
    return max(adjusted.fall(plain.best.hurst), plain.fall(adjusted.best.hurst))
