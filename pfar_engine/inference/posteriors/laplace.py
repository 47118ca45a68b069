"""A Laplace posterior as plain numbers: H's marginal, and a Gaussian for the rest given H.

Drawing from it needs neither the record nor its likelihood, so a model document can hold it.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from scipy.special import logit, ndtr

from pfar_engine.inference.options import HURST_RANGE
from pfar_engine.inference.parameters import ByParameter, Interval, Layout
from pfar_engine.inference.posteriors.distribution import (
    LONG_RECORD,
    SHARING_HURST,
    Distribution,
    aligned,
    damaged,
    flow_slopes,
    stored_array,
)
from pfar_engine.likelihood.density import ill_conditioned
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Floats
from pfar_engine.numerics.randomness import SEED_LIMIT, path_normals, stream
from pfar_engine.numerics.stationarity import log_root, pull_within

_PAIRS_IN_SUMMARY = 500
_MOST_KNOTS, _MOST_QUANTILES, _SPARE_NORMALS = 32, 1000, 16  # of a stored one


@dataclass(frozen=True)
class Laplace(Distribution):
    """The Laplace approximation to the posterior: normal given H.

    Vectors are in the `layout`'s order, with log sigma. `centres` and `linear_roots` have an entry
    for each H in `knots`, and are interpolated between them in logit(H). Independent standard
    normals times the rows of a linear root and of `root` give the departures from a centre.
    """

    layout: Layout
    hurst_quantiles: Floats  # (2, points): cumulative probabilities, and the H at each
    knots: Floats
    centres: Floats  # (knots, parameters)
    linear_roots: Floats  # (knots, normals, means and level changes)
    root: Floats  # (other normals, parameters)

    @property
    def n_normals(self) -> int:
        return int(self.linear_roots.shape[1] + len(self.root))

    @property
    def centre(self) -> Model:
        """The likeliest model at the median H."""
        return self.models_at(np.array([0.5]), np.zeros((1, self.n_normals)))[0]

    def draw(self, count: int, seed: int, first: int = 0) -> list[Model]:
        stream(seed)  # refuses a negative seed
        # No request can have this seed, so these normals are independent of every path's.
        normals = path_normals(seed + SEED_LIMIT, first, count, self.n_normals + 1)
        return self.models_at(ndtr(normals[:, -1]), normals)

    def stratified_sample(self, n_observed: int) -> list[Model]:
        return self.mirrored_sample(16 if n_observed <= LONG_RECORD else 8)

    def mirrored_sample(self, pairs: int) -> list[Model]:
        return self.models_at(*self._mirrored(pairs))

    def coupled_sample(self, count: int, normals: Callable[[int], Floats]) -> list[Model]:
        positions = (np.arange(count) // SHARING_HURST + 0.5) / (count // SHARING_HURST)
        layout, split = self.layout, self.layout.linear.stop + 1
        middle = np.abs(self.knots - np.interp(0.5, *self.hurst_quantiles)).argmin()
        slopes = np.append(flow_slopes(self.centre), np.zeros(split - 1 - layout.mean.stop))
        given = normals(split + 1 + layout.size)
        of_means = aligned(given[:, :split], self.linear_roots[middle], slopes)
        return self.models_at(
            positions, np.hstack([of_means, aligned(given[:, split:], self.root)])
        )

    def summary(self, level: float) -> tuple[ByParameter[float], ByParameter[Interval]]:
        """Each parameter's standard deviation, and its central interval."""
        hursts, _, vectors = self._vectors_at(*self._mirrored(_PAIRS_IN_SUMMARY))
        values, tails = self.layout.with_sigma(vectors), [(1 - level) / 2, (1 + level) / 2]
        # Measured from the first, a parameter that was fixed has no spread at all.
        spread = self.layout.split(
            float(np.std(hursts - hursts[0])), np.std(values - values[0], axis=0).tolist()
        )
        hurst = Interval(*np.interp(tails, *self.hurst_quantiles).tolist())
        return spread, self.layout.intervals(hurst, *np.quantile(values, tails, axis=0))

    def _mirrored(self, pairs: int) -> tuple[Floats, Floats]:
        """Even quantiles of H, each with a row of normals and its negative."""
        normals = stream(0, 0).standard_normal((pairs, self.n_normals))
        # A few would misstate the spread by chance, most of all in the level, which matters most.
        normals /= np.sqrt(np.mean(normals**2, axis=0))
        mirrored = np.stack([normals, -normals], axis=1).reshape(2 * pairs, -1)
        return np.repeat((np.arange(pairs) + 0.5) / pairs, 2), mirrored

    def _vectors_at(self, positions: Floats, normals: Floats) -> tuple[Floats, Floats, Floats]:
        """H at these quantiles, the centre at each, and that centre moved by its row of normals."""
        hursts, linear = np.interp(positions, *self.hurst_quantiles), self.layout.linear
        place = np.interp(logit(hursts), logit(self.knots), np.arange(self.knots.size))
        below = place.astype(np.int64)
        above, share = np.minimum(below + 1, self.knots.size - 1), (place - below)[:, None]
        # Only elementwise sums, so that a model's last digits do not depend on the batch.
        centres = self.centres[below] + share * (self.centres[above] - self.centres[below])
        vectors = centres.copy()
        for j, roots in enumerate(self.linear_roots.swapaxes(0, 1)):
            between = roots[below] + share * (roots[above] - roots[below])
            vectors[:, linear] += normals[:, j, None] * between
        for j, root in enumerate(self.root, self.linear_roots.shape[1]):
            vectors += normals[:, j, None] * root
        return hursts, centres, vectors

    def models_at(self, positions: Floats, normals: Floats) -> list[Model]:
        """The model at each quantile of H, moved by its row of normals.

        The first normals move the means, the next the common scale, and the rest phi and sigma.
        """
        layout, (hursts, centres, vectors) = self.layout, self._vectors_at(positions, normals)
        values, fitted = layout.with_sigma(vectors), layout.in_phi_table
        if not (np.isfinite(values).all() and values[:, layout.sigma].all()):
            raise ill_conditioned()
        phis, likeliest = np.zeros((2, len(values), *fitted.shape))
        phis[:, fitted], likeliest[:, fitted] = values[:, layout.phi], centres[:, layout.phi]
        for phi, centre in zip(phis, likeliest, strict=True):
            # A Gaussian knows nothing of the unit root, so a draw may go only halfway to it.
            phi[:] = pull_within(phi, min(max(log_root(centre) / 2, -0.25), -1e-7))
        values[:, layout.phi] = phis[:, fitted]
        shared, models = {each.name: getattr(layout.like, each.name) for each in fields(Model)}, []
        for hurst, row, phi in zip(hursts.tolist(), values.tolist(), phis, strict=True):
            # It is valid as drawn, and `Model`'s own checks would cost more than simulating it.
            models.append(model := object.__new__(Model))
            vars(model).update(shared | layout.fields(hurst, row), phi_table=phi)
        return models

    def to_dict(self) -> dict[str, Any]:
        return {name: array.tolist() for name, array in vars(self).items() if name != "layout"}

    @classmethod
    def from_dict(cls, layout: Layout, document: Any) -> Self:
        quantiles = stored_array(document, "hurst_quantiles", 2, range(2, _MOST_QUANTILES))
        knots, linear = stored_array(document, "knots", range(1, _MOST_KNOTS)), layout.linear.stop
        for name, hursts in (("hurst_quantiles", quantiles[1]), ("knots", knots)):
            is_inside = HURST_RANGE[0] / 2 <= hursts[0] and hursts[-1] <= (1 + HURST_RANGE[1]) / 2
            if not (is_inside and (np.diff(hursts) >= 0).all()):
                raise damaged(name)
        if quantiles[0, 0] != 0 or quantiles[0, -1] != 1 or (np.diff(quantiles[0]) < 0).any():
            raise damaged("hurst_quantiles")
        return cls(
            layout,
            quantiles,
            knots,
            stored_array(document, "centres", knots.size, layout.size),
            stored_array(document, "linear_roots", knots.size, range(linear + 1), linear),
            stored_array(document, "root", range(layout.size + _SPARE_NORMALS), layout.size),
        )
