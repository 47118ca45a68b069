"""fGn's autocorrelation as a short sum of exponentials: ρ(k) = Σ weight · decay^(k−1), k ≥ 1."""

import math
from typing import NamedTuple

import numpy as np

from pfar_engine.numerics.arrays import Floats, compact, kernel

_STEP = 0.45  # of the trapezoid rule in log(rate); the error falls as exp(−π²/step)
_FASTEST_RATE = 16.0
TERM_MULTIPLE = 4  # the filters take the terms this many at a time


class Mixture(NamedTuple):
    weight: Floats
    decay: Floats

    @classmethod
    def of(cls, hurst: float, longest_lag: float) -> "Mixture":
        """Accurate to about 1e-9 for lags up to `longest_lag`. White noise has no terms."""
        if hurst == 0.5:
            return cls(np.empty(0), np.empty(0))
        return cls(*_build(float(hurst), max(float(longest_lag), 50.0)))

    def every(self, stride: int) -> "Mixture":
        """The mixture of the noise sampled once in `stride` steps."""
        return Mixture(self.weight * self.decay ** (stride - 1), self.decay**stride)


@kernel
@compact
def _build(hurst: float, longest_lag: float) -> tuple[Floats, Floats]:
    a = 2 * hurst
    scale = _STEP * a * (a - 1) / (2 * math.gamma(2 - a))
    needed = int(math.log(_FASTEST_RATE * longest_lag / 0.3) / _STEP) + 2
    size = (needed + 3 + TERM_MULTIPLE) // TERM_MULTIPLE * TERM_MULTIPLE
    weight, decay = np.zeros(size), np.zeros(size)
    rate = _FASTEST_RATE
    for j in range(1, size - 3):
        rate = _FASTEST_RATE * math.exp(-_STEP * (j - 1))
        weight[j] = scale * math.expm1(-rate) ** 2 * rate**-a
        decay[j] = math.exp(-rate)
    nodes, masses = _gauss_rule(_tail_moments(a, rate))
    for j in range(3):
        weight[size - 3 + j] = scale * rate ** (2 - a) * masses[j]
        decay[size - 3 + j] = math.exp(-rate * nodes[j])
    # The first term has decay 0, so it touches lag 1 alone, and makes that lag exact.
    weight[0] = math.expm1((a - 1) * math.log(2.0))
    for j in range(1, size):
        weight[0] -= weight[j]
    return weight, decay


@kernel
@compact
def _tail_moments(a: float, slowest: float) -> Floats:
    """Moments 0 to 5, in units of `slowest`, of the infinitely many nodes below that rate."""
    moments = np.zeros(6)
    for k in range(6):
        term = 0.5
        for r in range(8):  # the series of ((1 − e^−x) / x)², each power a geometric sum
            moments[k] += term * (2.0 ** (r + 2) - 2) / math.expm1(_STEP * (2 - a + k + r))
            term *= -slowest / (r + 3)
    return moments


@kernel
@compact
def _gauss_rule(m: Floats) -> tuple[Floats, Floats]:
    """The 3-point Gauss rule of a measure on (0, 1) with these moments."""
    # The recurrence of the orthogonal polynomials, by Chebyshev's algorithm.
    a0 = m[1] / m[0]
    s1, s2, s3, s4 = m[2] - a0 * m[1], m[3] - a0 * m[2], m[4] - a0 * m[3], m[5] - a0 * m[4]
    a1, b1 = s2 / s1 - a0, s1 / m[0]
    t2, t3 = s3 - a1 * s2 - b1 * m[2], s4 - a1 * s3 - b1 * m[3]
    a2, b2 = t3 / t2 - s2 / s1, t2 / s1
    nodes, masses = np.empty(3), np.empty(3)
    for j in range(3):
        # Newton from the left finds the roots in order, once the earlier ones are divided out.
        x = 0.0 if j == 0 else nodes[j - 1] + 1e-3
        for _ in range(30):
            p2, slope2 = (x - a1) * (x - a0) - b1, 2 * x - a0 - a1
            p3 = (x - a2) * p2 - b2 * (x - a0)
            slope3 = p2 + (x - a2) * slope2 - b2
            for i in range(j):
                slope3 -= p3 / (x - nodes[i])
            x -= p3 / slope3
        nodes[j] = x
        masses[j] = 1 / (1 / m[0] + (x - a0) ** 2 / s1 + ((x - a1) * (x - a0) - b1) ** 2 / t2)
    return nodes, masses
