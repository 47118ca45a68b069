"""Fit options on the wire."""

from typing import Annotated, Any, Literal

from pydantic import Field

from pfar_engine import FitOptions, PfarError, Transform
from pfar_engine.inference.options import HURST_RANGE, MOST_STEPS, Method
from pfar_engine.inference.prior import LEAST_DEVIATION, HurstPrior
from pfar_engine.inference.specification import FirstRule
from pfar_engine.levels import MOST_SHIFTS
from service.operations.schemas.base import Count, Input, Positive, Probability, or_its_kind
from service.operations.schemas.levels import WhenIn, when_of

Hurst = Annotated[float, Field(ge=HURST_RANGE[0], le=HURST_RANGE[1])]


class TransformChoice(Input):
    """A transform as in a model, or `auto` to choose one by likelihood."""

    kind: Literal["none", "log", "box_cox", "auto"] = "none"
    """Which transform."""
    shift: float | None = None
    """Added to the data first; 0 if left out."""
    power: float | None = None
    """For `box_cox`, from −5 to 5."""
    censors_negatives: bool | None = None
    """Treats each negative value, and each zero, as a dry step. It needs a power above 0."""

    def build(self) -> Transform | Literal["auto"]:
        if self.kind != "auto":
            return Transform(self.kind, self.shift or 0.0, self.power, bool(self.censors_negatives))
        if self.shift is not None or self.power is not None or self.censors_negatives:
            raise PfarError(
                "invalid-transform", "Kind auto chooses the shift and the power. Leave them out."
            )
        return "auto"


ChosenTransform = Annotated[
    TransformChoice | None, or_its_kind(TransformChoice, Literal["none", "log", "auto"])
]


class HurstPriorIn(Input):
    """A belief about H: the beta distribution with this mean and standard deviation."""

    mean: float = Field(gt=0, lt=1)
    """Long river records suggest about 0.75."""
    standard_deviation: float = Field(ge=LEAST_DEVIATION, lt=0.5)
    """Below the square root of mean × (1 − mean). The smaller, the less the record counts."""

    def build(self) -> HurstPrior:
        return HurstPrior(self.mean, self.standard_deviation)


class FitOptionsIn(Input):
    """What to fit, and how. The paper's setting is mean `zero` and sigma 1."""

    automatic: bool | None = None
    """True keeps the route's automatic rule, changed only by the other options given. /fit then
    returns the automatic generator, as a model that holds its uncertainty. Otherwise any option
    switches that rule off, and false says that you mean it to."""
    method: Method = "reml"
    """`reml` and `mle` maximise the exact likelihood. The others are the paper's estimators."""
    order: Count | Annotated[list[Count], Field(fail_fast=True)] | Literal["auto"] | None = None
    """Lags: one number, one a season, or `auto` to choose by BIC. If left out, 1; but `auto` with
    `automatic` or covariates."""
    mean: Literal["seasonal", "constant", "zero"] = "seasonal"
    """Whether each season has its own mean."""
    sigma: Literal["seasonal", "constant"] | Annotated[float, Field(gt=0)] = "seasonal"
    """Whether each season has its own sigma, or the known sigma."""
    coefficients: Literal["seasonal", "constant"] = "seasonal"
    """Whether each season has its own phi."""
    harmonics: Count | None = None
    """Fourier pairs that describe whatever is seasonal. If left out, seasons are free up to period
    24, and above it the number is chosen by BIC."""
    hurst: Hurst | None = None
    """Fixes H; 0.5 gives the PAR model. If left out, H is estimated."""
    hurst_bounds: list[Hurst] = Field(default=[0.01, 0.99], min_length=2, max_length=2)
    """The range in which H is sought."""
    hurst_prior: HurstPriorIn | None = None
    """Draws the estimate of H, and any H drawn for a path, towards a belief. None if left out."""
    bias_correction: bool = True
    """For `reml`: whether H allows for the other parameters having been fitted. False gives the
    restricted likelihood's highest peak, as release 1.0.0 did."""
    transform: ChosenTransform = None
    """The scale on which the model is Gaussian, such as `log`. If left out, `none`; but `auto` with
    `automatic` or covariates."""
    level_shifts: list[WhenIn] = Field(default=[], max_length=MOST_SHIFTS)
    """Dates from which the series has a new level; for a series without dates, indices from 0.
    Their sizes are estimated, and simulation and forecasts are at the latest level."""
    trend: bool = False
    """Whether the level has a straight trend. It is not carried on past the record's end."""
    censor_zeros: bool | None = None
    """Treat each zero as a dry step: a Gaussian value that fell below the floor of a Box-Cox
    transform with no shift, whose power is chosen unless given. By default this is done only
    under the transform `auto`, or with `automatic`."""
    steps: Annotated[Positive, Field(le=MOST_STEPS)] = 1
    """For `one_step`: how many scoring steps."""
    likelihood: Literal["series", "aggregate"] = "series"
    """For `one_step`: the whole series' likelihood, or that of the cycle sums as in the paper."""
    gph_exponent: float = Field(default=0.6, gt=0, lt=1)
    """GPH uses the first cycles^exponent frequencies."""
    level: Probability = 0.95
    """The intervals' confidence level."""

    def options(self, **defaults: Any) -> FitOptions:
        """`defaults` stand in for an `order` or a `transform` that was left out."""
        given = {name: getattr(self, name) for name in FitOptionsIn.model_fields}
        given["transform"] = self.transform.build() if self.transform else None
        given["hurst_bounds"] = tuple(self.hurst_bounds)
        given["hurst_prior"] = self.hurst_prior.build() if self.hurst_prior else None
        given["level_shifts"] = [when_of(shift) for shift in self.level_shifts]
        return FitOptions(**defaults | {k: v for k, v in given.items() if v is not None})


AutomaticRule = Annotated[
    Literal["1.1", "1.0"],
    Field(
        description="`1.0` asks for that release's automatic forecaster, which has no prior on H "
        "and does not censor zeros. Not with covariates."
    ),
]


def options_of(given: FitOptionsIn | None, rule: str = "1.1", **defaults: Any) -> FitOptions | None:
    """A request's fit options. None stands for the route's automatic rule."""
    if rule == "1.0" and given and given.automatic:
        message = "automatic_rule 1.0 cannot be refined by fit options. Leave one of them out."
        raise PfarError("invalid-option", message)
    if given:
        return given.options(**defaults)
    if rule == "1.0":
        return FirstRule(transform=defaults.get("transform") or "auto")
    return FitOptions(automatic=True, **defaults) if any(defaults.values()) else None
