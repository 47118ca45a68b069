"""The autocorrelation and spectral density of unit-variance fractional Gaussian noise."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import zeta

from pfar_engine.arrays import Floats

_SERIES_FROM_LAG = 20


def autocorrelation(hurst: float, lags: ArrayLike) -> Floats:
    """ρ(k). The textbook second difference cancels at long lags, so those use a series."""
    k = np.abs(np.asarray(lags, dtype=np.float64))
    a = 2 * hurst
    near = 0.5 * ((k + 1) ** a - 2 * k**a + np.abs(k - 1) ** a)
    far_lag = np.maximum(k, _SERIES_FROM_LAG)
    far, term = np.zeros_like(k), far_lag**a
    for power in range(2, 16, 2):
        term = term * (a - power + 2) * (a - power + 1) / (power * (power - 1) * far_lag**2)
        far += term
    return np.where(k < _SERIES_FROM_LAG, near, far)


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
