"""Standard errors, from the likelihood's local shape."""

from dataclasses import dataclass

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.inference.estimators.ascent import Point, Problem
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.parameters import ByParameter
from pfar_engine.likelihood.information import expected_information
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.small_algebra import inverse_root

_STEP = 1e-3  # in standard errors


@dataclass(frozen=True)
class LocalShape:
    """Derivatives by [parameters, H], with the scale and the means kept at their best."""

    hessian: Floats
    followers: Floats  # of [log scale, mean coefficients]; one row for each of [parameters, H]


def local_shape(problem: Problem, point: Point, *, with_hurst: bool) -> LocalShape:
    """The log-likelihood's `LocalShape` at this point, by differences of the exact gradient."""

    def outputs(moved: Point) -> Floats:
        return np.concatenate([problem.gradient(moved), [np.log(moved.at.scale)], moved.at.mean])

    size, here = point.parameters.size, outputs(point)
    slopes = np.zeros((size + 1, here.size))
    curvature = problem.curvature(point) if size else np.empty((0, 0))
    for i, step in enumerate(_STEP / np.sqrt(np.diag(curvature))):
        moved = point.parameters.copy()
        moved[i] += step
        if not problem.is_stationary(moved):
            step = -step
            moved[i] += 2 * step
        slopes[i] = (outputs(problem.evaluate(point.hurst, moved)) - here) / step
    hessian = np.zeros((size + 1, size + 1))
    hessian[:size, :size] = (slopes[:size, :size] + slopes[:size, :size].T) / 2
    if with_hurst:
        below, above = hurst_neighbours(problem, point)
        step = above.hurst - point.hurst
        slopes[size] = (outputs(above) - outputs(below)) / (2 * step)
        hessian[size, :size] = hessian[:size, size] = slopes[size, :size]
        hessian[size, size] = (above.at.value - 2 * point.at.value + below.at.value) / step**2
    if not _is_definite(-hessian[:size, :size]):  # as it can be on the stationarity limit
        hessian[:size, :size] = -curvature
    return LocalShape(hessian, slopes[:, size:])


def hurst_neighbours(problem: Problem, point: Point) -> tuple[Point, Point]:
    step = min(1e-3, point.hurst / 100, (1 - point.hurst) / 100)
    below, above = (problem.evaluate(point.hurst + h, point.parameters) for h in (-step, step))
    return below, above


def profile_curvature(shape: LocalShape) -> float:
    """Minus the second derivative of the profile of H."""
    hessian = shape.hessian
    return float(
        hessian[-1, :-1] @ invert(-hessian[:-1, :-1]) @ -hessian[-1, :-1] - hessian[-1, -1]
    )


def covariance_given_hurst_variance(shape: LocalShape, variance: float) -> Floats:
    """The covariance of [parameters, H], for parameters at their best at an H of this variance."""
    conditional = invert(-shape.hessian[:-1, :-1])
    drift = np.append(conditional @ shape.hessian[-1, :-1], 1.0)
    covariance: Floats = variance * np.outer(drift, drift)
    covariance[:-1, :-1] += conditional
    return covariance


def expected_covariance(problem: Problem, point: Point, *, with_hurst: bool) -> Floats:
    """The inverse of Fisher's information, for [parameters, H]."""
    size = problem.basis.shape[1]
    model, n = problem.model(point), len(problem.record.values)
    return bound_covariance(model, problem.design, n, with_hurst=with_hurst)[: size + 1, : size + 1]


def bound_covariance(model: Model, design: Design, n: int, *, with_hurst: bool) -> Floats:
    """The Cramér–Rao bound for [parameters, H, log scale], with zeros for what is known."""
    lift = table_lift(design)
    free = np.flatnonzero(
        [True] * (lift.shape[1] - 2) + [with_hurst, design.sigma_pairs is not None]
    )
    covariance = np.zeros((lift.shape[1],) * 2)
    information = lift[:, free].T @ expected_information(model) @ lift[:, free]
    covariance[np.ix_(free, free)] = invert(n * information)
    return covariance


def table_lift(design: Design) -> Floats:
    """From [parameters, H, log scale] to [phi row by row, log sigma, H]."""
    basis = design.basis(design.order)
    lift = np.zeros((len(basis) + 1, basis.shape[1] + 2))
    lift[:-1, :-2], lift[-1, -2], lift[-1 - design.period : -1, -1] = basis, 1.0, 1.0
    return lift


def standard_errors(
    problem: Problem,
    point: Point,
    covariance: Floats,
    followers: Floats,
    *,
    scale_variance: float | None = None,
) -> ByParameter[float]:
    """From the covariance of [parameters, H], and how the scale and the means follow them.

    `scale_variance` is that of the log scale given the rest; by default, the whole series'.
    """
    record, criterion = problem.record, problem.criterion
    period, lags = record.period, record.lags
    table = np.zeros((len(problem.basis), len(covariance)))
    table[:, :-1] = problem.basis
    table[period * lags :] += followers[:, 0]
    variances = ((table @ covariance) * table).sum(axis=1)
    if criterion.free_scale:
        variances[period * lags :] += (
            1 / (2 * problem.freedom) if scale_variance is None else scale_variance
        )
    means = record.mean_basis @ followers[:, 1:][:, record.means].T
    of_means = ((means @ covariance) * means).sum(axis=1) + mean_variances(problem, point)
    errors = np.sqrt(variances)
    phi = errors[: period * lags].reshape(period, lags).tolist()
    sigma = np.exp(problem.basis[period * lags :] @ point.parameters) * point.at.scale
    return ByParameter(
        [row[:order] for row, order in zip(phi, problem.design.orders, strict=True)],
        float(np.sqrt(covariance[-1, -1])),
        (errors[period * lags :] * sigma * record.unit).tolist(),
        (np.sqrt(of_means) * record.unit).tolist(),
    )


def effect_errors(
    problem: Problem, point: Point, covariance: Floats, followers: Floats
) -> tuple[Floats, Floats]:
    """The standard errors of `Effects.levels` and `.inputs`, from what `standard_errors` takes."""
    record, effects = problem.record, problem.effects(point)
    by_level = followers[:, 1:][:, record.levels] * record.unit
    by_input = followers[:, 1:][:, record.inputs] / point.at.scale
    by_input -= np.outer(followers[:, 0], effects.inputs)
    levels, inputs = (
        np.sqrt(((covariance @ slopes) * slopes).sum(axis=0) + (root**2).sum(axis=0))
        for slopes, root in ((by_level, effects.level_root), (by_input, effects.input_root))
    )
    return levels, inputs


def change_errors(problem: Problem, point: Point) -> Floats:
    """The standard errors of the sizes of the record's level changes, given phi, sigma and H."""
    root = problem.effects(point).level_root[:, : len(problem.record.changes)]
    errors: Floats = np.sqrt((root**2).sum(axis=0))
    return errors


def mean_variances(problem: Problem, point: Point) -> Floats:
    """Of each season's mean given the other parameters, in the record's standard units."""
    record = problem.record
    root = record.mean_basis @ point.at.mean_root[:, record.means].T * point.at.scale
    variances: Floats = (root**2).sum(axis=1)
    return variances


def invert(information: Floats) -> Floats:
    root, log_determinant = inverse_root(np.ascontiguousarray(information))
    if not np.isfinite(log_determinant):
        raise PfarError(
            "singular-information",
            "The record does not determine every parameter: the information matrix is singular. "
            "Fit a lower order or constant coefficients, or send a longer record with fewer gaps.",
        )
    return root.T @ root


def _is_definite(matrix: Floats) -> bool:
    return bool(np.isfinite(inverse_root(matrix)[1]))
