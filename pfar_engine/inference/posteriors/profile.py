"""The posterior of a fit by options: models drawn in proportion to their likelihood.

H comes from its marginal over the whole range, so both peaks count. Given H, phi and the sigmas'
ratios are Gaussian about their best values; given those, the scale and the means are exact.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy.special import logit

from pfar_engine.inference.covariates.regression import Regression
from pfar_engine.inference.estimators.adjusted import AdjustedProfile
from pfar_engine.inference.estimators.ascent import ROUGH, Point, Problem
from pfar_engine.inference.estimators.corrected import CorrectedProfile, corrects
from pfar_engine.inference.estimators.imputation import in_data_units
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.standard_errors import local_shape
from pfar_engine.inference.fitting import Fitted
from pfar_engine.inference.options import FitOptions
from pfar_engine.inference.posteriors.distribution import (
    LONG_RECORD,
    SHARING_HURST,
    Distribution,
    aligned,
    flow_slopes,
)
from pfar_engine.inference.results import Fit
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import stream
from pfar_engine.numerics.small_algebra import inverse_root
from pfar_engine.transforms import Transform

MEMBERS_WITH_COVARIATES = 64  # of a forecast
_NEGLIGIBLE = 12.0  # in log-likelihood, below the best
_CLOSEST_KNOTS = 4e-3  # closer points would put their rounding errors into the spline


@dataclass(frozen=True)
class ProfileMixture(Distribution):
    """A mixture of profile posteriors: of a dry record's imputations, or of rival designs.

    `transform` is the data's own. A `regression` adds its covariates to every model.
    """

    components: Sequence["ProfilePosterior"]
    weights: Sequence[float]
    transform: Transform
    regression: Regression | None = None

    @classmethod
    def of(cls, fit: Fit, each: Sequence[Fitted], regression: Regression | None = None) -> Self:
        components = [ProfilePosterior.of(fitted) for fitted in each]
        return cls(components, [1.0] * len(each), fit.model.transform, regression)

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        streams = (stream(seed, index) for index in range(first, first + count))
        return [self._models_at(rng.random(), rng, 1)[0] for rng in streams]

    def stratified_sample(self, n_observed: int) -> list[Model]:
        count = (
            MEMBERS_WITH_COVARIATES if self.regression else 128 if n_observed <= LONG_RECORD else 32
        )
        return self.stratified(count)

    def stratified(self, count: int) -> list[Model]:
        """`count` equally likely models, in mirrored pairs at even quantiles of H."""
        strata, models = count // SHARING_HURST, []
        for stratum in range(strata):
            models += self._models_at((stratum + 0.5) / strata, stream(0, stratum), SHARING_HURST)
        return models

    def coupled_sample(self, count: int, normals: Callable[[int], Floats]) -> list[Model]:
        records = [each.profile.problem.record for each in self.components]
        width = max(each.period * (each.lags + 2) + each.levels.stop for each in records) + 2
        strata, models = np.split(normals(width), count // SHARING_HURST), []
        for index, rows in enumerate(strata):
            position = (index + 0.5) / len(strata)
            models += self._models_at(position, stream(0, index), SHARING_HURST, rows)
        return models

    def _models_at(
        self, position: float, rng: np.random.Generator, count: int, coupled: Floats | None = None
    ) -> list[Model]:
        edges = np.append(0.0, np.cumsum(self.weights)) / sum(self.weights)
        index = min(int(np.searchsorted(edges, position, side="right")), len(self.weights)) - 1
        component, regression = self.components[index], self.regression
        problem, within = (
            component.profile.problem,
            (position - edges[index]) / (edges[index + 1] - edges[index]),
        )
        if regression:
            terms = regression.var.draws(rng, count)
            pairs = zip(component.draw(within, rng, count), terms, strict=True)
            return [
                regression.attach(problem.model(p), problem.effects(p).inputs, t) for p, t in pairs
            ]
        models = map(problem.model, component.draw(within, rng, count, coupled))
        return [
            m if m.transform == self.transform else in_data_units(m, self.transform) for m in models
        ]


class ProfilePosterior:
    """The posterior approximated from a `profile` of the restricted likelihood.

    `hurst`, a mean and a standard error, replaces H's marginal for estimators that do not use the
    likelihood to find it.
    """

    def __init__(
        self,
        profile: Profile,
        hurst: tuple[float, float] | None = None,
        options: FitOptions | None = None,
    ) -> None:
        """`options` give any prior on H, and ask for its bias to be corrected."""
        self.profile, self._hurst, self._options = profile, hurst, options

    @classmethod
    def of(cls, fitted: Fitted) -> Self:
        fit, problem, options, profile = fitted
        if profile is None or not problem.criterion.restricted:
            restricted = Problem(problem.record, problem.design, restricted=True)
            profile = Profile(restricted, options, tolerance=ROUGH, guide=profile)
        hurst = (fit.model.hurst, fit.standard_errors.hurst) if fit.initial else None
        return cls(profile, hurst, options)

    def draw(
        self, position: float, rng: np.random.Generator, count: int, coupled: Floats | None = None
    ) -> list[Point]:
        """`count` points that share the H at this quantile. They come in mirrored pairs.

        `coupled` has a row of normals for each, which is shared in part with other sites.
        """
        problem = self.profile.problem
        hurst = float(np.interp(position, *self._hurst_distribution))
        centre = problem.evaluate(hurst, problem.within_limit(self.profile.guess(hurst)))
        root = self._root(centre)
        freedom = problem.freedom
        points, given = [], None if coupled is None else self._aligned(coupled, centre, root)
        for index in range(count):
            if given is not None:
                normals = given[index]
            elif index % 2 == 0:
                normals = rng.standard_normal(len(root) + centre.at.mean.size)
            normals = -normals
            parameters = centre.parameters + normals[: len(root)] @ root
            for _ in range(20):
                if problem.is_stationary(parameters):
                    break
                parameters = centre.parameters + rng.standard_normal(len(root)) @ root
            point = problem.evaluate(hurst, problem.within_limit(parameters))
            scale = point.at.scale
            if problem.criterion.free_scale:
                scale *= float(np.sqrt(freedom / rng.chisquare(freedom)))
            mean = point.at.mean + scale * normals[len(root) :] @ point.at.mean_root
            points.append(replace(point, at=point.at._replace(scale=scale, mean=mean)))
        return points

    def _aligned(self, coupled: Floats, centre: Point, root: Floats) -> Floats:
        """The normals of the parameters and then of the means, lined up with other sites'."""
        problem, mean_root = self.profile.problem, centre.at.mean_root
        record, split = problem.record, 1 + centre.at.mean.size
        slopes = np.zeros(split - 1)
        slopes[record.means] = flow_slopes(problem.model(centre)) @ record.mean_basis
        of_means = aligned(coupled[:, :split], mean_root, slopes)
        return np.hstack([aligned(coupled[:, split:], root), of_means])

    def _root(self, point: Point) -> Floats:
        """R with R'R the covariance of the parameters given H."""
        problem = self.profile.problem
        if point.parameters.size == 0:
            return np.empty((0, 0))
        if problem.record.series.n_observed == len(problem.record.values):
            return inverse_root(problem.curvature(point))[0]
        nearest = min(self._peak_roots, key=lambda hurst: abs(hurst - point.hurst))
        return self._peak_roots[nearest]

    @cached_property
    def _peak_roots(self) -> dict[float, Floats]:
        """A root of the parameters' covariance at each peak, from the Hessian there.

        With gaps the Gauss–Newton curvature is too crude.
        """
        profile = self.profile
        peaks = [peak for peak in profile.peaks if profile.best.value - peak.value < _NEGLIGIBLE]
        shapes = [local_shape(profile.problem, p, with_hurst=False) for p in peaks]
        return {
            peak.hurst: inverse_root(-shape.hessian[:-1, :-1])[0]
            for peak, shape in zip(peaks, shapes, strict=True)
        }

    @cached_property
    def _hurst_distribution(self) -> tuple[Floats, Floats]:
        """Cumulative probabilities, and the H at each."""
        lower, upper = self.profile.bounds
        if lower == upper:
            return np.array([0.0, 1.0]), np.array([lower, upper])
        if self._hurst:
            grid = np.linspace(lower, upper, 4001)
            log_density = -0.5 * ((grid - self._hurst[0]) / self._hurst[1]) ** 2
        else:
            grid, log_density = self._marginal()
        density = np.exp(log_density - log_density.max())
        cumulative = np.append(0.0, np.cumsum(density[1:] + density[:-1]))
        return cumulative / cumulative[-1], grid

    def _marginal(self) -> tuple[Floats, Floats]:
        """A grid of H and its log marginal posterior by Laplace's method: the adjusted profile."""
        lower, upper = self.profile.bounds
        options, order = self._options, self.profile.problem.design.order
        curve = CorrectedProfile if options and corrects(options, order) else AdjustedProfile
        first, *others = curve(self.profile).points
        knots = [first]
        for point in others:
            if point.hurst - knots[-1].hurst > min(_CLOSEST_KNOTS, (upper - lower) / 8):
                knots.append(point)
        spline = scipy.interpolate.CubicSpline(
            logit([p.hurst for p in knots]), [p.value for p in knots]
        )

        def log_density(hursts: Floats) -> Floats:
            prior = options.hurst_prior if options else None
            heights: Floats = spline(logit(hursts)) + (prior.log_density(hursts) if prior else 0)
            return heights

        grid = np.linspace(lower, upper, 2001)
        heights = log_density(grid)
        kept = grid[heights.max() - heights < _NEGLIGIBLE]
        grid = np.linspace(max(kept[0] - 5e-4, lower), min(kept[-1] + 5e-4, upper), 2001)
        return grid, log_density(grid)
