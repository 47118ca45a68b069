"""The likelihood as a function of H alone: its peaks, and the interval that it supports."""

import math
from bisect import bisect_left

import numpy as np

from pfar_engine.arrays import Floats, kernel
from pfar_engine.estimators.ascent import PRECISE, ROUGH, Point, Problem
from pfar_engine.estimators.options import FitOptions

# Two peaks lie about 0.6 apart. The profile bends fastest near the ends.
_SCAN = (0.01, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99)
_SCAN_AT_ORDER_0 = (0.2, 0.5, 0.8)  # the second peak needs an autoregression
_HURST_TOLERANCE = 2e-5
_MINOR_PEAK = 6.0  # a peak this far below the best, by its first estimate, is not refined further


class Profile:
    """Scans the whole range of H, then refines each peak. With H fixed it is a single point."""

    def __init__(
        self,
        problem: Problem,
        options: FitOptions,
        *,
        tolerance: float = PRECISE,
        guide: "Profile | None" = None,
        thorough: bool = True,
    ) -> None:
        """`guide` is the profile of a similar design on the same record, to start from.

        Unless `thorough`, the scan has only the points that finding the peaks needs.
        """
        self.problem, self._tolerance, self._guide = problem, tolerance, guide
        self.bounds = options.hurst_bounds if options.hurst is None else (options.hurst,) * 2
        self.points: list[Point] = []  # by H
        lower, upper = self.bounds
        steps = _SCAN if problem.design.order or thorough else _SCAN_AT_ORDER_0
        scan = [h for h in steps if lower + 0.005 < h < upper - 0.005]
        if len(scan) < 3:
            scan = np.linspace(lower, upper, 5).tolist()
        for hurst in sorted({lower, upper, *scan}, key=lambda h: abs(h - 0.5)):
            self.at(hurst, ROUGH)
        self.peaks = self._refine_peaks()  # the highest first

    @property
    def best(self) -> Point:
        return self.peaks[0]

    def at(self, hurst: float, tolerance: float) -> Point:
        """The maximum at this H, which joins `points`."""
        index = bisect_left(self.points, hurst, key=lambda point: point.hurst)
        if index < len(self.points) and self.points[index].hurst == hurst:
            known = self.points[index]
            if known.shortfall > tolerance:
                self.points[index] = self.problem.climb(hurst, known.parameters, tolerance)
        else:
            self.points.insert(index, self.problem.climb(hurst, self.guess(hurst), tolerance))
        return self.points[index]

    def guess(self, hurst: float) -> Floats:
        """The parameters at this H, on a line or parabola through its neighbours'."""
        near = self._nearest(hurst, 3)
        if not near and self._guide:
            return self.problem.adopt(self._guide.problem, self._guide.guess(hurst))
        if not near:
            return self.problem.first_guess()
        weights = _lagrange_weights(np.array([point.hurst for point in near]), hurst)
        if np.abs(weights).max() > 4:  # close neighbours would magnify each other's errors
            return near[0].parameters
        guess: Floats = weights @ np.array([point.parameters for point in near])
        return guess

    def interval(self, quantile: float) -> tuple[float, float]:
        """The span of every H whose likelihood ratio is within `quantile`², on any peak."""
        return self._crossing(quantile, -1), self._crossing(quantile, 1)

    def _crossing(self, quantile: float, side: int) -> float:
        def excess(point: Point) -> float:  # nearly linear in H
            return math.sqrt(2 * max(self.best.value - point.value, 0.0)) - quantile

        inwards = self.points[::-side]
        first = next(i for i, point in enumerate(inwards) if excess(point) < 0)
        if first == 0:
            return inwards[0].hurst
        inside, outside = inwards[first], inwards[first - 1]
        for attempt in range(20):
            share = excess(inside) / (excess(inside) - excess(outside))
            hurst = inside.hurst + share * (outside.hurst - inside.hurst)
            if attempt and min(-excess(inside), excess(outside)) < 0.03:
                break
            if attempt >= 3 and attempt % 2:  # one end is stuck
                hurst = (inside.hurst + outside.hurst) / 2
            point = self.at(hurst, ROUGH)
            inside, outside = (point, outside) if excess(point) < 0 else (inside, point)
        return hurst

    def _nearest(self, hurst: float, count: int) -> list[Point]:
        return sorted(self.points, key=lambda point: abs(point.hurst - hurst))[:count]

    def _refine_peaks(self) -> list[Point]:
        values = [-math.inf, *(point.value for point in self.points), -math.inf]
        summits = [
            point for i, point in enumerate(self.points) if values[i] < point.value >= values[i + 2]
        ]
        peaks: list[Point] = []
        for summit in sorted(summits, key=lambda point: -point.value):
            floor = max((peak.value for peak in peaks), default=-math.inf) - _MINOR_PEAK
            peaks.append(self._refine(summit, floor))
        return sorted(peaks, key=lambda point: -point.value)

    def _refine(self, top: Point, floor: float) -> Point:
        """Move to the top of a polynomial through the nearest points, until it stays put."""
        fine = self._tolerance <= PRECISE
        for attempt in range(30 if len(self.points) > 1 else 0):
            index = bisect_left(self.points, top.hurst, key=lambda point: point.hurst)
            left = self.points[max(index - 1, 0)].hurst
            right = self.points[min(index + 1, len(self.points) - 1)].hurst
            near = self._nearest(top.hurst, 5)
            hursts, values = np.array([(p.hurst, p.value - top.value) for p in near]).T.copy()
            hurst, rise = _polynomial_top(hursts, values, left, right)
            if attempt and top.value + 3 * rise < floor:
                return top
            settled = abs(hurst - top.hurst) < _HURST_TOLERANCE or (not fine and rise < ROUGH)
            if settled and (not fine or abs(near[1].hurst - top.hurst) < 3e-3):
                break
            if settled:  # by luck, or at a bound: look close by before trusting the polynomial
                wider = right if right - top.hurst > top.hurst - left else left
                hurst = top.hurst + math.copysign(
                    min(1e-3, abs(wider - top.hurst) / 2), wider - top.hurst
                )
            elif min(hurst - left, right - hurst) < _HURST_TOLERANCE / 2:
                hurst = (hurst + top.hurst) / 2
            point = self.at(hurst, self._tolerance)
            if abs(point.value - top.value) < 10 * ROUGH:
                top = self.at(top.hurst, self._tolerance)
            top = point if point.value > top.value else top
        return self.at(top.hurst, self._tolerance)


@kernel
def _lagrange_weights(nodes: Floats, at: float) -> Floats:
    weights = np.ones(nodes.size)
    for i in range(nodes.size):
        for j in range(nodes.size):
            if j != i:
                weights[i] *= (at - nodes[j]) / (nodes[i] - nodes[j])
    return weights


@kernel
def _polynomial_top(
    hursts: Floats, values: Floats, left: float, right: float
) -> tuple[float, float]:
    """Where in [left, right] the interpolating polynomial in logit(H) is highest, and how high."""
    nodes, differences = np.empty(hursts.size), values.copy()
    for i in range(nodes.size):
        nodes[i] = np.log(hursts[i] / (1 - hursts[i]))
    for level in range(1, nodes.size):
        for i in range(nodes.size - 1, level - 1, -1):
            differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - level])
    best, height = hursts[0], values[0]
    for _ in range(6):  # ever finer grids around the best so far
        spacing = (right - left) / 20
        for step in range(21):
            hurst = left + step * spacing
            x, value = np.log(hurst / (1 - hurst)), 0.0
            for i in range(nodes.size - 1, -1, -1):
                value = value * (x - nodes[i]) + differences[i]
            if value > height:
                best, height = hurst, value
        left, right = max(left, best - spacing), min(right, best + spacing)
    return best, height
