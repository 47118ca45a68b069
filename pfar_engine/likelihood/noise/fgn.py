"""The spectral density of unit-variance fractional Gaussian noise."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import zeta

from pfar_engine.numerics.arrays import Floats


def density(hurst: float, frequencies: ArrayLike) -> Floats:
    """The density at frequencies other than 0 (mod 2π). It integrates to 1 over (−π, π)."""
    turns = np.asarray(frequencies, dtype=np.float64) / (2 * np.pi)
    turns = np.abs(turns - np.round(turns))
    a = 2 * hurst + 1
    constant = 2 * math.gamma(a) * math.sin(math.pi * hurst) / math.pi * (2 * math.pi) ** -a
    # The pole's term stands apart so that the lowest frequencies do not overflow.
    pole = (np.pi * np.sinc(turns)) ** 2 * turns ** (2 - a)
    rest = np.sin(np.pi * turns) ** 2 * (zeta(a, 1 + turns) + zeta(a, 1 - turns))
    result: Floats = constant * (pole + rest)
    return result
