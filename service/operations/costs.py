"""What a fit will cost, judged from its sizes before any work. Seconds are for one core."""

from dataclasses import replace

from pfar_engine import FitOptions, Series, Transform
from pfar_engine.covariates import check
from pfar_engine.inference.estimation import by_month, is_modelled_by_month
from pfar_engine.inference.estimators.censored_fit import censors
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.selection import MOST_AUTO_HARMONICS, MOST_AUTO_ORDER
from pfar_engine.inference.estimators.standardised import route
from pfar_engine.inference.options import FREE_SEASONS_UP_TO
from pfar_engine.inference.posteriors.profile import MEMBERS_WITH_COVARIATES
from pfar_engine.inference.specification import FirstRule, Specification
from service.limits import Limits
from service.operations.schemas.base import blame

_SURFACES = 24  # values of H in a fit
_EVALUATIONS = 140
_TERMS = 50
_FITS_WITH_DRY_STEPS = 6
_BLOCKS = 24  # the most seasons, or groups of them, with covariates' coefficients of their own
_BYTES_AN_INPUT = 64  # for each step
_SECONDS_FOR_A_TABLE = 1.0  # of draws with covariates


def estimate_seconds(
    series: Series, specification: Specification, limits: Limits, pointer: str = ""
) -> float:
    """The time to a posterior. Also refuses what is past a limit, or does not suit the series."""
    if is_modelled_by_month(series, specification):
        series, specification = by_month(series, specification)
    options, covariates = specification.options, specification.covariates
    with blame("/series/values"):
        is_dry, transform = censors(series, options), options.transform
        if transform != "auto":
            transform.apply(series, allow_dry=is_dry or bool(covariates))
    fits = _FITS_WITH_DRY_STEPS if is_dry else 1
    if covariates:
        options = specification.regression_options
    elif isinstance(options, FirstRule):
        options, fits = FitOptions(order=2, transform="auto"), 2 * fits
    elif specification.automatic:  # whose choice of transform costs next to nothing
        options = replace(options, order=specification.orders(series)[0], transform=Transform())
        fits = -(-fits // 2)
    missing = len(series.trimmed()) - series.n_observed
    seconds = fits * sized_fit_seconds(
        len(series), series.period, missing, options, limits, pointer
    )
    if covariates:
        check(covariates, series.calendar, len(series))
        inputs = 2 * len(covariates) * min(series.period, _BLOCKS)
        held = _BYTES_AN_INPUT * len(series) * (inputs + 8 * len(covariates) ** 2)
        limits.require("max_fit_bytes", held, "The fit's working memory, in bytes,", "/covariates")
        seconds = seconds * (1 + inputs / 40) + len(series) * len(covariates) * 5e-5
    if specification.purpose != "forecast":
        return seconds + (_SECONDS_FOR_A_TABLE if covariates and specification.automatic else 0)
    if covariates:
        return 2 * seconds + MEMBERS_WITH_COVARIATES * (2e-3 + series.period * 2e-5)
    return 0.02 + seconds if specification.automatic else 0.1 + 2 * seconds


def sized_fit_seconds(
    n: int, period: int, missing: int, options: FitOptions, limits: Limits, pointer: str = ""
) -> float:
    with blame(f"{pointer}/order"):
        design = _largest_design(options, period)
        limits.require("max_order", design.order, "The order")
        limits.require("max_parameters", design.n_parameters, "The number of parameters")
    lags, size, changes = design.order, design.n_parameters, design.n_levels
    solved, evaluations = design.n_means + changes, _EVALUATIONS + size
    seconds = 0.004 + n * 7e-7 + evaluations * (period * (lags + 1) ** 2 * 2e-7 + size**2 * 2e-8)
    way = route(n, period, lags, missing, changes)
    if way == "gram":
        columns, units = period * ((lags + 1) * (1 + changes) + 1), missing * (lags + 1)
        seconds += evaluations * (missing + solved) ** 2 * (missing * 1e-10 + 1.5e-8)
        step = 2e-8 + columns * 3e-9 + columns**2 * 4e-11 + units * 3e-9 + units**2 * 2e-11
        seconds += _SURFACES * (n * step + units**2 * 1e-8)
    else:
        solved += missing * (way == "direct")
        step = (
            0.1 + 0.02 * solved + 0.03 * lags
            if way == "direct"
            else 0.5 + 0.05 * solved + 0.2 * lags
        )
        seconds += n * (evaluations * step * 1e-6 + _SURFACES * size * (1e-8 + size * 1e-10))
        held = 2 * _TERMS + 4 * solved + 2 * lags + (way == "kalman") * lags * (_TERMS + 2 * solved)
        limits.require("max_fit_bytes", 8 * n * held, "The fit's working memory, in bytes,")
    seconds *= 1 + (options.transform == "auto") + 4 * (options.order == "auto")
    seconds *= 1.5 if options.harmonics is None and period > FREE_SEASONS_UP_TO else 1
    if options.method == "one_step":
        step = 0.001 + 2e-8 * period**3 * (lags + 1) ** 2 + seconds / 8
        if options.likelihood == "aggregate":
            step += (2 * size + 8) * (1e-9 * (n / period) ** 2 + 1e-6 * period**2 + 1e-3)
        seconds += (options.steps + 1) * step
    return seconds


def filter_seconds(steps: float) -> float:
    """One Kalman pass, and the work on what it gives."""
    return steps * 1e-6


def joint_seconds(steps: float, covariates: int, together: int = 0) -> float:
    """One model's pass with covariates, in which `together` values are wanted jointly."""
    return 1e-3 + filter_seconds(steps) * (3 + covariates) + together**3 * (1 + covariates) * 1e-9


def _largest_design(options: FitOptions, period: int) -> Design:
    if options.harmonics is None and period > FREE_SEASONS_UP_TO:
        options = replace(options, harmonics=MOST_AUTO_HARMONICS)
    design = Design.of(options, period)
    return design.with_order(MOST_AUTO_ORDER) if options.order == "auto" else design
