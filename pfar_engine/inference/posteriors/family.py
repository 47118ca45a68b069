"""A Laplace posterior as plain numbers: H's marginal, and a Gaussian given H.

Once it is built, drawing a model needs neither the record nor its likelihood.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.special import logit, ndtr

from pfar_engine.inference.estimators.result import ByParameter
from pfar_engine.inference.prior import HurstPrior
from pfar_engine.likelihood.density import ill_conditioned
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import SEED_LIMIT, path_normals, stream
from pfar_engine.numerics.stationarity import log_root, pull_within

ARRAYS = ("hurst_law", "knots", "centres", "mean_roots", "root")


@dataclass(frozen=True)
class Family:
    """A row of parameters is [each season's mean, each log sigma, phi season by season].

    `like` gives the transform, the orders and the calendar. `centres` and `mean_roots` have an
    entry for each H in `knots`, and are interpolated between them in logit(H). Independent standard
    normals times the rows of a mean root and of `root` give the departures from a centre.
    """

    like: Model
    prior: HurstPrior | None  # already in `hurst_law`
    hurst_law: Floats  # (2, points): cumulative probabilities, and the H at each
    knots: Floats
    centres: Floats  # (knots, parameters)
    mean_roots: Floats  # (knots, means, period)
    root: Floats  # (others, parameters)

    @property
    def n_normals(self) -> int:
        return int(self.mean_roots.shape[1] + len(self.root))

    def hurst_at(self, position: float) -> float:
        """The quantile of H at this probability."""
        return float(np.interp(position, *self.hurst_law))

    def deviations(self) -> ByParameter[float]:
        """Each parameter's standard deviation over the family."""
        period, hursts = self.like.period, np.interp((np.arange(64) + 0.5) / 64, *self.hurst_law)
        own = np.eye(self.knots.size)
        shares = np.array([np.interp(logit(hursts), logit(self.knots), row) for row in own]).T
        centres = shares @ self.centres
        variances = centres.var(axis=0) + (self.root**2).sum(axis=0)
        variances[:period] += shares.mean(axis=0) @ (self.mean_roots**2).sum(axis=1)
        mean, log_sigma, phi = np.split(np.sqrt(variances), [period, 2 * period])
        sigma = log_sigma * np.exp(np.median(centres[:, period : 2 * period], axis=0))
        return ByParameter(self._by_season(phi), float(hursts.std()), sigma.tolist(), mean.tolist())

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        """Independent models. The i-th is the same whatever `first` and `count` are."""
        stream(seed)  # refuses a negative seed
        # No request can have this seed, so these normals are independent of every path's.
        normals = path_normals(seed + SEED_LIMIT, first, count, self.n_normals + 1)
        return self.models_at(ndtr(normals[:, -1]), normals)

    def model_at(self, position: float, normals: Floats | None = None) -> Model:
        """The model whose H is at this quantile. With no `normals`, the likeliest at that H.

        The first normals move the means, the next the common scale, and the rest phi and sigma.
        Those after the first `n_normals` are ignored.
        """
        given = np.zeros(self.n_normals) if normals is None else normals[: self.n_normals]
        return self.models_at(np.array([position]), given[None])[0]

    def models_at(self, positions: Floats, normals: Floats) -> list[Model]:
        """`model_at` for each position and its row of normals."""
        hursts, period = np.interp(positions, *self.hurst_law), self.like.period
        place = np.interp(logit(hursts), logit(self.knots), np.arange(self.knots.size))
        below = place.astype(np.int64)
        above, share = np.minimum(below + 1, self.knots.size - 1), (place - below)[:, None]
        # Only elementwise sums, so that a model's last digits do not depend on the batch.
        centres = self.centres[below] + share * (self.centres[above] - self.centres[below])
        rows, means = centres.copy(), self.mean_roots.shape[1]
        for j, roots in enumerate(self.mean_roots.swapaxes(0, 1)):
            between = roots[below] + share * (roots[above] - roots[below])
            rows[:, :period] += normals[:, j, None] * between
        for j, root in enumerate(self.root, means):
            rows += normals[:, j, None] * root
        rows[:, period : 2 * period] = np.exp(rows[:, period : 2 * period])
        shape = (len(rows), period, rows.shape[1] // period - 2)
        phis, likeliest = (each[:, 2 * period :].reshape(shape).copy() for each in (rows, centres))
        for phi, centre in zip(phis, likeliest, strict=True):
            # A Gaussian knows nothing of the unit root, so a draw may go only halfway to it.
            phi[:] = pull_within(phi, min(max(log_root(centre) / 2, -0.25), -1e-7))
        if not np.isfinite(rows).all():
            raise ill_conditioned()
        shared = {field.name: getattr(self.like, field.name) for field in fields(Model)}
        drawn = zip(hursts.tolist(), rows[:, : 2 * period].tolist(), phis, strict=True)
        return [self._model(shared, *each) for each in drawn]

    def _model(self, shared: dict[str, Any], hurst: float, row: list[float], phi: Floats) -> Model:
        """It is valid as drawn, and `Model`'s own checks would cost more than simulating it."""
        model, period = object.__new__(Model), len(phi)
        vars(model).update(
            shared,
            hurst=hurst,
            mean=tuple(row[:period]),
            sigma=tuple(row[period:]),
            phi=tuple(map(tuple, self._by_season(phi))),
            phi_table=phi,
        )
        return model

    def _by_season(self, phi: Floats) -> list[list[float]]:
        period = self.like.period
        rows: list[list[float]] = phi.reshape(period, phi.size // period).tolist()
        if min(map(len, self.like.phi)) == len(rows[0]):
            return rows
        return [lags[: len(own)] for lags, own in zip(rows, self.like.phi, strict=True)]
