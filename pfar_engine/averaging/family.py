"""Models that a record supports, as plain numbers: a law for H, and a Gaussian law given H.

Once it is built, drawing a model needs neither the record nor its likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit, logit, ndtr

from pfar_engine.estimators import precision
from pfar_engine.estimators.ascent import Point, Problem
from pfar_engine.estimators.prior import HurstPrior
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import SEED_LIMIT, path_normals
from pfar_engine.numerics.small_algebra import inverse_root
from pfar_engine.numerics.stationarity import log_root, pull_within

_TOLERANCE = 0.01  # in log-likelihood
_GRID = 241


@dataclass(frozen=True)
class Family:
    """A row of parameters is [each season's mean, each log sigma, phi season by season].

    `like` gives the transform, the orders and the calendar. `centres` and `mean_roots` have an
    entry for each of `hursts`, and are interpolated between them in logit(H). Independent standard
    normals times the rows of a mean root and of `root` give the departures from a centre.
    """

    like: Model
    hursts: Floats  # (knots,)
    log_weights: Floats  # (knots,): what the record says for each H, after any tempering
    prior: HurstPrior | None
    centres: Floats  # (knots, parameters)
    mean_roots: Floats  # (knots, means, period)
    root: Floats  # (others, parameters)

    @property
    def n_normals(self) -> int:
        return int(self.mean_roots.shape[1] + len(self.root))

    def hurst_at(self, position: float) -> float:
        """The quantile of H at this probability."""
        return float(np.interp(position, *self._distribution))

    def model_at(self, position: float, normals: Floats | None = None) -> Model:
        """The model whose H is at this quantile. With no `normals`, the likeliest at that H.

        The first normals move the means, the next the common scale, and the rest phi and sigma.
        Those after the first `n_normals` are ignored.
        """
        given = np.zeros(self.n_normals) if normals is None else normals[: self.n_normals]
        return self.models_at(np.array([position]), given[None])[0]

    def models_at(self, positions: Floats, normals: Floats) -> list[Model]:
        """`model_at` for each position and its row of normals."""
        hursts, period = np.interp(positions, *self._distribution), self.like.period
        place = np.interp(logit(hursts), logit(self.hursts), np.arange(self.hursts.size))
        shares = np.maximum(1 - np.abs(place[:, None] - np.arange(self.hursts.size)), 0)
        means = self.mean_roots.shape[1]
        # einsum adds in one order whatever the batch, so a model does not depend on its neighbours.
        centres = np.einsum("ik,kp->ip", shares, self.centres)
        rows = centres + np.einsum("ij,jp->ip", normals[:, means : self.n_normals], self.root)
        roots = np.einsum("ik,kjs->ijs", shares, self.mean_roots)
        rows[:, :period] += np.einsum("ij,ijs->is", normals[:, :means], roots)
        return [self._model(*each) for each in zip(hursts, rows, centres, strict=True)]

    def _model(self, hurst: float, row: Floats, centre: Floats) -> Model:
        like, period = self.like, self.like.period
        phi = row[2 * period :].reshape(period, like.order)
        if like.order:
            # A Gaussian law knows nothing of the unit root, so a draw may go only halfway to it.
            likeliest = log_root(centre[2 * period :].reshape(phi.shape))
            phi = pull_within(phi, min(max(likeliest / 2, -0.25), -1e-7))
        return Model(
            [lags[: len(own)] for lags, own in zip(phi, like.phi, strict=True)],
            hurst,
            sigma=np.exp(row[period : 2 * period]),
            mean=row[:period],
            transform=like.transform,
            frequency=like.frequency,
            nonnegative=like.nonnegative,
        )

    @cached_property
    def _distribution(self) -> tuple[Floats, Floats]:
        """Cumulative probabilities, and the H at each."""
        if self.hursts.size == 1:
            return np.array([0.0, 1.0]), np.repeat(self.hursts, 2)
        nodes = logit(self.hursts)
        grid = np.linspace(nodes[0], nodes[-1], _GRID)
        hursts = expit(grid)
        log_density = CubicSpline(nodes, self.log_weights)(grid) + np.log(hursts * (1 - hursts))
        if self.prior:
            log_density += self.prior.log_density(hursts)
        density = np.exp(log_density - log_density.max())
        cumulative = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
        return cumulative / cumulative[-1], hursts

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        """Independent models. The i-th is the same whatever `first` and `count` are."""
        # No request can have this seed, so these normals are independent of every path's.
        normals = path_normals(seed + SEED_LIMIT, first, count, self.n_normals + 1)
        return self.models_at(ndtr(normals[:, -1]), normals)


def family_of(
    problems: Sequence[Problem], hursts: Sequence[float], prior: HurstPrior | None, power: float
) -> Family:
    """By Laplace's method at each H. The likelihood of H is raised to `power`.

    Several `problems` are completions of one censored record, and are pooled by Rubin's rules.
    """
    paths = [_climb_each(problem, hursts) for problem in problems]
    pairs = zip(problems, paths, strict=True)
    rows = np.array([[_row(each, point) for point in path] for each, path in pairs])
    problem, points = problems[0], paths[0]
    rooms = np.array([-inverse_root(problem.curvature(point))[1] / 2 for point in points])
    values = np.mean([[point.value for point in path] for path in paths], axis=0) + rooms
    weights = power * (values - values.max())
    knots = np.array(hursts)
    middle = int(np.argmax(weights + (prior.log_density(knots) if prior else 0)))
    between = rows[:, middle] - rows[:, middle].mean(axis=0)
    between *= np.sqrt((1 + 1 / len(rows)) / max(len(rows) - 1, 1))
    record = problem.record
    return Family(
        problem.model(points[middle]),
        knots,
        weights,
        prior,
        rows.mean(axis=0),
        np.array([p.at.mean_root @ record.mean_basis.T * p.at.scale * record.unit for p in points]),
        np.vstack([_root(problem, points[middle]), between[: len(rows) * (len(rows) > 1)]]),
    )


def _climb_each(problem: Problem, hursts: Sequence[float]) -> list[Point]:
    points: list[Point] = []
    for hurst in hursts:
        start = points[-1].parameters if points else problem.first_guess()
        points.append(problem.climb(hurst, start, _TOLERANCE))
    return points


def _row(problem: Problem, point: Point) -> Floats:
    model = problem.model(point)
    return np.concatenate([model.mean, np.log(model.sigma), model.phi_table.ravel()])


def _root(problem: Problem, point: Point) -> Floats:
    """A row for the common scale, then one for each of the problem's parameters."""
    record, period = problem.record, problem.record.period
    curvature = problem.curvature(point)
    if record.series.n_observed < len(record.values):  # Gauss–Newton is too crude with gaps
        curvature = -precision.local_shape(problem, point, with_hurst=False).hessian[:-1, :-1]
    tables = inverse_root(np.ascontiguousarray(curvature))[0] @ problem.basis.T
    root = np.zeros((1 + len(tables), period + tables.shape[1]))
    root[1:, period:] = np.roll(tables, period, axis=1)
    if problem.criterion.free_scale:
        freedom = record.series.n_observed - problem.design.n_means
        root[0, period : 2 * period] = 1 / np.sqrt(2 * freedom)
    return root
