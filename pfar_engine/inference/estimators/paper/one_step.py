"""`one_step`: Fisher scoring from the initial estimate, θ + I(θ)⁻¹ ∇l(θ), any number of times."""

from collections.abc import Callable

import numpy as np

from pfar_engine.inference.estimators.ascent import Point, Problem
from pfar_engine.inference.estimators.paper.initial import regress
from pfar_engine.inference.estimators.result import Estimate
from pfar_engine.inference.estimators.standard_errors import (
    expected_covariance,
    hurst_neighbours,
    local_shape,
    standard_errors,
)
from pfar_engine.inference.options import FitOptions
from pfar_engine.numerics.arrays import Floats


def one_step(problem: Problem, options: FitOptions) -> Estimate:
    regression = regress(problem, options)
    size, with_hurst = problem.basis.shape[1], options.hurst is None

    def point_at(position: Floats) -> Point:
        return problem.evaluate(float(position[size]), position[:size])

    def score(position: Floats) -> tuple[Floats, Floats]:
        point, by_hurst = point_at(position), 0.0
        if with_hurst:
            below, above = hurst_neighbours(problem, point)
            by_hurst = (above.value - below.value) / (above.hurst - below.hurst)
        covariance = expected_covariance(problem, point, with_hurst=with_hurst)
        return np.append(problem.gradient(point), by_hurst), covariance

    start = np.append(regression.point.parameters, regression.point.hurst)
    position, covariance = take_steps(problem, options, start, lambda at: point_at(at).value, score)
    point = point_at(position)
    followers = local_shape(problem, point, with_hurst=with_hurst).followers
    return Estimate(
        problem.model(point),
        standard_errors(problem, point, covariance, followers),
        initial=regression.summary(),
        warnings=regression.hurst.warnings,
    )


def take_steps(
    problem: Problem,
    options: FitOptions,
    position: Floats,
    value: Callable[[Floats], float],
    score: Callable[[Floats], tuple[Floats, Floats]],
) -> tuple[Floats, Floats]:
    """The last position, which is [parameters, H, …], and the covariance of its error.

    `score` gives the gradient and the inverse information. A step is halved until it stays in the
    valid region and does not lower the likelihood.
    """
    size = problem.basis.shape[1]
    lower, upper = options.hurst_bounds if options.hurst is None else (options.hurst,) * 2

    def next_step(at: Floats) -> tuple[Floats, Floats]:
        gradient, covariance = score(at)
        step = covariance @ gradient
        overshoot = at[size] + step[size] - np.clip(at[size] + step[size], lower, upper)
        if overshoot:  # the best step that ends on H's bound
            step -= covariance[size] * overshoot / covariance[size, size]
        here = value(at)
        for halvings in range(30):
            trial = at + step / 2**halvings
            trial[size] = np.clip(trial[size], lower, upper)
            if problem.is_stationary(trial[:size]) and value(trial) >= here:
                return trial, covariance
        return at, covariance

    for _ in range(options.steps):
        position = next_step(position)[0]
    # What one more step would move is error left over from the start, which the information omits.
    further, covariance = next_step(position)
    return position, covariance + np.outer(further - position, further - position)
