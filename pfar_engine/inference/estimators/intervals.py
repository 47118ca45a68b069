"""Confidence intervals. Sigma's are on the log scale, so that they stay positive."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from pfar_engine.inference.estimators.ascent import Point
from pfar_engine.inference.estimators.curve import Curve
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.result import ByParameter, Interval
from pfar_engine.inference.estimators.standard_errors import change_errors, mean_variances
from pfar_engine.inference.options import FitOptions
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

_STEPS_BETWEEN_POINTS = 24
_LARGEST_LOG_FACTOR = 200.0


def normal_quantile(level: float) -> float:
    return float(ndtri((1 + level) / 2))


def wald_intervals(
    model: Model, errors: ByParameter[float], options: FitOptions
) -> ByParameter[Interval]:
    quantile = normal_quantile(options.level)
    lowest, highest = options.hurst_bounds if options.hurst is None else (options.hurst,) * 2
    reach = quantile * errors.hurst
    hurst = Interval(max(model.hurst - reach, lowest), min(model.hurst + reach, highest))
    centre, half = _flat_values(model), quantile * _flat_errors(model, errors)
    return _shaped(model, hurst, centre - half, centre + half)


def profile_intervals(
    profile: Profile,
    best: Point,
    curves: Sequence[Curve],
    model: Model,
    given_hurst: ByParameter[float],
    level: float,
) -> ByParameter[Interval]:
    """Each parameter's span over the region that the likelihood ratio admits, on any of `curves`.

    The likelihood is far from quadratic in H, but nearly so in the rest given H. So at each H a
    parameter may move from its best value there, by as much of the ratio as that H leaves.
    """
    problem, quantile = profile.problem, normal_quantile(level)
    lowers, uppers = zip(*(curve.interval(quantile) for curve in curves), strict=True)
    points = list(profile.points)
    roots = np.sqrt([2 * min(curve.fall(point.hurst) for curve in curves) for point in points])
    inside = np.flatnonzero(roots < quantile)
    near = slice(max(inside[0] - 1, 0), inside[-1] + 2)
    errors, means = _flat_errors(model, given_hurst), slice(-model.period, None)
    at_best = mean_variances(problem, best)
    fitted = np.arange(problem.record.lags) < np.array(problem.design.orders)[:, None]
    changes = len(model.level_changes)
    known = np.empty((len(points[near]), 3, changes + errors.size))
    known[:, 0], known[:, 2, changes:] = roots[near, None], errors
    for row, point in zip(known, points[near], strict=True):
        phi, sigma, mean = problem.seasonal_values(point)
        row[1, changes:] = np.concatenate((phi[fitted], np.log(sigma), mean))
        if problem.design.n_means:  # a mean's error grows quickly with H
            row[2, means] *= np.sqrt(mean_variances(problem, point) / at_best)
        if changes:
            row[1, :changes] = problem.effects(point).levels[:changes]
            row[2, :changes] = change_errors(problem, point)
    shares = np.linspace(0, 1, _STEPS_BETWEEN_POINTS + 1)[:, None, None, None]
    between = known + shares * np.diff(known, axis=0, append=known[-1:])
    root, centre, error = np.moveaxis(between[between[..., 0, 0] <= quantile], 1, 0)
    half = np.sqrt(quantile**2 - root**2) * error
    hurst = Interval(min(lowers), max(uppers))
    return _shaped(model, hurst, (centre - half).min(axis=0), (centre + half).max(axis=0))


def _flat_values(model: Model) -> Floats:
    sizes = [change.size for change in model.level_changes]
    return np.hstack([sizes, *model.phi, np.log(model.sigma), model.mean])


def _flat_errors(model: Model, errors: ByParameter[float]) -> Floats:
    return np.hstack([*errors.phi, np.divide(errors.sigma, model.sigma), errors.mean])


def _shaped(model: Model, hurst: Interval, lower: Floats, upper: Floats) -> ByParameter[Interval]:
    ends, sigmas = np.array([lower, upper]), slice(-2 * model.period, -model.period)
    # As a factor on sigma, so that a known sigma comes back exactly.
    factors = np.exp(np.minimum(ends[:, sigmas] - np.log(model.sigma), _LARGEST_LOG_FACTOR))
    ends[:, sigmas] = factors * model.sigma
    intervals = (Interval(*pair) for pair in ends.T.tolist())
    rows = (model.level_changes, *model.phi, model.sigma, model.mean)
    changes, *phi, sigma, mean = [[next(intervals) for _ in row] for row in rows]
    return ByParameter(phi, hurst, sigma, mean, changes or ())
