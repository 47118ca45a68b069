"""What every estimator returns."""

from dataclasses import dataclass

from pfar_engine.errors import Notice
from pfar_engine.inference.parameters import ByParameter, Interval
from pfar_engine.model import Model


@dataclass(frozen=True)
class InitialEstimate:
    """The paper's initial estimate: GPH, then GLSE.

    `gph_hurst` is not clipped, and None only where H was fixed.
    """

    phi: list[list[float]]
    hurst: float
    gph_hurst: float | None


@dataclass(frozen=True)
class Estimate:
    """An estimated model and its standard errors, which are 0 for what was not estimated."""

    model: Model
    standard_errors: ByParameter[float]
    intervals: ByParameter[Interval] | None = None  # None stands for Wald intervals
    initial: InitialEstimate | None = None
    warnings: tuple[Notice, ...] = ()
