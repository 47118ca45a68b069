"""What the operations that take covariates share: their fit options and their cost."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from pfar_engine import FitOptions, PfarError, Series, Transform
from pfar_engine.covariates import Covariate, check
from pfar_engine.inference.covariates.fitting import AUTO_ORDER, AUTOMATIC, DRAWS, check_options
from pfar_engine.inference.posteriors.first_forecaster import FirstRule
from service.limits import Limits
from service.operations.costs import filter_seconds, fit_seconds, forecaster_seconds
from service.operations.schemas.options import FitOptionsIn

_BLOCKS = 24  # the most seasons, or groups of them, with coefficients of their own
_BYTES_AN_INPUT = 64  # for each step


AutomaticRule = Annotated[
    Literal["1.1", "1.0"],
    Field(
        description="`1.0` asks for that release's automatic forecaster, which has no prior on H "
        "and does not censor zeros. Not with covariates."
    ),
]


def automatic(rule: str, transform: Transform | None, *, driven: bool) -> FitOptions | None:
    """The options that stand for the earlier automatic forecaster, if it was asked for."""
    if rule == "1.0" and driven:
        raise PfarError(
            "invalid-option", "automatic_rule 1.0 takes no covariates. Leave one of them out."
        )
    return FirstRule(transform=transform or "auto") if rule == "1.0" else None


def fit_options(given: FitOptionsIn | None, *, driven: bool) -> FitOptions | None:
    if given is None or not driven:
        return given.options() if given else None
    options = given.options(transform="auto")
    return replace(options, order="auto") if given.order is None else options


def driven_fit_seconds(
    series: Series,
    covariates: Sequence[Covariate],
    options: FitOptions | None,
    limits: Limits,
    pointer: str = "",
) -> float:
    """Also refuses covariates and options that do not suit the series."""
    check_options(options := options or AUTOMATIC)
    check(covariates, series.calendar, len(series))
    inputs = 2 * len(covariates) * min(series.period, _BLOCKS)
    held = _BYTES_AN_INPUT * len(series) * (inputs + 8 * len(covariates) ** 2)
    limits.require("max_fit_bytes", held, "The fit's working memory, in bytes,", "/covariates")
    sized = replace(options, order=AUTO_ORDER) if options.order == "auto" else options
    seconds = fit_seconds(series, sized, limits, pointer)
    return seconds * (1 + inputs / 40) + len(series) * len(covariates) * 5e-5


def source_seconds(
    series: Series,
    covariates: Sequence[Covariate],
    options: FitOptions | None,
    limits: Limits,
    pointer: str = "",
) -> float:
    """A fit and its uncertainty, with or without covariates. None is the automatic choice."""
    if not covariates:
        if isinstance(options, FirstRule):
            return 4 * fit_seconds(series, FitOptions(order=2, transform="auto"), limits)
        return forecaster_seconds(series, options, limits, pointer)
    drawing = DRAWS * (2e-3 + series.period * 2e-5)
    return 2 * driven_fit_seconds(series, covariates, options, limits, pointer) + drawing


def joint_seconds(steps: float, covariates: int, together: int = 0) -> float:
    """One model's pass with covariates, in which `together` values are wanted jointly."""
    return 1e-3 + filter_seconds(steps) * (3 + covariates) + together**3 * (1 + covariates) * 1e-9
