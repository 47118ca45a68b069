"""A model on the wire."""

from typing import Annotated

from pydantic import Field

from pfar_engine import Model
from pfar_engine.levels import MOST_SHIFTS
from pfar_engine.seasons import Frequency
from pfar_engine.terms import LONGEST_NAME
from pfar_engine.transforms import TransformKind
from service.limits import Limits
from service.operations.schemas.base import Input, Output, Positive, blame
from service.operations.schemas.levels import LevelChangeIn, LevelChangeOut
from service.operations.schemas.series import Label

Numbers = Annotated[list[float], Field(fail_fast=True)]
Rows = Annotated[list[Numbers], Field(fail_fast=True)]
Name = Annotated[str, Field(min_length=1, max_length=LONGEST_NAME)]
Month = Annotated[Positive, Field(le=12)]


class TransformIn(Input):
    """With u = data + shift: `log` is log u, and `box_cox` is (u^power − 1) / power."""

    kind: TransformKind = "none"
    """Which transform."""
    shift: float | None = None
    """Added to the data first; 0 if left out."""
    power: float | None = None
    """For `box_cox`, from −5 to 5."""


class CovariateTermIn(Input):
    """A covariate in a model. z is its transformed value less `mean`, and u is the part of z that
    the step before did not foretell. A list has one value a season."""

    name: Name
    """Requests give the covariate's series under this name."""
    beta: float | Numbers
    """The effect on the series of one unit of z, one step earlier."""
    gamma: float | Numbers = 0.0
    """The effect on the series of one unit of u, in the same step."""
    mean: float | Numbers = 0.0
    """The covariate's mean on its transformed scale."""
    sigma: float | Numbers = 1.0
    """The standard deviation of u. Where it is 0, the covariate's value is not used."""
    persistence: Rows | None = None
    """By season, z's coefficient on each covariate's z one step earlier. Zeros if left out."""
    correlation: Rows | None = None
    """By season, u's correlation with each covariate's u. Uncorrelated if left out."""
    transform: TransformIn | None = None
    """From the covariate's units, after any accumulation; none if left out."""
    accumulate_from: Month | None = None
    """The covariate is summed from this month of each year."""
    lowest: Numbers | None = None
    """The least fitted value, in the covariate's units. With `highest`, it limits extrapolation."""
    highest: Numbers | None = None
    """The greatest fitted value."""
    typical: Numbers | None = None
    """The mean before accumulation, which stands in for a gap in the sum."""


class ModelIn(Input):
    """A stationary PFAR model. The `model` of any response is valid here, unchanged."""

    phi: Rows | Numbers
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
    level_changes: list[LevelChangeIn] = Field(default=[], max_length=MOST_SHIFTS + 1)
    """Past shifts and trend of the level. `mean` is the latest level."""
    covariates: list[CovariateTermIn] = Field(default=[], fail_fast=True)
    """Other series that drive this one. Only /forecast and /simulate take such a model."""
    name: Label | None = None
    """The fitted record's name, for labelling results."""
    unit: Label | None = None
    """The fitted record's unit, for labelling results."""

    def checked(self, limits: Limits, pointer: str = "/model", *, driven: bool = False) -> Model:
        """`driven` says that the operation takes a model's covariates into account."""
        with blame(pointer):
            limits.require("max_covariates", len(self.covariates), "The number of covariates")
            limits.require("max_period", len(self.phi), "The period")
            orders = (len(row) for row in self.phi if isinstance(row, list))
            limits.require("max_order", max(orders, default=0), "The order")
            model = self.build()
            if not driven:
                model.require_no_covariates()
            return model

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


class CovariateTermOut(Output):
    """A covariate in a model. z is its transformed value less `mean`, and u is the part of z that
    the step before did not foretell. A list has one value a season."""

    name: str
    """Requests give the covariate's series under this name."""
    transform: TransformOut
    """From the covariate's units, after any accumulation."""
    accumulate_from: int | None = None
    """Present if the covariate is summed from this month of each year."""
    beta: list[float]
    """The effect on the series of one unit of z, one step earlier."""
    gamma: list[float]
    """The effect on the series of one unit of u, in the same step."""
    mean: list[float]
    """The covariate's mean on its transformed scale."""
    sigma: list[float]
    """The standard deviation of u. Where it is 0, the covariate's value is not used."""
    lowest: list[float] | None = None
    """The least fitted value, in the covariate's units."""
    highest: list[float] | None = None
    """The greatest fitted value."""
    typical: list[float] | None = None
    """If it is accumulated: the mean before that, which stands in for a gap in the sum."""
    persistence: list[list[float]]
    """By season, z's coefficient on each covariate's z one step earlier."""
    correlation: list[list[float]]
    """By season, u's correlation with each covariate's u."""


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
    level_changes: list[LevelChangeOut] = Field(default=[])
    """Past shifts and trend of the level, if any. `mean` is the latest level."""
    covariates: list[CovariateTermOut] = Field(default=[])
    """Other series that drive this one, if any."""
    name: str | None = None
    """The fitted record's name, if it had one."""
    unit: str | None = None
    """The fitted record's unit, if it had one."""
