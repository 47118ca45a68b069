"""A log-likelihood in H that is dear to evaluate: its peaks, and the interval that it supports."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from functools import cached_property
from operator import attrgetter

import numpy as np

from pfar_engine.inference.estimators.ascent import PRECISE, ROUGH, Point
from pfar_engine.numerics.arrays import Floats, compact, kernel

_HURST = attrgetter("hurst")
_HURST_TOLERANCE = 2e-5
_MINOR_PEAK = 6.0  # a peak this far below the best, by its first estimate, is not refined further


class Curve(ABC):
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self.points: list[Point] = []  # by H

    @cached_property
    def peaks(self) -> list[Point]:
        """The curve's local maxima, the highest first."""
        return self._refine_peaks()

    @property
    def best(self) -> Point:
        return self.peaks[0]

    @abstractmethod
    def at(self, hurst: float, tolerance: float) -> Point:
        """The point at this H, which joins `points`."""

    def look_up(self, hurst: float) -> Point:
        """The point at this H.

        Unlike `at`, it leaves a known one as it is, so `peaks` stay true.
        """
        index, is_known = self._place(hurst)
        return self.points[index] if is_known else self.at(hurst, ROUGH)

    def fall(self, hurst: float) -> float:
        """How far below the highest peak the curve is at this H."""
        return max(self.best.value - self.look_up(hurst).value, 0.0)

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
            if min(-excess(inside), excess(outside)) < 0.03:
                break
            if attempt >= 3 and attempt % 2:  # one end is stuck
                hurst = (inside.hurst + outside.hurst) / 2
            point = self.at(hurst, ROUGH)
            inside, outside = (point, outside) if excess(point) < 0 else (inside, point)
        return hurst

    def _place(self, hurst: float) -> tuple[int, bool]:
        """Where this H belongs in `points`, and whether it is there."""
        index = bisect_left(self.points, hurst, key=_HURST)
        return index, index < len(self.points) and self.points[index].hurst == hurst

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
            index = self._place(top.hurst)[0]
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
@compact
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
