"""`one_step` as the paper has it: on the likelihood of the cycle sums alone."""

from dataclasses import replace

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.inference.estimators.ascent import Point, Problem
from pfar_engine.inference.estimators.paper.initial import regress, with_best_means
from pfar_engine.inference.estimators.paper.one_step import take_steps
from pfar_engine.inference.estimators.result import Estimate
from pfar_engine.inference.estimators.standard_errors import invert, standard_errors
from pfar_engine.inference.options import FitOptions
from pfar_engine.likelihood.cycle_sums import sum_log_likelihood
from pfar_engine.likelihood.information import frequency_rule
from pfar_engine.likelihood.spectra import cycle_sums, spectral_density
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats

_WORST_CONDITION = 1e8
_WARNING = Notice(
    "aggregate-likelihood",
    "The cycle sums say little about the separate seasons, so this step can be far less precise "
    'than one on the whole series. Prefer likelihood "series".',
)


def aggregate_step(exact: Problem, options: FitOptions) -> Estimate:
    regression = regress(exact, options)
    problem, first = regression.problem, regression.point
    record, size = problem.record, problem.basis.shape[1]
    sums = cycle_sums(record.values, record.series) * record.unit
    # A position is [parameters, H, log scale].
    free = np.flatnonzero([True] * size + [options.hurst is None, problem.criterion.free_scale])

    def point_at(position: Floats) -> Point:
        at = first.at._replace(scale=float(np.exp(position[-1])))
        return replace(first, hurst=float(position[size]), parameters=position[:size], at=at)

    def model_at(position: Floats) -> Model:
        return problem.model(point_at(position))

    def score(position: Floats) -> tuple[Floats, Floats]:
        nodes, weights = frequency_rule(model_at(position))
        step = min(1e-5, 1e-3 / max(model_at(position).memory, 1))
        gradient, slopes = np.zeros(position.size), np.empty((free.size, nodes.size))
        for row, offset in enumerate(step * np.eye(position.size)[free]):
            pair = model_at(position + offset), model_at(position - offset)
            above, below = (sum_log_likelihood(model, sums) for model in pair)
            gradient[free[row]] = (above - below) / (2 * step)
            higher, lower = (spectral_density(model, nodes) for model in pair)
            slopes[row] = np.log(higher / lower) / (2 * step)
        information = (slopes * weights) @ slopes.T * sums.size / (2 * np.pi)
        covariance = np.zeros((position.size,) * 2)
        covariance[np.ix_(free, free)] = _invert_if_regular(information)
        return gradient, covariance

    start = np.append(first.parameters, [first.hurst, np.log(first.at.scale)])
    position, covariance = take_steps(
        problem, options, start, lambda at: sum_log_likelihood(model_at(at), sums), score
    )
    # The scale's regression on the other parameters; what is left of its variance goes with it.
    leading = covariance[:-1, :-1]
    followers = np.linalg.pinv(leading) @ covariance[:-1, -1:]
    left = float(covariance[-1, -1] - covariance[-1, :-1] @ followers[:, 0])
    point = point_at(position)
    errors = standard_errors(problem, point, leading, followers, scale_variance=left)
    warnings = (*regression.hurst.warnings, _WARNING)
    return with_best_means(
        exact, point, Estimate(model_at(position), errors, None, regression.summary(), warnings)
    )


def _invert_if_regular(information: Floats) -> Floats:
    size = np.sqrt(np.diag(information))
    if size.size:
        condition = np.linalg.cond(information / np.outer(size, size)) if size.all() else np.inf
        if not condition < _WORST_CONDITION:
            raise PfarError(
                "singular-information",
                "The cycle sums do not determine these parameters: their information matrix is "
                f'singular (condition number {condition:.1e}). Use likelihood "series".',
            )
    return invert(information)
