"""Whether a stored model could have made the series that it is sent with.

The model's parameters were estimated, perhaps on other years. So a gap must be both beyond chance
and large before it is reported.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, erfcx

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks
from pfar_engine.inference.diagnostics.yearly import Blocks
from pfar_engine.levels import at_latest_level
from pfar_engine.likelihood import kalman, marginals
from pfar_engine.likelihood.density import anomalies, stationary_deviations, system_of
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.series import Series

_BEYOND_CHANCE, _SCORE_BEYOND_CHANCE = 1e-5, 4.4
_NOTABLE_OFFSET = 0.75  # of the model's own spread
_NOTABLE_SPREAD_RATIO = 2.0
_NOTABLE_MEAN_RATIO = 1.5
_FEWEST_CYCLES = 3
_LATEST_STEPS = 20_000  # bounds the filter's time


def mismatch(model: Model, series: Series) -> list[Notice]:
    """The warnings of a result that pairs a stored model with a record."""
    if not series.n_observed:
        return []
    model.require_calendar(series.calendar)
    changed: list[Notice] = []
    gaps = [*_misplaced_changes(model, series)]
    try:
        with np.errstate(all="ignore"):
            changed = LowFrequencyChecks(series, model).level_warnings()
            if not model.covariates:  # their part of the series is not known here
                gaps += _gaps(model, series)
    except PfarError as error:  # a caller that needs what failed will refuse it itself
        if error.code == "outside-transform":
            gaps.append(f"the model only gives values above {model.transform.floor:g}")
    if not gaps:
        return changed
    message = (
        f"The model does not match this series: {'; '.join(gaps)}. The result is unreliable. Check "
        "that the two are of the same site, unit and seasons, or fit a model to this series."
    )
    return [Notice("model-mismatch", message), *changed]


def _misplaced_changes(model: Model, series: Series) -> Iterator[str]:
    if not all(change.fits(series.calendar) for change in model.level_changes):
        yield (
            "only one of the two has dates, so the model's level changes cannot be placed, and "
            "the whole series was taken to be at the latest level"
        )


def _gaps(model: Model, series: Series) -> Iterator[str]:
    x, seen = anomalies(model, series), series.observed
    deviations = stationary_deviations(model)
    shares = np.bincount(series.seasons[seen], minlength=model.period) / series.n_observed
    spreads, dry = deviations[series.seasons], model.transform.dry_steps(series)
    # A dry step holds its limit. Its mean below that limit keeps the level fair.
    x[dry] = -spreads[dry] * math.sqrt(2 / math.pi) / erfcx(-x[dry] / spreads[dry] / math.sqrt(2))
    score, errors = _whitened(model, series, x)
    offset = float(np.mean((x / spreads)[seen]))
    is_off = abs(score) > _SCORE_BEYOND_CHANCE and abs(offset) > _NOTABLE_OFFSET

    def mean_at(level: float) -> float:
        centres = model.mean + level * deviations
        means = marginals.moments(model.transform, centres[None], deviations[None], rough=True)[0]
        return float(means @ shares)

    latest = at_latest_level(series, model.transform, model.level_changes).values
    if is_off or _has_other_mean(model, latest, mean_at(0.0), mean_at(offset)):
        yield (
            f"the model's long-run mean is {mean_at(0.0):,.4g}, and the series' mean is "
            f"{np.nanmean(latest):,.4g}"
        )
    error_ratio = float(np.sqrt(np.mean(errors**2)))
    if dry.any() and error_ratio < 1:  # those means vary less than the values that they stand for
        return
    if error_ratio > 1 and "dry-spells-lengthened" in {each.code for each in model.warnings}:
        return  # that warning says so already
    tail = float(chdtrc(errors.size, errors @ errors))
    is_far = not 1 / _NOTABLE_SPREAD_RATIO < error_ratio < _NOTABLE_SPREAD_RATIO
    if is_far and min(tail, 1 - tail) < _BEYOND_CHANCE:
        yield f"its one-step errors are {error_ratio:.2g} times as large as the model expects"


def _whitened(model: Model, series: Series, x: Floats) -> tuple[float, Floats]:
    """The standard score of the series' level, and its standardised one-step errors."""
    stop = int(np.flatnonzero(series.observed)[-1]) + 1
    steps = slice(max(stop - _LATEST_STEPS, 0), stop)
    seasons, seen = series.seasons[steps], series.observed[steps]
    system = system_of(model, seasons.size)
    covariance = system.stationary_covariance(seasons[0])
    columns = np.column_stack([x[steps], np.array(model.sigma)[seasons]])
    trace = kalman.run(system, seasons, seen, columns, np.zeros((2, len(covariance))), covariance)
    errors, of_level = ((columns - trace.prediction).T / np.sqrt(trace.variance))[:, seen]
    score = errors @ of_level / np.linalg.norm(of_level)
    return float(score), errors


def _has_other_mean(model: Model, values: Floats, implied: float, at_its_level: float) -> bool:
    """Whether the mean that the model implies is far from the record's.

    A transform can suit the typical values, and still put the mean far off by its tail.
    """
    if model.transform.kind == "none":
        return False
    floor = max(model.transform.floor, 0.0 if np.nanmin(values) > -1e-9 else -math.inf)
    years = Blocks.of(values, model.period).means - floor
    if years.size < _FEWEST_CYCLES or not years.mean() > 0:
        return False
    chance = 3 * years.std(ddof=1) / years.mean() / math.sqrt(years.size)
    ratios = np.log((np.array([implied, at_its_level]) - floor) / years.mean())
    return bool(np.abs(ratios).min() > max(math.log(_NOTABLE_MEAN_RATIO), chance))
