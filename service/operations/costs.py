"""What a fit will cost, judged from its sizes before any work. Seconds are for one core."""

from dataclasses import replace

from pfar_engine import FitOptions, Series
from pfar_engine.inference.estimators.censored_fit import censors
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.selection import MOST_AUTO_HARMONICS, MOST_AUTO_ORDER
from pfar_engine.inference.estimators.standardised import route
from pfar_engine.inference.options import FREE_SEASONS_UP_TO
from service.limits import Limits
from service.operations.schemas.base import blame

_SURFACES = 24  # values of H in a fit
_EVALUATIONS = 140
_TERMS = 50
_FITS_WITH_DRY_STEPS = 6


def fit_seconds(series: Series, options: FitOptions, limits: Limits, pointer: str = "") -> float:
    """Also refuses options that are past a limit, and values that a given transform cannot take."""
    with blame("/series/values"):
        has_dry_steps = censors(series, options)
        if options.transform != "auto":
            options.transform.apply(series, allow_dry=has_dry_steps)
    missing = len(series.trimmed()) - series.n_observed
    seconds = sized_fit_seconds(len(series), series.period, missing, options, limits, pointer)
    return seconds * (_FITS_WITH_DRY_STEPS if has_dry_steps else 1)


def sized_fit_seconds(
    n: int, period: int, missing: int, options: FitOptions, limits: Limits, pointer: str = ""
) -> float:
    with blame(f"{pointer}/order"):
        design = _largest_design(options, period)
        limits.require("max_order", design.order, "The order")
        limits.require("max_parameters", design.n_parameters, "The number of parameters")
    lags, size, changes = design.order, design.n_parameters, design.n_changes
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


def forecaster_seconds(
    series: Series, options: FitOptions | None, limits: Limits, pointer: str = ""
) -> float:
    """A fit and its uncertainty. None is the automatic choice."""
    if options is None:
        dry = series.nonnegative and not series.values.all()
        return (0.02 + fit_seconds(series, FitOptions(order=2), limits)) * (3 if dry else 1)
    return 0.1 + 2 * fit_seconds(series, options, limits, pointer)


def filter_seconds(steps: float) -> float:
    """One Kalman pass, and the work on what it gives."""
    return steps * 1e-6


def _largest_design(options: FitOptions, period: int) -> Design:
    if options.harmonics is None and period > FREE_SEASONS_UP_TO:
        options = replace(options, harmonics=MOST_AUTO_HARMONICS)
    design = Design.of(options, period)
    return design.with_order(MOST_AUTO_ORDER) if options.order == "auto" else design
