"""Confidence intervals. Sigma's are on the log scale, so that they stay positive."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from pfar_engine.inference.estimators.ascent import Point
from pfar_engine.inference.estimators.curve import Curve
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.standard_errors import change_errors, mean_variances
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.parameters import ByParameter, Interval, Layout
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
    layout = Layout(model)
    centre, half = layout.vector(model), quantile * _relative_errors(layout, errors)
    return _intervals(layout, hurst, centre - half, centre + half)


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
    layout, changes = Layout(model), len(model.level_changes)
    errors = _relative_errors(layout, replace(given_hurst, level_changes=[0.0] * changes))
    at_best = mean_variances(problem, best)
    known = np.empty((len(points[near]), 3, layout.size))
    known[:, 0], known[:, 2] = roots[near, None], errors
    for (_, centre, error), point in zip(known, points[near], strict=True):
        phi, sigma, centre[layout.mean] = problem.seasonal_values(point)
        centre[layout.sigma], centre[layout.phi] = (
            np.log(sigma),
            phi[:, : model.order][layout.in_phi_table],
        )
        if problem.design.n_means:  # a mean's error grows quickly with H
            error[layout.mean] *= np.sqrt(mean_variances(problem, point) / at_best)
        if changes:
            centre[layout.changes] = problem.effects(point).levels[:changes]
            error[layout.changes] = change_errors(problem, point)
    shares = np.linspace(0, 1, _STEPS_BETWEEN_POINTS + 1)[:, None, None, None]
    between = known + shares * np.diff(known, axis=0, append=known[-1:])
    root, centre, error = np.moveaxis(between[between[..., 0, 0] <= quantile], 1, 0)
    half = np.sqrt(quantile**2 - root**2) * error
    hurst = Interval(min(lowers), max(uppers))
    return _intervals(layout, hurst, (centre - half).min(axis=0), (centre + half).max(axis=0))


def _relative_errors(layout: Layout, errors: ByParameter[float]) -> Floats:
    """The flat standard errors, with those of log sigma in place of sigma's."""
    flat = np.array(errors.flat())
    flat[layout.sigma] /= layout.like.sigma
    return flat


def _intervals(
    layout: Layout, hurst: Interval, lower: Floats, upper: Floats
) -> ByParameter[Interval]:
    ends, sigma = np.array([lower, upper]), layout.like.sigma
    # As a factor on sigma, so that a known sigma comes back exactly.
    factors = np.exp(np.minimum(ends[:, layout.sigma] - np.log(sigma), _LARGEST_LOG_FACTOR))
    ends[:, layout.sigma] = factors * sigma
    return layout.intervals(hurst, *ends)
