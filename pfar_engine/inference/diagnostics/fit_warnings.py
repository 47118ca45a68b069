"""Warnings about a fitted model, whatever method made it."""

from collections.abc import Iterator

import numpy as np

from pfar_engine.errors import Notice
from pfar_engine.inference.estimators.long_run import LongRun
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.parameters import Interval
from pfar_engine.model import Model

# A random walk's fitted memory is above n / 30 in all but about one record in a thousand.
_UNIT_ROOT_RATIO = 30
_SHORTEST_SUSPECT_MEMORY = 3.0
_STRONG_SKEWNESS = 1.0


def fit_warnings(
    record: StandardisedSeries, model: Model, hurst: Interval, options: FitOptions
) -> Iterator[Notice]:
    if options.hurst is None:
        yield from _hurst_warnings(model.hurst, hurst, options.hurst_bounds)
    if model.memory > max(len(record.values) / _UNIT_ROOT_RATIO, _SHORTEST_SUSPECT_MEMORY):
        yield Notice(
            "near-unit-root",
            f"The autoregression is near a unit root: a disturbance lasts about "
            f"{model.memory:,.0f} steps, in a record of {len(record.values):,}. The mean and the "
            "long-run variance are barely determined. "
            "Look for a trend or a level shift, or fit the differences.",
        )
    yield from _skewness_warning(record)
    yield from _long_run_warning(LongRun.of(record, model))
    unseen = np.flatnonzero(record.counts == 0)
    if unseen.size:
        yield Notice(
            "unobserved-seasons",
            f"{unseen.size} seasons are never observed, from "
            f"{record.series.calendar.name_season(int(unseen[0]))} on. Their parameters are "
            "borrowed from the other seasons; do not rely on them.",
        )


def _hurst_warnings(
    estimate: float, interval: Interval, bounds: tuple[float, float]
) -> Iterator[Notice]:
    advice = (
        "The series may have been differenced once too often.",
        "The series may hold a trend, a level shift or a unit root, or need a higher order.",
    )
    for bound, end, hint in zip(bounds, (interval.lower, interval.upper), advice, strict=True):
        if 0.05 < bound < 0.95:
            hint = "Widen hurst_bounds to see where the likelihood peaks."
        if abs(estimate - bound) < 1e-3:
            yield Notice(
                "hurst-at-boundary",
                f"H is at the boundary {bound:g} of its range, so the standard errors are "
                f"unreliable. {hint}",
            )
        elif end == bound:
            yield Notice(
                "hurst-near-boundary",
                f"H's interval reaches the boundary {bound:g} of its range. The record may be too "
                f"short to settle H. {hint}",
            )


def _skewness_warning(record: StandardisedSeries) -> Iterator[Notice]:
    series = record.series
    if record.transform.kind != "none" or not series.nonnegative:
        return
    seasons, values = record.seasons[series.observed], record.values[series.observed]
    counts = np.maximum(record.counts, 1)
    values = values - (np.bincount(seasons, values, record.period) / counts)[seasons]
    spread = np.sqrt(np.bincount(seasons, values * values, record.period) / counts)
    values /= np.where(spread > 0, spread, 1.0)[seasons]
    skewness = float(np.mean(values * values * values))
    if skewness > _STRONG_SKEWNESS:
        yield Notice(
            "skewed-data",
            f"The values are never negative and strongly skewed ({skewness:.1f} within seasons), "
            "so a Gaussian model will misstate extremes and simulate negative values. Fit with a "
            'transform: {"kind": "log"} or {"kind": "auto"}.',
        )


def _long_run_warning(long_run: LongRun) -> Iterator[Notice]:
    if not long_run.keeps_mean:
        gap = (
            f"The model's long-run mean is {long_run.model_mean:,.5g}, and the record's is "
            f"{long_run.record_mean:,.5g}"
        )
    elif not long_run.keeps_spread:
        gap = f"The model's long-run spread is {long_run.spread_ratio:.1f} times the record's"
    else:
        return
    yield Notice(
        "long-run-mismatch",
        f"{gap}, so synthetic records and far forecasts will not be like it. Try a higher order, "
        "a lower upper bound on H or another transform, and validate the ensemble.",
    )
