"""Exact simulation, stationary from the first value, in time linear in the length."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pfar_engine.data_units.bounds import BoundCounts, apply_bound
from pfar_engine.errors import Notice, PfarError
from pfar_engine.likelihood.density import ill_conditioned
from pfar_engine.likelihood.start import stationary_lags
from pfar_engine.model import Model
from pfar_engine.noise.filters import NoiseFilter, padded_width
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.randomness import new_seed, path_normals, paths_in_stream
from pfar_engine.presentation import frames
from pfar_engine.presentation.text import warned
from pfar_engine.seasons import Calendar

_FEWEST_IN_BATCH = 8
# Such paths come singly, and would waste the filter's other lanes. The length alone picks the
# loop, so that a path's last digits do not depend on how many are drawn.
_LONG_PATH = 2**18


@dataclass(frozen=True, repr=False)
class Ensemble:
    """Synthetic records.

    Attributes
    ----------
    paths : ndarray, shape (n_paths, n)
        In the data's units.
    seed : int
        Repeats them.
    calendar : Calendar
        Where every path starts.
    warnings : list of Notice

    Examples
    --------
    >>> from pfar_engine import Model, simulate
    >>> simulate(Model([0.4], hurst=0.7), 30, n_paths=2, start="2031", seed=1).to_pandas().shape
    (30, 2)
    """

    paths: Floats
    seed: int
    counts: BoundCounts
    calendar: Calendar | None = None

    def __repr__(self) -> str:
        count, n = self.paths.shape
        steps = self.calendar.describe(n) if self.calendar else f"{n:,} steps"
        return f"<Ensemble: {count:,} paths of {steps}, seed {self.seed}{warned(self.warnings)}>"

    def to_pandas(self) -> Any:
        """A DataFrame with a row a step and a column a path."""
        return frames.paths(self.paths, self.calendar or Calendar(1))

    @property
    def warnings(self) -> list[Notice]:
        return self.counts.warnings()


def simulate(
    model: Model | Sequence[Model],
    n: int,
    *,
    n_paths: int = 1,
    seed: int | None = None,
    calendar: Calendar | None = None,
    first_path: int = 0,
    lower_bound: float | None = None,
) -> Ensemble:
    """Paths `first_path` onwards of the seed's endless ensemble, so work can be split at will.

    A sequence of models, such as `draw_models` gives, has one for each of the `n_paths`.
    """
    if n < 1 or n_paths < 1 or not (isinstance(model, Model) or len(model) == n_paths):
        raise PfarError(
            "invalid-option", "n and n_paths must be at least 1, with one model or one a path."
        )
    seed = new_seed() if seed is None else seed
    lead = model if isinstance(model, Model) else model[0]
    calendar = calendar or Calendar(lead.period)
    lead.require_calendar(calendar)
    seasons, width = calendar.seasons(n), n + lead.order
    paths, counts = np.empty((n_paths, n)), BoundCounts()
    shared = _Sampler(model, seasons) if isinstance(model, Model) else None
    size = 1 if n > _LONG_PATH else max(paths_in_stream(width), _FEWEST_IN_BATCH)
    for first in range(0, n_paths, size):
        batch = paths[first : first + size]
        normals = path_normals(seed, first_path + first, len(batch), width)
        if shared:
            shared.fill(normals, batch)
        elif not isinstance(model, Model):
            for i, own in enumerate(model[first : first + size]):
                _Sampler(own, seasons).fill(normals[i : i + 1], batch[i : i + 1])
        counts += apply_bound(lead, batch, lower_bound)
    return Ensemble(paths, seed, counts, calendar)


class _Sampler:
    """Colours the noise backwards in time; the last state then gives the law of the lags."""

    def __init__(self, model: Model, seasons: Ints) -> None:
        self._model, self._seasons = model, seasons
        self._mixture = model.mixture(seasons.size)
        self._sigma, self._mean = np.array(model.sigma), np.array(model.mean)
        before = (int(seasons[0]) - 1) % model.period
        self._reach, self._variance = stationary_lags(
            model.phi_table, self._sigma, *self._mixture, before
        )
        self._root = None if model.order else np.empty((0, 0))

    def fill(self, normals: Floats, paths: Floats) -> None:
        """`normals` has a row for each path: one value a step, then one a lag."""
        count, n = paths.shape
        if normals.shape[1] != n + self._model.order:
            raise PfarError("invalid-model", "Every path's model must have the same order.")
        noise = NoiseFilter(self._mixture, n, count)
        if n > _LONG_PATH:
            noise.colour_backwards(normals[0], paths[0])
        else:
            for first, stop in noise.blocks():
                rows = _gather(normals, first, stop, padded_width(count))
                noise.colour(rows)
                _scatter_backwards(rows, first, paths)
        if self._root is None:
            self._root = _root(
                self._variance - self._reach @ noise.state_covariance() @ self._reach.T
            )
        _autoregress(
            self._model.phi_table, self._sigma, self._mean, self._seasons, self._reach, self._root,
            noise.state, normals, paths,
        )  # fmt: skip
        paths[:] = self._model.transform.invert_finite(paths)


def _root(covariance: Floats) -> Floats:
    """A square root that copes with lags that the noise all but determines."""
    if not np.isfinite(covariance).all():
        raise ill_conditioned()
    scale = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    return np.ascontiguousarray(scale[:, None] * vectors * np.sqrt(np.maximum(values, 0.0)))


@kernel
def _gather(normals: Floats, first: int, stop: int, width: int) -> Floats:
    rows = np.empty((stop - first, width))
    for t in range(stop - first):
        for path in range(normals.shape[0]):
            rows[t, path] = normals[path, first + t]
        for spare in range(normals.shape[0], width):
            rows[t, spare] = 0.0
    return rows


@kernel
def _scatter_backwards(rows: Floats, first: int, paths: Floats) -> None:
    for path in range(paths.shape[0]):
        for t in range(rows.shape[0]):
            paths[path, paths.shape[1] - 1 - first - t] = rows[t, path]


@kernel
def _autoregress(
    phi: Floats,
    sigma: Floats,
    mean: Floats,
    seasons: Ints,
    reach: Floats,
    root: Floats,
    state: Floats,
    normals: Floats,
    paths: Floats,
) -> None:
    """Turn `paths` from noise into values."""
    order, n = phi.shape[1], seasons.size
    x = np.zeros(order + n + 1)  # a zero, then the lags, then the path
    for path in range(paths.shape[0]):
        for k in range(order):
            lag = 0.0
            for j in range(reach.shape[1]):
                lag += reach[k, j] * state[j, path]
            for i in range(order):
                lag += root[k, i] * normals[path, n + i]
            x[order - k] = lag
        latest = x[order]
        for t in range(n):
            s = seasons[t]
            value = sigma[s] * paths[path, t]
            for k in range(1, order):
                value += phi[s, k] * x[order + t - k]
            latest = value + phi[s, 0] * latest if order else value
            x[order + t + 1] = latest
            paths[path, t] = latest + mean[s]
