"""The curves whose peak is the estimate of H: the profile, corrected for bias or given a prior.

Each is the likelihood's profile times a weight, plus a smooth function of H. So its points are
the profile's own, and it costs no further search over the other parameters.
"""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property

import numpy as np

from pfar_engine.inference.estimators.adjusted import cox_reid_adjustment
from pfar_engine.inference.estimators.ascent import PRECISE, ROUGH, Point
from pfar_engine.inference.estimators.curve import Curve
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.numerics.arrays import Floats

# The adjustment peaks near ½, where the noise is white. Profile scans these values anyway.
_KNOTS = (0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
# Both were chosen on simulated records, with other seeds than benchmarks/diagnostics.py's.
_BOUNDARY_POWER = 0.5
_INFLATION = 7.0
_STEP = 1e-3


class TiltedProfile(Curve):
    """The profile log-likelihood `weight` × `base` + `tilt`(H)."""

    def __init__(
        self, base: Curve, tilt: Callable[[float], float], weight: float, tolerance: float
    ) -> None:
        super().__init__(tolerance)
        self._base, self._tilt, self._weight = base, tilt, weight
        self.points = [self._tilted(point) for point in base.points]
        self.peaks = self._refine_peaks()

    def at(self, hurst: float, tolerance: float) -> Point:
        base = self._base
        point = self._tilted(
            base.at(hurst, tolerance) if tolerance < ROUGH else base.look_up(hurst)
        )
        index, is_known = self._place(hurst)
        self.points[index : index + is_known] = [point]
        return point

    def interval(self, quantile: float) -> tuple[float, float]:
        for point in self._base.points:  # another curve's search may have added some, for free
            if not self._place(point.hurst)[1]:
                self.at(point.hurst, ROUGH)
        return super().interval(quantile)

    def curvature(self, hurst: float, of_profile: float) -> float:
        """Minus the second derivative, given the plain profile's."""
        base, step = self._base, min(_STEP, hurst / 2, (1 - hurst) / 2)
        own = base.curvature(hurst, of_profile) if isinstance(base, TiltedProfile) else of_profile
        below, here, above = (self._tilt(hurst + side * step) for side in (-1, 0, 1))
        return self._weight * own - (below - 2 * here + above) / step**2

    def _tilted(self, point: Point) -> Point:
        return point.valued(self._weight * point.value + self._tilt(point.hurst))


class _Halfway(TiltedProfile):
    def interval(self, quantile: float) -> tuple[float, float]:
        """The interval's lower end, and the peak in place of its upper end.

        Less adjustment can only lower an end, so the upper one is not worth a search.
        """
        return self._crossing(quantile, -1), self.best.hurst


class CorrectedProfile(TiltedProfile):
    """The profile without its pull towards a low H.

    At a low H a root of phi near 1 cancels the noise's own, and the spare coefficients then fit
    chance. Cox and Reid's adjustment charges for that, but would also pull a high H towards ½, so
    it is held level past its top. The factor √H keeps the estimate from piling up at 0, as the
    same cancellation makes it do with few coefficients. Seasonal coefficients add chance to the
    likelihood ratio too, which is divided by a factor of Bartlett's kind.
    """

    def __init__(self, plain: Profile, tolerance: float = ROUGH) -> None:
        self.plain, self._adjustment = plain, _adjustment(plain)
        design, n = plain.problem.design, plain.problem.record.series.n_observed
        weight = 1 / (1 + _INFLATION * (design.n_phi - design.order) / n)
        super().__init__(plain, self._share_of_adjustment(1.0), weight, tolerance)

    @cached_property
    def halfway(self) -> TiltedProfile:
        """The profile with half the adjustment. The whole is too much where H really is low."""
        return _Halfway(self.plain, self._share_of_adjustment(0.5), self._weight, ROUGH)

    def _share_of_adjustment(self, share: float) -> Callable[[float], float]:
        def tilt(hurst: float) -> float:
            boundary = _BOUNDARY_POWER * math.log(hurst)
            return self._weight * (share * self._adjustment(hurst) + boundary)

        return tilt


def corrects(options: FitOptions, order: int) -> bool:
    """Whether a fit of this order reads H from the corrected profile."""
    asked = options.method == "reml" and options.bias_correction
    return asked and options.hurst is None and order > 0


def with_prior(curve: Curve, prior: HurstPrior, tolerance: float = PRECISE) -> TiltedProfile:
    """The posterior density of logit H, which with no data would peak at the prior's mean."""

    def tilt(hurst: float) -> float:
        return float(prior.log_density(hurst)) + math.log(hurst * (1 - hurst))

    return TiltedProfile(curve, tilt, 1.0, tolerance)


def _adjustment(plain: Profile) -> Callable[[float], float]:
    """The running maximum of the Cox–Reid adjustment, as a smooth function of H."""
    lower, upper = plain.bounds
    knots = [lower, *(h for h in _KNOTS if lower + 0.005 < h < upper - 0.005)]
    if upper < _KNOTS[-1] + 0.005:
        knots.append(upper)
    adjustments = np.array(
        [cox_reid_adjustment(plain.problem, plain.look_up(hurst)) for hurst in knots]
    )
    known = np.isfinite(adjustments)  # a singular curvature has no volume
    if known.sum() < 2:
        return lambda hurst: 0.0
    highest = np.maximum.accumulate(adjustments[known])
    curve = _rising_curve(np.log(knots)[known], highest - highest[-1])
    return lambda hurst: curve(math.log(hurst))


def _rising_curve(knots: Floats, heights: Floats) -> Callable[[float], float]:
    """Smooth, through heights that never fall, and level outside the knots.

    It is a cubic Hermite spline. SciPy's takes longer to import than a command takes to fit.
    """
    chords = np.diff(heights) / np.diff(knots)
    # The harmonic mean of two chords is at most twice the lesser, which keeps each piece rising.
    inner = 2 * chords[1:] * chords[:-1] / np.maximum(chords[1:] + chords[:-1], 1e-300)
    xs, ys, slopes = knots.tolist(), heights.tolist(), [chords[0], *inner.tolist(), 0.0]

    def curve(x: float) -> float:
        i = min(max(bisect_right(xs, x), 1), len(xs) - 1)
        width = xs[i] - xs[i - 1]
        t = min(max((x - xs[i - 1]) / width, 0.0), 1.0)
        bend = width * t * (1 - t) * ((1 - t) * slopes[i - 1] - t * slopes[i])
        return float(ys[i - 1] + (ys[i] - ys[i - 1]) * t * t * (3 - 2 * t) + bend)

    return curve
