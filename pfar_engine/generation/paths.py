"""Exact simulation, stationary from the first value, in time linear in the length."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from pfar_engine.errors import Notice, PfarError
from pfar_engine.generation.bounds import BoundCounts, apply_bound
from pfar_engine.likelihood.density import ill_conditioned
from pfar_engine.likelihood.noise.filters import NoiseFilter, padded_width
from pfar_engine.likelihood.start import stationary_lags
from pfar_engine.model import Model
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


def require_size(n: int, n_paths: int, models: Sequence[Model] | None = None) -> None:
    if n < 1 or n_paths < 1 or not (models is None or len(models) == n_paths):
        raise PfarError(
            "invalid-option", "n and n_paths must be at least 1, with one model or one a path."
        )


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
    require_size(n, n_paths, None if isinstance(model, Model) else model)
    seed = new_seed() if seed is None else seed
    lead = model if isinstance(model, Model) else model[0]
    calendar = calendar or Calendar(lead.period)
    lead.require_calendar(calendar)
    seasons, width = calendar.seasons(n), n + lead.order
    paths, counts = np.empty((n_paths, n)), BoundCounts()
    shared = _Sampler(model, seasons) if isinstance(model, Model) and n <= _LONG_PATH else None
    models = [model] * n_paths if isinstance(model, Model) else model
    size = 1 if n > _LONG_PATH else max(paths_in_stream(width), _FEWEST_IN_BATCH)
    for first in range(0, n_paths, size):
        batch = paths[first : first + size]
        normals = path_normals(seed, first_path + first, len(batch), width)
        if shared:
            shared.fill(normals, batch)
        else:
            _fill_singly(models[first : first + size], seasons, normals, batch)
        counts += apply_bound(lead, batch, lower_bound)
    return Ensemble(paths, seed, counts, calendar)


class _Sampler:
    """Draws one model's paths: the noise backwards in time, then the lags given its last state."""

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
        """Fill `paths` from `normals`, which has a row a path: one value a step, then one a lag."""
        count, n = paths.shape
        noise = NoiseFilter(self._mixture, n, count)
        for first, stop in noise.blocks():
            rows = _gather(normals, first, stop, padded_width(count))
            noise.colour(rows)
            _scatter_backwards(rows, first, paths)
        if self._root is None:
            self._root = _root(
                self._variance - self._reach @ noise.state_covariance() @ self._reach.T
            )
        lags = _lags(self._reach, noise.state, self._root, normals)
        _autoregress(self._model.phi_table, self._sigma, self._mean, self._seasons, lags, paths)
        paths[:] = self._model.transform.invert_finite(paths)


def _fill_singly(models: Sequence[Model], seasons: Ints, normals: Floats, paths: Floats) -> None:
    """As `_Sampler.fill`, with a model for each path."""
    n, lead = seasons.size, models[0]
    order, before = normals.shape[1] - n, (int(seasons[0]) - 1) % lead.period
    if any(model.phi_table.shape != (lead.period, order) for model in models):
        raise PfarError("invalid-model", "Every path's model must have the same period and order.")
    sigmas, means = np.array([m.sigma for m in models]), np.array([m.mean for m in models])
    lags, unexplained = np.empty((len(models), order)), np.empty((len(models), order, order))
    for i, model in enumerate(models):
        mixture = model.mixture(n)
        reach, variance = stationary_lags(model.phi_table, sigmas[i], *mixture, before)
        noise = NoiseFilter(mixture, n, 0)
        lags[i] = reach @ noise.colour_backwards(normals[i], paths[i])
        unexplained[i] = variance - reach @ noise.state_covariance() @ reach.T
    lags += (_root(unexplained) * normals[:, None, n:]).sum(axis=2)
    for i, model in enumerate(models):
        own = slice(i, i + 1)
        _autoregress(model.phi_table, sigmas[i], means[i], seasons, lags[own], paths[own])
    first = 0
    for transform, alike in groupby(model.transform for model in models):
        run = paths[first : first + len(list(alike))]
        run[:], first = transform.invert_finite(run), first + len(run)


def _root(covariance: Floats) -> Floats:
    """A square root of each matrix, that copes with lags that the noise all but determines."""
    if not np.isfinite(covariance).all():
        raise ill_conditioned()
    scale = np.sqrt(np.maximum(covariance.diagonal(0, -2, -1), np.finfo(float).tiny))[..., None]
    values, vectors = np.linalg.eigh(covariance / (scale * scale.swapaxes(-2, -1)))
    return np.ascontiguousarray(scale * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :])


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
def _lags(reach: Floats, state: Floats, root: Floats, normals: Floats) -> Floats:
    """Each path's values before its start, the latest first. BLAS would round by the batch."""
    order = len(root)
    lags = np.zeros((len(normals), order))
    for path in range(len(normals)):
        for k in range(order):
            for j in range(reach.shape[1]):
                lags[path, k] += reach[k, j] * state[j, path]
            for i in range(order):
                lags[path, k] += root[k, i] * normals[path, normals.shape[1] - order + i]
    return lags


@kernel
def _autoregress(
    phi: Floats, sigma: Floats, mean: Floats, seasons: Ints, lags: Floats, paths: Floats
) -> None:
    """Turn `paths` from noise into values."""
    order, n = phi.shape[1], seasons.size
    x = np.empty(order + n + 1)  # a spare, then the lags, then the path
    for path in range(paths.shape[0]):
        for k in range(order):
            x[order - k] = lags[path, k]
        latest = x[order]
        for t in range(n):
            s = seasons[t]
            value = sigma[s] * paths[path, t]
            for k in range(1, order):
                value += phi[s, k] * x[order + t - k]
            latest = value + phi[s, 0] * latest if order else value
            if order > 1:
                x[order + t + 1] = latest
            paths[path, t] = latest + mean[s]
