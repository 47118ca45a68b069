"""A normal distribution for each season on a transformed scale, ignoring serial dependence.

It is quick, so it chooses among transforms and starts the full fits. A value at the floor of a
Box-Cox transform counts as censored: its Gaussian value is only known to lie at or below the floor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from pfar_engine.inference.estimators.bridging import has_own_mean
from pfar_engine.inference.estimators.design import Design, fourier_basis
from pfar_engine.inference.estimators.seasonal_moments import Seasonal
from pfar_engine.levels import planned_changes, regressors
from pfar_engine.numerics.arrays import Bools, Floats, Ints
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

# The prior standard deviation of the first harmonic of log sigma. The k-th has a k-th of it.
SPREAD_AMPLITUDE = 0.4
_MOST_ITERATIONS = 40
_SETTLED = 1e-3  # in log-likelihood


@dataclass(frozen=True)
class SeasonalNormal:
    """A normal distribution for each season, on a transformed scale.

    `value` is the penalised log-likelihood, in the data's units.
    """

    transform: Transform
    mean: Floats
    deviation: Floats
    value: float
    record_mean: float  # in the data's units, at the level of `mean`


def harmonic_precision(period: int, pairs: int, amplitude: float, fall: float = 1.0) -> Floats:
    """The prior precision of the coefficients of `fourier_basis`.

    The k-th wave's size is amplitude / k^fall. The constant has no prior.
    """
    harmonic = (np.arange(fourier_basis(period, pairs).shape[1]) + 1) // 2
    precision: Floats = harmonic ** (2 * fall) / (amplitude**2 * period / 2)
    return precision


def always_dry(series: Series) -> Bools:
    """Whether each season was observed, and never above zero."""
    wet = np.bincount(series.seasons[series.values > 0], minlength=series.period)
    dry = np.bincount(series.seasons[series.values == 0], minlength=series.period)
    return np.asarray((wet == 0) & (dry > 0))


def seasonal_normals(
    series: Series, transforms: Sequence[Transform], design: Design
) -> list[SeasonalNormal]:
    """Fit the seasons' normal distributions under all the transforms at once, by Fisher scoring.

    All must censor zeros, or none.
    """
    period = series.period
    at_floor = transforms[0].dry_steps(series)
    above = series.observed & ~at_floor
    seasons, flowing = series.seasons[above], Series(series.values[above], 1)
    values = np.array([transform.apply(flowing) for transform in transforms])
    averages = np.full(len(transforms), np.nanmean(series.values))
    if design.n_changes and not at_floor.any():  # least squares is biased by censored values
        values = without_level_changes(values.T, series, above, design).T
        flows = [each.invert(row).sum() for each, row in zip(transforms, values, strict=True)]
        averages = np.array(flows) / series.n_observed
    origin, unit = values.mean(axis=1, keepdims=True), values.std(axis=1, keepdims=True)
    limits = np.array([[transform.limit if at_floor.any() else 0.0] for transform in transforms])
    unit = np.where(unit > 0, unit, np.maximum(np.abs(origin - limits), 1e-300))
    values, limits = (values - origin) / unit, (limits - origin) / unit

    wet = np.bincount(seasons, minlength=period)
    dry = np.bincount(series.seasons[at_floor], minlength=period)
    # The mean of a season that is always dry has no best value, and is set afterwards.
    dry = dry * ((wet > 0) | ~has_own_mean(design))
    centres = np.array([np.bincount(seasons, row, period) for row in values]) / np.maximum(wet, 1)
    scatter: Floats = np.array(
        [np.bincount(seasons, row, period) for row in (values - centres[:, seasons]) ** 2],
        dtype=np.float64,
    )
    mean, log_spread, value = _score(design, wet, dry, centres, scatter, limits)
    jacobians = [transform.log_jacobian(flowing) for transform in transforms]
    value += jacobians - wet.sum() * np.log(unit[:, 0])
    rows = zip(origin + unit * mean, unit * np.exp(log_spread), value, averages, strict=True)
    return [SeasonalNormal(each, *row) for each, row in zip(transforms, rows, strict=True)]


def without_level_changes(values: Floats, series: Series, steps: Bools, design: Design) -> Floats:
    """The values at these `steps` of the series, moved to the latest level by least squares."""
    changes = planned_changes(series, design.level_shifts, design.trend)
    columns = regressors(changes, series.calendar, len(series))[steps]
    seasons = series.seasons[steps]
    centred = [each - Seasonal.of(each, seasons, series.period).mean[seasons] for each in columns.T]
    moved: Floats = values - columns @ np.linalg.lstsq(np.transpose(centred), values)[0]
    return moved


def _score(
    design: Design, wet: Ints, dry: Ints, centres: Floats, scatter: Floats, limits: Floats
) -> tuple[Floats, Floats, Floats]:
    """Means, log spreads and the penalised log-likelihood, from each season's sums."""
    period, pairs = design.period, design.sigma_pairs or 0
    means = design.mean_basis() if design.n_means else fourier_basis(period, 0)
    spreads = fourier_basis(period, pairs)
    split, counts = means.shape[1], wet + dry
    # The faint prior on the means keeps a season with no values from making this singular.
    prior = np.append(np.full(split, 1e-4), harmonic_precision(period, pairs, SPREAD_AMPLITUDE))
    parameters = np.zeros((len(centres), prior.size))
    parameters[:, :split] = centres @ means * (not dry.any()) * design.is_free(design.mean_pairs)
    information = np.empty((len(centres), prior.size, prior.size))
    for _ in range(_MOST_ITERATIONS):
        mean, log_spread = parameters[:, :split] @ means.T, parameters[:, split:] @ spreads.T
        spread = np.exp(log_spread)
        gap = (centres - mean) / spread
        squares = scatter / spread**2 + wet * gap**2
        z = np.maximum((limits - mean) / spread, -30.0) if dry.any() else np.full_like(gap, -30.0)
        log_dry, log_density = log_ndtr(z), -0.5 * (z**2 + np.log(2 * np.pi))
        density, hazard = np.exp(log_density), np.exp(log_density - log_dry)
        by_mean = (wet * gap - dry * hazard) / spread
        by_spread = squares - wet - dry * hazard * z
        gradient = np.hstack([by_mean @ means, by_spread @ spreads]) - prior * parameters
        # A season is as informative as expected, or as its wet values make it, whichever is more.
        share = np.maximum(-np.expm1(log_dry), wet / np.maximum(counts, 1))
        across = density * (1 + z**2 + z * hazard)
        of_mean = counts * (share + density * (z + hazard)) / spread**2
        of_spread = np.maximum(counts * (2 * share + z * across), squares)
        information[:, :split, :split] = (means.T * of_mean[:, None]) @ means
        information[:, :split, split:] = (means.T * (counts * across / spread)[:, None]) @ spreads
        information[:, split:, :split] = information[:, :split, split:].transpose(0, 2, 1)
        information[:, split:, split:] = (spreads.T * of_spread[:, None]) @ spreads
        step = np.linalg.solve(information + np.diag(prior), gradient[..., None])[..., 0]
        if (step * gradient).sum(axis=1).max() < _SETTLED:
            break
        longest = np.abs(step[:, split:] @ spreads.T).max(axis=1, keepdims=True)
        parameters += step / np.maximum(longest / 0.7, 1.0)
    value = (dry * log_dry - wet * log_spread - squares / 2).sum(axis=1)
    return mean, log_spread, value - (prior * parameters**2).sum(axis=1) / 2
