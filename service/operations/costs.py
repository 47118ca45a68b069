"""What a fit will cost, judged from its sizes before any work. Seconds are for one core."""

from dataclasses import replace

from pfar_engine import FitOptions, Series
from pfar_engine.estimators.design import Design
from pfar_engine.estimators.options import FREE_SEASONS_UP_TO
from pfar_engine.estimators.record import MOST_GRAM_COLUMNS
from pfar_engine.estimators.selection import MOST_AUTO_HARMONICS, MOST_AUTO_ORDER
from service.limits import Limits
from service.operations.schemas.base import blame

_SURFACES = 30  # values of H in a fit
_EVALUATIONS = 140
_TERMS = 50


def fit_seconds(series: Series, options: FitOptions, limits: Limits, pointer: str = "") -> float:
    """Also refuses options that are past a limit, and values that a given transform cannot take."""
    if options.transform != "auto":
        with blame("/series/values"):
            options.transform.apply(series)
    gaps = series.trimmed().n_observed < len(series.trimmed())
    return sized_fit_seconds(len(series), series.period, gaps, options, limits, pointer)


def sized_fit_seconds(
    n: int, period: int, gaps: bool, options: FitOptions, limits: Limits, pointer: str = ""
) -> float:
    with blame(f"{pointer}/order"):
        design = _largest_design(options, period)
        limits.require("max_order", design.order, "The order")
        limits.require("max_parameters", design.n_parameters, "The number of parameters")
    lags, means, size = design.order, design.n_means, design.n_parameters
    columns, evaluations = period * (lags + 2), _EVALUATIONS + size
    seconds = 0.003 + evaluations * (period * (lags + 1) ** 2 * 2e-7 + size**2 * 2e-8)
    if gaps or period > FREE_SEASONS_UP_TO or columns > MOST_GRAM_COLUMNS:
        step = 1.5 + 0.12 * means + 0.3 * lags if gaps else 0.3 + 0.025 * means + 0.05 * lags
        seconds += n * (evaluations * step * 1e-6 + _SURFACES * size * (1e-8 + size * 1e-10))
        held = 2 * _TERMS + 4 * means + 2 * lags + (lags * (_TERMS + 2 * means) if gaps else 0)
        limits.require("max_fit_bytes", 8 * n * held, "The fit's working memory, in bytes,")
    else:
        seconds += _SURFACES * n * (4e-8 + columns * 7e-9 + columns**2 * 8e-11)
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
        return 4 * fit_seconds(series, FitOptions(order=2, transform="auto"), limits)
    return 0.1 + 2 * fit_seconds(series, options, limits, pointer)


def filter_seconds(steps: float) -> float:
    """One Kalman pass."""
    return steps * 1e-6


def _largest_design(options: FitOptions, period: int) -> Design:
    if options.harmonics is None and period > FREE_SEASONS_UP_TO:
        options = replace(options, harmonics=MOST_AUTO_HARMONICS)
    design = Design.of(options, period)
    return design.with_order(MOST_AUTO_ORDER) if options.order == "auto" else design
