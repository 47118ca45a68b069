"""A model on the wire."""

from typing import Annotated

from pydantic import Field

from pfar_engine import Model
from pfar_engine.seasons import Frequency
from pfar_engine.transforms import TransformKind
from service.limits import Limits
from service.operations.schemas.base import Input, Output, Positive, blame

Numbers = Annotated[list[float], Field(fail_fast=True)]


class TransformIn(Input):
    """With u = data + shift: `log` is log u, and `box_cox` is (u^power − 1) / power."""

    kind: TransformKind = "none"
    """Which transform."""
    shift: float | None = None
    """Added to the data first; 0 if left out."""
    power: float | None = None
    """For `box_cox`, from −5 to 5."""


class ModelIn(Input):
    """A stationary PFAR model. The `model` of any response is valid here, unchanged."""

    phi: Annotated[list[Numbers], Field(fail_fast=True)] | Numbers
    """Each season's coefficients by lag. A flat list is order 1, with one number a season."""
    hurst: float = Field(gt=0, lt=1)
    """The Hurst index H of the noise. 0.5 is white noise."""
    sigma: float | Numbers = 1.0
    """The noise's standard deviation on the transformed scale: one number, or one a season."""
    mean: float | Numbers = 0.0
    """The mean on the transformed scale: one number, or one a season."""
    period: Positive | None = None
    """Seasons in a cycle. It must be the length of `phi`."""
    transform: TransformIn | None = None
    """From the data's units to the model's scale; none if left out."""
    frequency: Frequency | None = None
    """The time step, if the seasons are those of the calendar."""
    nonnegative: bool = False
    """The quantity is never negative, so that a negative result gets a warning."""

    def checked(self, limits: Limits, pointer: str = "/model") -> Model:
        with blame(pointer):
            limits.require("max_period", len(self.phi), "The period")
            orders = (len(row) for row in self.phi if isinstance(row, list))
            limits.require("max_order", max(orders, default=0), "The order")
            return self.build()

    def build(self) -> Model:
        return Model.from_dict(self.model_dump())


class TransformOut(Output):
    """With u = data + shift: `log` is log u, and `box_cox` is (u^power − 1) / power."""

    kind: TransformKind
    """Which transform."""
    shift: float | None = None
    """Added to the data first. Absent for `none`."""
    power: float | None = None
    """Present only for `box_cox`."""


class ModelOut(Output):
    """A model in full. It is valid, unchanged, in every request that takes a model."""

    phi: list[list[float]]
    """Each season's coefficients by lag."""
    hurst: float
    """The Hurst index H of the noise."""
    sigma: list[float]
    """Each season's noise standard deviation, on the transformed scale."""
    mean: list[float]
    """Each season's mean, on the transformed scale."""
    period: int
    """Seasons in a cycle."""
    transform: TransformOut
    """From the data's units to the model's scale."""
    frequency: Frequency | None
    """The time step, if the seasons are those of the calendar."""
    nonnegative: bool
    """The fitted record was never negative."""
