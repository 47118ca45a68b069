"""The parts of a fit's response."""

from pydantic import Field

from service.operations.schemas.base import Output


class Interval(Output):
    """A confidence interval. It has no width for a parameter that was not estimated."""

    lower: float
    """The lower end."""
    upper: float
    """The upper end."""


class StandardErrors(Output):
    """Shaped as in the model; 0 for a parameter that was not estimated."""

    phi: list[list[float]]
    """By season and lag."""
    hurst: float
    """Of H, at the peak that was chosen."""
    sigma: list[float]
    """By season."""
    mean: list[float]
    """By season."""
    level_changes: list[float] = Field(default=[])
    """Of the size of each of the model's level changes."""


class Intervals(Output):
    """Shaped as in the model. For `reml` and `mle` they follow the profile likelihood of H, so
    they need not be symmetric, and they span any rival peak."""

    phi: list[list[Interval]]
    """By season and lag."""
    hurst: Interval
    """Of the Hurst index."""
    sigma: list[Interval]
    """By season."""
    mean: list[Interval]
    """By season."""
    level_changes: list[Interval] = Field(default=[])
    """Of the size of each of the model's level changes."""


class InitialEstimate(Output):
    """The paper's initial estimate: GPH, then generalised least squares."""

    phi: list[list[float]]
    """By season and lag."""
    hurst: float
    """The H that the regression used."""
    gph_hurst: float | None
    """GPH's own value, not clipped. Null if H was fixed and the record is too short for GPH."""


class HurstProfile(Output):
    """The likelihood as a function of H, with the other parameters at their best."""

    hurst: list[float]
    """Every H that was tried, ascending."""
    log_likelihood: list[float]
    """At each H; the restricted likelihood for `reml`."""
    adjusted_log_likelihood: list[float]
    """The same with the Cox–Reid adjustment for the other parameters having been fitted, moved
    to peak at the same height. Its peak is the default estimate, but for a `hurst_prior`."""


class ChiSquareTest(Output):
    """A test whose statistic is chi-square under its null hypothesis."""

    statistic: float
    """The test statistic."""
    degrees_of_freedom: int
    """Of its chi-square distribution."""
    p_value: float
    """A small value speaks against the null hypothesis."""


class ChangeTest(Output):
    """A test for a change of level, on the means of whole cycles. It allows for long memory."""

    statistic: float
    """Twice the log of the likelihood ratio, averaged over dates and stationary laws."""
    p_value: float
    """A small value speaks against a steady level."""
    index: int
    """The first step at the new level, or a trend's first step, counted from 0."""
    date: str | None
    """That step's first day, as 1995-01-01, if the series has dates."""
    size: float
    """The whole rise, on the transformed scale. A fall is negative."""


class Diagnostics(Output):
    """Checks on the whitened residuals, which are independent N(0, 1) if the model is right.

    A test that does not apply is null.
    """

    portmanteau: ChiSquareTest | None
    """Null hypothesis: no autocorrelation is left."""
    portmanteau_by_season: list[ChiSquareTest | None]
    """The same, for each season's residuals against those before them."""
    skewness: float
    """Of the residuals."""
    skewness_test: ChiSquareTest | None
    """Null hypothesis: the residuals are Gaussian, so not skewed."""
    autocorrelations: list[float | None]
    """Of the residuals, from lag 1."""
    no_long_memory: ChiSquareTest | None
    """Likelihood ratio, on the adjusted profile. Null hypothesis: H = ½."""
    no_periodicity: ChiSquareTest | None
    """Likelihood ratio. Null hypothesis: phi is the same in every season."""
    residuals: list[float | None] | None
    """One a step, if asked for; null where a value is missing."""
    level_shift: ChangeTest | None = None
    """The likeliest shift, besides any that were fitted. Null with fewer than 10 cycles."""
    trend: ChangeTest | None = None
    """A straight trend. Null with fewer than 10 cycles, or if a trend was fitted."""
