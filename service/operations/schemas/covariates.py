"""Covariates on the wire."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from pfar_engine import Series, Transform
from pfar_engine.covariates import Covariate
from service.limits import Limits
from service.operations.schemas.base import Input, Output, blame
from service.operations.schemas.model import GivenTransform, Month, Name
from service.operations.schemas.series import SeriesIn


class CovariateIn(Input):
    """Another series that helps to predict this one, such as snow, rain or a climate index."""

    name: Name
    """Yours. A stored model asks for its covariates by these names."""
    series: SeriesIn
    """At the same time step. It is aligned by date, and may be shorter, longer or broken."""
    accumulate_from: Month | None = None
    """Sum it from this month of each year: 10 gives the water year's rain so far."""
    transform: GivenTransform = None
    """Applied after any accumulation. If left out, one is chosen."""

    def build(self, series: Series | None = None) -> Covariate:
        given = self.transform
        transform = Transform(given.kind, given.shift or 0.0, given.power) if given else None
        own = self.series.build() if series is None else series
        return Covariate(self.name, own, self.accumulate_from, transform)


Covariates = Annotated[
    list[CovariateIn],
    Field(
        default=[],
        fail_fast=True,
        description="Other series that help to predict this one. With them, a fit's `order` and "
        "`transform` are `auto` if left out.",
    ),
]


def build_covariates(given: Sequence[CovariateIn]) -> list[Covariate]:
    return [each.build() for each in given]


def checked_covariates(
    given: Sequence[CovariateIn], limits: Limits, pointer: str = "/covariates"
) -> list[Covariate]:
    limits.require("max_covariates", len(given), "The number of covariates", pointer)
    covariates = []
    for index, each in enumerate(given):
        with blame(f"{pointer}/{index}"):
            covariates.append(each.build(each.series.checked(limits, f"{pointer}/{index}/series")))
    return covariates


class CovariateEstimateOut(Output):
    """A covariate's coefficients by season, on the transformed scales of it and the series."""

    name: str
    """As in the request."""
    used: bool
    """False if all its coefficients are 0."""
    beta: list[float]
    """The effect of its departure from normal one step earlier."""
    gamma: list[float]
    """The effect, in the same step, of the part of it that was not foreseen."""
    beta_standard_errors: list[float] | None
    """Null for a stored model, or if it is not used. 0 in a season where it plays no part."""
    gamma_standard_errors: list[float] | None
    """Likewise."""


class CovariateEffectOut(CovariateEstimateOut):
    """A covariate's coefficients, and how far it moved the forecast."""

    effect: list[float]
    """By lead, in the data's units: the median, less what it would be had this been normal."""
    total_effects: list[float]
    """Those effects summed for each of `totals`, in the total's units."""
    known_leads: int
    """Leads at which its value was given, and taken as known."""
