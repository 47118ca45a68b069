"""Parameter uncertainty: models drawn in proportion to their likelihood, with flat priors.

H comes from its marginal over the whole range, so both peaks count. Given H, phi and the sigmas'
ratios are Gaussian about their best values; given those, the scale and the means are exact.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy
from scipy.special import logit

from pfar_engine.inference.estimators.adjusted import AdjustedProfile
from pfar_engine.inference.estimators.ascent import Point
from pfar_engine.inference.estimators.corrected import CorrectedProfile, corrects
from pfar_engine.inference.estimators.profile import Profile
from pfar_engine.inference.estimators.standard_errors import local_shape
from pfar_engine.inference.options import FitOptions
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.small_algebra import inverse_root

_NEGLIGIBLE = 12.0  # in log-likelihood, below the best
_CLOSEST_KNOTS = 4e-3  # closer points would put their rounding errors into the spline


class Posterior:
    """`profile` is of the restricted likelihood. `hurst`, a mean and a standard error, replaces H's
    marginal for estimators that do not use the likelihood to find it."""

    def __init__(
        self,
        profile: Profile,
        hurst: tuple[float, float] | None = None,
        options: FitOptions | None = None,
    ) -> None:
        """`options` give any prior on H, and ask for its bias to be corrected."""
        self.profile, self._hurst, self._options = profile, hurst, options

    def draw(self, position: float, rng: np.random.Generator, count: int) -> list[Model]:
        """`count` models that share the H at this quantile. They come in mirrored pairs."""
        problem = self.profile.problem
        hurst = float(np.interp(position, *self._hurst_distribution))
        centre = problem.evaluate(hurst, problem.within_limit(self.profile.guess(hurst)))
        root = self._root(centre)
        freedom = problem.freedom
        models = []
        for index in range(count):
            if index % 2 == 0:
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
            models.append(
                problem.model(replace(point, at=point.at._replace(scale=scale, mean=mean)))
            )
        return models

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
        """With gaps the Gauss–Newton curvature is too crude, so each peak's Hessian stands in."""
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
        """By Laplace's method, which gives the adjusted profile."""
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
