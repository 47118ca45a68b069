"""A Laplace posterior from the shrunk likelihood, fitted at a few values of H."""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy.special import expit, logit, logsumexp

from pfar_engine.inference.estimators.adjusted import cox_reid_adjustment
from pfar_engine.inference.estimators.ascent import Point, Problem
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.imputation import impute, in_data_units
from pfar_engine.inference.estimators.seasonal_normal import SeasonalNormal
from pfar_engine.inference.estimators.shrinkage import ShrunkProblem
from pfar_engine.inference.estimators.standard_errors import local_shape
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.inference.parameters import Layout
from pfar_engine.inference.posteriors.laplace import Laplace
from pfar_engine.inference.posteriors.yearly_evidence import yearly_log_likelihoods
from pfar_engine.inference.specification import Prior
from pfar_engine.likelihood import marginals
from pfar_engine.likelihood.density import stationary_deviations
from pfar_engine.model import Model
from pfar_engine.numerics import progress
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.small_algebra import inverse_root
from pfar_engine.series import Series
from pfar_engine.transforms import Transform

_TOLERANCE = 0.01  # in log-likelihood
_GRID = 241
# A high H widens the Gaussian, and through a log or a power that raises the mean flow: on a
# flashy river, many times over. The log of that rise has a normal prior with this deviation.
_MEAN_RISE = 0.15
_FULL_RISE_FROM = 20  # cycles; a shorter record is allowed less, in proportion
_LARGEST_RISE = 50.0
# H already spans the range of persistence. A short record's phi would add to it without limit, so
# given H, the log of the factor by which phi amplifies a lasting anomaly has this prior deviation.
_GAIN_DEVIATION = 0.08


def shrunk_problems(
    series: Series,
    distribution: SeasonalNormal,
    design: Design,
    prior: Prior,
    hurst: float,
    sigma: float | None = None,
) -> list[ShrunkProblem]:
    """The record's shrunk problem, or one for each imputation of a dry record, made at `hurst`."""
    records, transform = [series], distribution.transform
    if transform.dry_steps(series).any():
        records, transform = impute(series, distribution, design, (hurst, hurst)), Transform()
    return [
        ShrunkProblem(
            StandardisedSeries(record, transform, design, sigma),
            design,
            distribution.deviation,
            prior.later_amplitude,
        )
        for record in records
    ]


def laplace_of(problems: Sequence[Problem], transform: Transform, prior: Prior) -> Laplace:
    """The posterior of one problem, or of a record's imputations pooled by Rubin's rules."""
    problem, record, knots = problems[0], problems[0].record, np.array(prior.knots)
    with progress.stage(1, steps=len(problems) * knots.size):
        paths = [_maximise_each(each, prior.knots) for each in problems]
    models = [[p.model(point) for point in path] for p, path in zip(problems, paths, strict=True)]
    like, points = models[0][0], paths[0]
    layout = Layout(like if like.transform == transform else in_data_units(like, transform))
    vectors = np.array([[layout.vector(model) for model in each] for each in models])
    roots = np.array([point.at.mean_root * point.at.scale for point in points])
    means, sizes = roots[:, :, record.means], roots[:, :, record.levels][..., : len(record.changes)]
    if record.changes:  # the nuisance levels' normals can be folded into the others'
        folded = np.linalg.qr(np.concatenate([sizes, means], axis=2), "r")
        sizes, means = np.split(folded, [len(record.changes)], axis=2)
    mean_roots = means @ record.mean_basis.T * record.unit
    linear_roots = np.concatenate([mean_roots, sizes * record.unit], axis=2)
    values = np.mean([[point.value for point in path] for path in paths], axis=0)
    if prior.adjusted:
        values += [cox_reid_adjustment(problem, point) for point in points]
    if prior.tempered:
        values /= record.period
    if prior.yearly and knots.size > 1:
        records = (each.record.series for each in problems)
        yearly = np.mean(list(map(yearly_log_likelihoods, records, models)), axis=0)
        values += prior.yearly * (yearly - values)
    cycles = record.series.n_observed / record.period
    allowed = _MEAN_RISE * min(cycles / _FULL_RISE_FROM, 1.0)
    rises = _mean_rises(transform, models[0], mean_roots) / allowed
    quantiles = _hurst_quantiles(prior, values, rises)

    middle = int(np.argmin(np.abs(knots - np.interp(0.5, *quantiles))))
    root = _root(problem, points[middle], layout, prior.scale_drift)
    if (count := len(problems)) > 1:
        between = vectors[:, middle] - vectors[:, middle].mean(axis=0)
        root = np.vstack([root, between * np.sqrt((1 + 1 / count) / (count - 1))])
    return Laplace(layout, quantiles, knots, vectors.mean(axis=0), linear_roots, root)


def _maximise_each(problem: Problem, hursts: Sequence[float]) -> list[Point]:
    points: list[Point] = []
    for hurst in hursts:
        start = points[-1].parameters if points else problem.first_guess()
        points.append(problem.maximise(hurst, start, _TOLERANCE))
    return points


def _mean_rises(transform: Transform, models: list[Model], mean_roots: Floats) -> Floats:
    """The log of each model's mean flow, its means' uncertainty included, over the least."""
    if transform.kind == "none" or len(models) == 1:
        return np.zeros(len(models))
    centres = np.array([[model.mean for model in models]])
    variances = np.array([stationary_deviations(model) for model in models]) ** 2
    variances += (mean_roots**2).sum(axis=1)
    means = marginals.moments(transform, centres, np.sqrt(variances)[None], rough=True)[0]
    logs = np.log(means.mean(axis=1) - transform.floor)
    if np.isnan(logs).all():  # a negative power has no mean
        return np.zeros(len(models))
    rises: Floats = np.fmin(logs - np.nanmin(logs), _LARGEST_RISE)
    return rises


def _hurst_quantiles(prior: Prior, values: Floats, rises: Floats) -> Floats:
    """Cumulative probabilities and the H at each, from the log-likelihood at the knots."""
    if len(prior.knots) == 1:
        return np.array([[0.0, 1.0], [prior.knots[0]] * 2])
    nodes = logit(np.array(prior.knots))
    grid = np.linspace(nodes[0], nodes[-1], _GRID)
    hursts = np.clip(expit(grid), prior.knots[0], prior.knots[-1])
    log_prior = np.log(hursts * (1 - hursts))
    if prior.hurst:
        log_prior += prior.hurst.log_density(hursts)
    log_prior -= logsumexp(log_prior)
    evidence = scipy.interpolate.CubicSpline(nodes, values)(grid)
    evidence -= np.interp(grid, nodes, rises) ** 2 / 2
    total = logsumexp(log_prior + evidence)
    density = np.exp(log_prior + evidence - total)
    masses = (density[1:] + density[:-1]) / 2
    if prior.white:
        odds = logit(prior.white) + np.interp(0.0, grid, evidence) - total
        place = int(np.searchsorted(hursts, 0.5))
        masses = np.insert(masses * expit(-odds), place, [expit(odds), 0.0])
        hursts = np.insert(hursts, place, [0.5, 0.5])
    cumulative = np.append(0.0, np.cumsum(masses))
    return np.array([cumulative / cumulative[-1], hursts])


def _root(problem: Problem, point: Point, layout: Layout, scale_drift: float) -> Floats:
    """A root of the covariance of phi and log sigma: a row for the common scale, then
    one for each of the problem's parameters."""
    record, period = problem.record, problem.record.period
    curvature = problem.curvature(point)
    if record.series.n_observed < len(record.values) and not record.has_gram:
        # The Kalman filter's stand-in for the curvature is too crude.
        curvature = -local_shape(problem, point, with_hurst=False).hessian[:-1, :-1]
    slopes = _gain_slopes(problem.model(point)) @ problem.basis[: period * record.lags]
    curvature = curvature + np.outer(slopes, slopes) / _GAIN_DEVIATION**2
    tables = inverse_root(np.ascontiguousarray(curvature))[0] @ problem.basis.T
    root = np.zeros((1 + len(tables), layout.size))
    root[1:, layout.phi] = tables[:, :-period][:, layout.in_phi_table.ravel()]
    root[1:, layout.sigma] = tables[:, -period:]
    if problem.criterion.free_scale:
        root[0, layout.sigma] = max(1 / np.sqrt(2 * problem.freedom), scale_drift)
    return root


def _gain_slopes(model: Model) -> Floats:
    """By phi: the gradient of the log of the mean response to a noise that stays at 1."""
    period, sigma = model.period, np.array(model.sigma)
    seasons = np.repeat(np.arange(period), model.order + 1).reshape(period, -1)
    earlier = (seasons - np.arange(model.order + 1)) % period
    weights = np.column_stack([np.ones(period), -model.phi_table])
    matrix = scipy.sparse.csc_array((weights.ravel(), (seasons.ravel(), earlier.ravel())))
    system = scipy.sparse.linalg.splu(matrix)
    response, adjoint = system.solve(sigma), system.solve(1 / sigma, "T")
    slopes: Floats = (adjoint[:, None] * response[earlier[:, 1:]]).ravel() / (
        response @ (1 / sigma)
    )
    return slopes
