"""What every estimator returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pfar_engine.errors import Notice
from pfar_engine.model import Model

Item = TypeVar("Item")


@dataclass(frozen=True)
class Interval:
    lower: float
    upper: float


@dataclass(frozen=True)
class ByParameter(Generic[Item]):
    """One item for each parameter, shaped as in the model."""

    phi: list[list[Item]]
    hurst: Item
    sigma: list[Item]
    mean: list[Item]
    level_changes: Sequence[Item] = ()  # of their sizes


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
