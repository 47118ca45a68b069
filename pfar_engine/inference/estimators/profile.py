"""The likelihood as a function of H alone, with the other parameters at their best for each H."""

import math

import numpy as np

from pfar_engine.inference.estimators.ascent import PRECISE, ROUGH, Point, Problem
from pfar_engine.inference.estimators.curve import Curve
from pfar_engine.inference.options import FitOptions
from pfar_engine.numerics.arrays import Floats

# Two peaks lie about 0.6 apart. The profile bends fastest near the ends.
_SCAN = (0.01, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99)
_SCAN_AT_ORDER_0 = (0.2, 0.5, 0.8)  # the second peak needs an autoregression


class Profile(Curve):
    """The profile log-likelihood of H.

    It scans the whole range of H, then refines each peak. With H fixed it is a single point.
    """

    def __init__(
        self,
        problem: Problem,
        options: FitOptions,
        *,
        tolerance: float = PRECISE,
        guide: "Profile | None" = None,
        thorough: bool = True,
        refine: bool = True,
    ) -> None:
        """`guide` is the profile of a similar design on the same record, to start from.

        Unless `thorough`, the scan has only the points that finding the peaks needs. Unless
        `refine`, the peaks are left until they are asked for.
        """
        super().__init__(tolerance)
        self.problem, self._guide = problem, guide
        self.bounds = options.hurst_bounds if options.hurst is None else (options.hurst,) * 2
        lower, upper = self.bounds
        steps = _SCAN if problem.design.order or thorough else _SCAN_AT_ORDER_0
        scan = [h for h in steps if lower + 0.005 < h < upper - 0.005]
        if len(scan) < 3:
            scan = np.linspace(lower, upper, 5).tolist()
        for hurst in sorted({lower, upper, *scan}, key=lambda h: abs(h - 0.5)):
            self.at(hurst, ROUGH)
        if refine:
            self.peaks = self._refine_peaks()

    def at(self, hurst: float, tolerance: float) -> Point:
        index, is_known = self._place(hurst)
        if is_known:
            known = self.points[index]
            if known.shortfall > tolerance:
                self.points[index] = self.problem.maximise(hurst, known.parameters, tolerance)
        else:
            self.points.insert(index, self.problem.maximise(hurst, self.guess(hurst), tolerance))
        return self.points[index]

    def guess(self, hurst: float) -> Floats:
        """The parameters at this H, on a line or parabola through its neighbours'."""
        near = self._nearest(hurst, 3)
        if not near and self._guide:
            return self.problem.adopt(self._guide.problem, self._guide.guess(hurst))
        if not near:
            return self.problem.first_guess()
        weights = _lagrange_weights([point.hurst for point in near], hurst)
        if max(map(abs, weights)) > 4:  # close neighbours would magnify each other's errors
            return near[0].parameters
        guess: Floats = np.dot(weights, [point.parameters for point in near])
        return self.problem.onto_limit(guess) if near[0].pressed else guess


def _lagrange_weights(nodes: list[float], at: float) -> list[float]:
    return [
        math.prod([(at - other) / (node - other) for other in nodes if other != node])
        for node in nodes
    ]
