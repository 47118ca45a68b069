"""What is believed about H before the record is seen."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Floats

Hursts = TypeVar("Hursts", float, Floats)

LEAST_DEVIATION = 0.001


@dataclass(frozen=True)
class HurstPrior:
    """A beta distribution for H, given by its mean and its standard deviation.

    Parameters
    ----------
    mean : float
        Between 0 and 1. Long river records suggest about 0.75.
    standard_deviation : float
        From 0.001, and below sqrt(mean * (1 - mean)). The smaller, the less the record counts.

    Examples
    --------
    >>> [round(shape) for shape in HurstPrior(0.75, 0.105).shapes]
    [12, 4]
    """

    mean: float
    standard_deviation: float

    def __post_init__(self) -> None:
        if not 0 < self.mean < 1:
            raise PfarError(
                "invalid-option", f"hurst_prior's mean is {self.mean}; it must be between 0 and 1."
            )
        widest = math.sqrt(self.mean * (1 - self.mean))
        if not LEAST_DEVIATION <= self.standard_deviation < widest:
            raise PfarError(
                "invalid-option",
                f"hurst_prior's standard_deviation is {self.standard_deviation}; with a mean of "
                f"{self.mean:g} it must be from {LEAST_DEVIATION} to below {widest:.3g}, since H "
                "lies between 0 and 1. To fix H, give hurst; for no prior, leave hurst_prior out.",
            )

    @property
    def shapes(self) -> tuple[float, float]:
        """The beta distribution's two parameters."""
        total = self.mean * (1 - self.mean) / self.standard_deviation**2 - 1
        return self.mean * total, (1 - self.mean) * total

    def log_density(self, hurst: Hursts) -> Hursts:
        """The log prior density of H, up to a constant. It is 0 at the mean."""
        a, b = self.shapes
        value: Hursts = (a - 1) * np.log(hurst / self.mean) + (b - 1) * np.log(
            (1 - hurst) / (1 - self.mean)
        )
        return value
