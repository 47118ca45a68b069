"""A model on the wire."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from pfar_engine import Model
from pfar_engine.inference.posteriors.posterior import Posterior
from pfar_engine.levels import MOST_SHIFTS
from pfar_engine.model import Zeros
from pfar_engine.seasons import Frequency
from pfar_engine.terms import LONGEST_NAME
from pfar_engine.transforms import TransformKind
from pfar_engine.warning_codes import Severity
from service.limits import Limits
from service.operations.schemas.base import (
    Input,
    Output,
    Positive,
    ResultWarning,
    blame,
    or_its_kind,
)
from service.operations.schemas.levels import LevelChangeIn, LevelChangeOut
from service.operations.schemas.options import HurstPriorIn
from service.operations.schemas.series import Label, SeriesIn, SeriesOut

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
    censors_negatives: bool | None = None
    """A negative value in the series is a dry step, as a zero is."""


GivenTransform = Annotated[TransformIn | None, or_its_kind(TransformIn, Literal["none", "log"])]


class StoredWarningIn(Input):
    """A warning of the fit that made a model."""

    code: Annotated[str, Field(pattern=r"^[a-z0-9-]{1,60}$")]
    """Stable, and kebab-case."""
    message: Annotated[str, Field(max_length=10_000)]
    """The cause, and what to do about it."""
    severity: Severity | None = None
    """The code's usual one if left out."""


StoredWarnings = Annotated[
    list[StoredWarningIn],
    Field(default=[], max_length=100, description="Those of its fit, which results repeat."),
]


class PosteriorIn(Input):
    """The uncertainty of a model's parameters. Send it as /fit gave it. It has either `draws`, or
    the five arrays of a Gaussian for each H."""

    centre: Numbers
    """The central model's parameters, by which an edit of them is noticed."""
    hurst_prior: HurstPriorIn | None = None
    """What was believed about H besides the record."""
    draws: Rows | None = None
    """Equally likely sets of parameters."""
    hurst_quantiles: Rows | None = None
    """Cumulative probabilities, and the H at each."""
    knots: Numbers | None = None
    """The values of H that were fitted."""
    centres: Rows | None = None
    """The likeliest parameters at each knot."""
    linear_roots: Annotated[list[Rows], Field(fail_fast=True)] | None = None
    """At each knot, a root of the covariance of the means and the level changes."""
    root: Rows | None = None
    """A root of the covariance of the rest."""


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
    transform: GivenTransform = None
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
    transform: GivenTransform = None
    """From the data's units to the model's scale; none if left out."""
    frequency: Frequency | None = None
    """The time step, if the seasons are those of the calendar."""
    nonnegative: bool = False
    """The quantity is never negative, so that a negative result gets a warning."""
    level_changes: list[LevelChangeIn] = Field(default=[], max_length=MOST_SHIFTS + 1)
    """Past shifts and trend of the level. `mean` is the latest level."""
    covariates: list[CovariateTermIn] = Field(default=[], fail_fast=True)
    """Other series that drive this one, for /forecast, /simulate and /validate."""
    name: Label | None = None
    """The fitted record's name, for labelling results."""
    unit: Label | None = None
    """The fitted record's unit, for labelling results."""
    zeros: Zeros | None = None
    """Whether the fitted record had no zeros, or had some that were taken as dry steps."""
    warnings: StoredWarnings
    posterior: PosteriorIn | None = None
    """If given, each path draws its own parameters from it, and a forecast averages over it."""
    record: SeriesIn | None = None
    """A daily, weekly or dekadal record. The model is then monthly, and its paths are not."""

    def checked(
        self, limits: Limits, pointer: str = "/model", *, covariates: bool = False
    ) -> Model:
        """`covariates` says that the operation takes a model's covariates into account."""
        with blame(pointer):
            limits.require("max_covariates", len(self.covariates), "The number of covariates")
            limits.require("max_period", len(self.phi), "The period")
            orders = (len(row) for row in self.phi if isinstance(row, list))
            limits.require("max_order", max(orders, default=0), "The order")
            if self.record:
                self.record.checked(limits, f"{pointer}/record")
            model = self.build()
            Posterior.of(model)  # refuses one that is damaged
            if not covariates:
                model.require_no_covariates()
            return model

    def build(self) -> Model:
        model = Model.from_dict(self.model_dump(exclude={"record"}))
        return replace(model, record=self.record.build()) if self.record else model


class TransformOut(Output):
    """With u = data + shift: `log` is log u, and `box_cox` is (u^power − 1) / power."""

    kind: TransformKind
    """Which transform."""
    shift: float | None = None
    """Added to the data first. Absent for `none`."""
    power: float | None = None
    """Present only for `box_cox`."""
    censors_negatives: bool | None = None
    """Present if the record's few negative values were taken as dry steps."""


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


class HurstPriorOut(Output):
    """The beta distribution with this mean and standard deviation."""

    mean: float
    """Of H, before the record was seen."""
    standard_deviation: float
    """The smaller, the less the record counted."""


class PosteriorOut(Output):
    """The uncertainty of a model's parameters: either `draws`, or a Gaussian for each H."""

    centre: list[float]
    """The central model's parameters, by which an edit of them is noticed."""
    hurst_prior: HurstPriorOut | None = None
    """What was believed about H besides the record."""
    draws: list[list[float]] | None = None
    """Equally likely sets of parameters."""
    hurst_quantiles: list[list[float]] | None = None
    """Cumulative probabilities, and the H at each."""
    knots: list[float] | None = None
    """The values of H that were fitted."""
    centres: list[list[float]] | None = None
    """The likeliest parameters at each knot."""
    linear_roots: list[list[list[float]]] | None = None
    """At each knot, a root of the covariance of the means and the level changes."""
    root: list[list[float]] | None = None
    """A root of the covariance of the rest."""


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
    zeros: Zeros | None = None
    """Under a Box-Cox transform with no shift: whether the record had no zeros, or had some that
    were taken as dry steps."""
    warnings: list[ResultWarning] = Field(default=[])
    """Those of its fit. Results that use the model repeat them."""
    posterior: PosteriorOut | None = None
    """From /fit with `automatic`. The other fields are then the central model."""
    record: SeriesOut | None = None
    """From /fit with `automatic`, of a daily, weekly or dekadal record. The model is then monthly,
    and each generated month takes its shape from this."""
