"""The Geweke and Porter-Hudak estimate of H, from the periodogram of the cycle sums."""

from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.spectra import cycle_sums

_FEWEST_FREQUENCIES = 3


@dataclass(frozen=True)
class StartingHurst:
    """The H at which the paper's regressions run: GPH's within the bounds, or the fixed one."""

    value: float
    variance: float
    raw: float | None
    warnings: tuple[Notice, ...] = ()


def starting_hurst(record: StandardisedSeries, options: FitOptions) -> StartingHurst:
    series = record.series
    if series.n_observed < len(series):
        raise PfarError(
            "gaps-not-supported",
            f"Method {options.method} needs an unbroken record, but the value at "
            f"{series.calendar.name_step(int(np.argmin(series.observed)))} is missing. Use reml "
            "or mle, which are exact with gaps.",
        )
    try:
        raw, variance = _regress(record, options.gph_exponent)
    except PfarError:
        if options.hurst is None:
            raise
        return StartingHurst(options.hurst, 0.0, None)
    if options.hurst is not None:
        return StartingHurst(options.hurst, 0.0, raw)
    clipped = float(np.clip(raw, *options.hurst_bounds))
    warning = Notice(
        "gph-clipped",
        f"GPH gave H = {raw:.3f}, outside hurst_bounds, so the fit went on from {clipped:g}. "
        "GPH is noisy and biased by short memory; prefer reml.",
    )
    return StartingHurst(clipped, variance, raw, (warning,) if clipped != raw else ())


def _regress(record: StandardisedSeries, exponent: float) -> tuple[float, float]:
    sums = cycle_sums(record.values, record.series)
    count = min(int(sums.size**exponent + 1e-9), (sums.size - 1) // 2)
    if count < _FEWEST_FREQUENCIES:
        needed = max(np.ceil(_FEWEST_FREQUENCIES ** min(1 / exponent, 30.0) - 1e-9), 7)
        raise PfarError(
            "too-few-values",
            f"GPH needs at least {needed:,.0f} whole cycles at this gph_exponent, and the series "
            f"has {sums.size}. Send a longer record, raise gph_exponent, or use reml.",
        )
    power = np.abs(np.fft.rfft(sums - sums.mean())[1 : count + 1]) ** 2
    if not power.min() > 1e-24 * np.sum(record.values**2):
        raise PfarError(
            "constant-series",
            "The sums over whole cycles do not vary at a frequency that GPH needs. Use reml.",
        )
    regressor = np.log(2 * np.sin(np.pi * np.arange(1, count + 1) / sums.size))
    regressor -= regressor.mean()
    spread = float(regressor @ regressor)
    return 0.5 - float(regressor @ np.log(power)) / (2 * spread), np.pi**2 / (24 * spread)
