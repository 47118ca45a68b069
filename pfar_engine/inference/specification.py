"""What a request asks to be fitted. Every default that depends on the request stands here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import expit, logit

from pfar_engine.covariates import Covariate
from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.estimators.shrinkage import LATER_AMPLITUDE
from pfar_engine.inference.options import FREE_SEASONS_UP_TO, FitOptions
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.series import Series

Purpose = Literal["fit", "generate", "forecast"]


@dataclass(frozen=True)
class Prior:
    """What a Laplace posterior assumes besides the record."""

    knots: Sequence[float]  # the values of H that are fitted; none outside them is drawn
    hurst: HurstPrior | None = None
    tempered: bool = False  # a whole cycle counts as one value in the likelihood of H
    yearly: float = 0.0  # the share of H's log-likelihood that is the yearly means' instead
    scale_drift: float = 0.0  # the deviation of the log of a further factor on every sigma
    white: float = 0.0  # the probability that H is exactly ½, which must then be a knot
    adjusted: bool = True  # the likelihood of H has the Cox–Reid adjustment
    later_amplitude: float = LATER_AMPLITUDE


# Chosen on ten regions, each with the same weight; benchmarks/ensembles.py repeats the choice.
RIVER_PRIOR = HurstPrior(0.66, 0.1)
# A monthly likelihood tells H from phi by month-to-month detail, which no model gets quite right,
# so it is tempered, and the yearly means have half the say. A river's variability differs between
# decades by more than chance.
_GENERATOR = Prior(
    (0.25, 0.45, 0.58, 0.7, 0.8, 0.9, 0.97),
    RIVER_PRIOR,
    tempered=True,
    yearly=0.5,
    scale_drift=0.1,
    later_amplitude=0.035,
)
# With one lag, phi would leave the variance of the yearly totals to H. Four span a third of a year.
_GENERATOR_LAGS, _SEASONS_AND_CYCLES_A_LAG = 4, 3
# A record's likelihood says little about whether long memory will forecast better.
_FORECASTER = Prior(
    (0.3, 0.5, 0.65, 0.78, 0.88, 0.95), HurstPrior(0.82, 0.08), tempered=True, white=0.25
)
_LOW_KNOTS = (0.05, 0.12)  # for a caller's own prior or bounds
# A few years would otherwise often put H far below ½.
_SHORT_RECORD_PRIOR = HurstPrior(0.65, 0.12)
# An early melt leaves less for the next month, which a likelihood takes for a low H. That would
# then make a dry decade a sign of a wet year.
_PRIOR_WITH_COVARIATES = HurstPrior(0.7, 0.08)
_ORDER_WITH_COVARIATES = 2
_ALL_OPEN = FitOptions(order="auto", transform="auto")


@dataclass(frozen=True, kw_only=True)
class FirstRule(FitOptions):
    """Asks for release 1.0.0's automatic forecaster. Of the options, only `transform` counts."""


@dataclass(frozen=True)
class Specification:
    """What to fit for a request, and for what purpose.

    `options` have no default left open. If `uncertain`, each path has its own parameters.
    """

    purpose: Purpose
    options: FitOptions
    covariates: tuple[Covariate, ...]
    uncertain: bool
    warnings: tuple[Notice, ...] = ()

    @property
    def automatic(self) -> bool:
        return bool(self.options.automatic)

    @property
    def is_generator(self) -> bool:
        """Whether it is the automatic generator, which models shorter steps by their months."""
        return self.automatic and self.purpose != "forecast"

    def orders(self, series: Series) -> list[int | Sequence[int]]:
        """The orders to try. The automatic rule takes the first that the record can bear."""
        if not isinstance(self.options.order, str):
            return [self.options.order]
        period = series.period
        highest = 2 if period <= FREE_SEASONS_UP_TO else 3
        if self.is_generator:
            lags = min(period, series.n_observed // period) // _SEASONS_AND_CYCLES_A_LAG
            highest = min(max(lags, 1), _GENERATOR_LAGS) if period <= FREE_SEASONS_UP_TO else 1
        return [*range(highest, -1, -1)]

    @property
    def prior(self) -> Prior:
        """The automatic rule's prior, changed by the options."""
        options, prior = self.options, _GENERATOR if self.is_generator else _FORECASTER
        prior = replace(prior, adjusted=options.bias_correction)
        if options.hurst is not None:
            return replace(prior, knots=[options.hurst], hurst=None, white=0.0)
        if options.hurst_prior:
            prior = replace(prior, hurst=options.hurst_prior, white=0.0)
        elif tuple(options.hurst_bounds) == FitOptions.hurst_bounds:
            return prior
        lower, upper = options.hurst_bounds
        inside = [
            knot for knot in (*_LOW_KNOTS, *prior.knots) if lower + 0.01 < knot < upper - 0.01
        ]
        knots = [lower, *(inside or [(lower + upper) / 2]), upper]
        return replace(prior, knots=knots, white=prior.white * (0.5 in knots))

    @property
    def short_record_prior(self) -> Prior:
        """The prior for a fit by the options, to a record too short for flat priors."""
        options = self.options
        if options.hurst is not None:
            return Prior([options.hurst])
        lower, upper = logit(options.hurst_bounds)
        knots = expit(np.linspace(lower, upper, 13)).tolist()
        return Prior(knots, options.hurst_prior or _SHORT_RECORD_PRIOR)

    @property
    def shrinks_regression(self) -> bool:
        """Whether a fit with covariates shrinks phi and sigma, however long the record."""
        return self.automatic or self.options.order == "auto"

    @property
    def regression_options(self) -> FitOptions:
        """The options of a fit in which the covariates prove useful."""
        options = self.options
        if self.shrinks_regression and options.hurst is None and not options.hurst_prior:
            options = replace(options, hurst_prior=_PRIOR_WITH_COVARIATES)
        return (
            replace(options, order=_ORDER_WITH_COVARIATES) if options.order == "auto" else options
        )


def resolve(
    options: FitOptions | None,
    purpose: Purpose,
    covariates: Sequence[Covariate] = (),
    parameter_uncertainty: bool | None = None,
) -> Specification:
    """The specification of a request. With no options, all but a fit get the automatic rule."""
    given = options or FitOptions(automatic=purpose != "fit" or None)
    if covariates:
        _require_regression(given)
    chosen = given
    if given.automatic or covariates:
        chosen = given.changed(**dict.fromkeys(given.left_out, "auto"))
    if covariates and purpose == "forecast" and replace(chosen, transform="auto") == _ALL_OPEN:
        chosen = given = replace(chosen, automatic=True)  # with covariates, that is the same rule
    uncertain = purpose == "forecast" or bool(
        given.automatic if parameter_uncertainty is None else parameter_uncertainty
    )
    specification = Specification(purpose, chosen, tuple(covariates), uncertain)
    return replace(specification, warnings=tuple(_rule_off_warning(given, specification)))


def _require_regression(options: FitOptions) -> None:
    if isinstance(options, FirstRule):
        message = "automatic_rule 1.0 takes no covariates. Leave one of them out."
        raise PfarError("invalid-option", message)
    if options.method not in ("reml", "mle"):
        raise PfarError(
            "invalid-option",
            f"A fit with covariates cannot take method {options.method}: the paper's estimators "
            "have no regression terms. Use reml or mle.",
        )


def _rule_off_warning(given: FitOptions, specification: Specification) -> Iterator[Notice]:
    """A warning that giving fit options switched the automatic rule off.

    Options that spell out a model, or choose an estimator, mean to replace it, and get none.
    """
    options, purpose = specification.options, specification.purpose
    is_meant = not given.left_out or given.method != "reml" or not given.bias_correction
    if purpose == "fit" or given.automatic is not None or is_meant or isinstance(given, FirstRule):
        return
    if specification.covariates and specification.shrinks_regression:
        options = specification.regression_options
    losses = {
        "transform": "transform" in options.left_out,
        "prior on H": options.hurst is None and not options.hurst_prior,
        "parameter uncertainty": not specification.uncertain,
    }
    if lost := [name for name, is_lost in losses.items() if is_lost]:
        yield Notice(
            "automatic-rule-off",
            "Giving fit options switched the automatic rule off, so this result lacks its "
            f"{' and its '.join(lost)}. Add automatic: true to change only what you named, or "
            "automatic: false if you meant it.",
        )
