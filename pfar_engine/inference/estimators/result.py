"""What every estimator returns."""

from dataclasses import dataclass

from pfar_engine.errors import Notice
from pfar_engine.inference.parameters import ByParameter, Interval
from pfar_engine.model import Model


@dataclass(frozen=True)
class InitialEstimate:
    """GPH, then GLSE. `gph_hurst` is not clipped, and None only where H was fixed."""

    phi: list[list[float]]
    hurst: float
    gph_hurst: float | None


@dataclass(frozen=True)
class Estimate:
    """A parameter that was not estimated has standard error 0."""

    model: Model
    standard_errors: ByParameter[float]
    intervals: ByParameter[Interval] | None = None  # None stands for Wald intervals
    initial: InitialEstimate | None = None
    warnings: tuple[Notice, ...] = ()
