"""The exogenous part of a series, due to its covariates. It adds to the part due to the noise."""

from collections.abc import Callable

import numpy as np
import scipy  # loads `sparse` on first use, which spares every command's start

from pfar_engine.likelihood.density import ill_conditioned
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel


class ExogenousPart:
    """The exogenous part of a series, in state-space form.

    state(t) = step[s] · state(t−1) + entry[s] · u(t), where the state is that part's last `lags`
    values, then z. `start` is the state's covariance before the first of `seasons`.
    """

    def __init__(self, model: Model, seasons: Ints) -> None:
        self.lags, self._seasons = max(model.order, 1), seasons
        beta, gamma, self._persistence, self._noise = model.dynamics
        lags, period, count = self.lags, *beta.shape
        self._step = np.zeros((period, lags + count, lags + count))
        self._step[:, 0, : model.order], self._step[:, 0, lags:] = model.phi_table, beta
        self._step[:, 1:lags, : lags - 1] = np.eye(lags - 1)
        self._step[:, lags:, lags:] = self._persistence
        self._entry = np.zeros((period, lags + count, count))
        self._entry[:, 0], self._entry[:, lags:] = gamma, np.eye(count)
        self.start = self._stationary()

    def _stationary(self) -> Floats:
        """One cycle's variance, summed over all cycles by doubling."""
        period, size, _ = self._step.shape
        added = self._entry @ self._noise @ self._entry.swapaxes(1, 2)
        cycle, variance = np.eye(size), np.zeros((size, size))
        with np.errstate(all="ignore"):
            for season in (self._seasons[0] + np.arange(period)) % period:
                step = self._step[season]
                cycle, variance = step @ cycle, step @ variance @ step.T + added[season]
            for _ in range(64):
                if not np.abs(cycle).max() > 1e-14:
                    break
                variance, cycle = variance + cycle @ variance @ cycle.T, cycle @ cycle
        if not np.isfinite(variance).all():
            raise ill_conditioned()
        return variance

    def run(self, start: Floats, innovations: Floats) -> Floats:
        """The states (1 + n, size), from `start`, under u (n, covariates)."""
        return _run(
            self._step, self._entry, self._seasons, start, np.ascontiguousarray(innovations)
        )

    def sampler(self, z: Floats) -> Callable[[np.random.Generator | None], tuple[Floats, Floats]]:
        """A function that draws the states and u, given the values of z that are not NaN. Without
        a generator it gives their means."""
        seen = np.flatnonzero(~np.isnan(z).all(axis=1))
        known = z[: seen[-1] + 1] if seen.size else z[:0]
        adjust = self._adjuster(~np.isnan(known)) if seen.size else None
        start_root, roots = _root(self.start), _root(self._noise)

        def draw(rng: np.random.Generator | None) -> tuple[Floats, Floats]:
            start, u = np.zeros(len(self.start)), np.zeros((self._seasons.size, z.shape[1]))
            if rng is not None:
                start = start_root @ rng.standard_normal(start.size)
                u = _coloured(roots, self._seasons, rng.standard_normal(u.shape))
            states = self.run(start, u)
            if adjust is None:
                return states, u
            moved, change = adjust(known - states[1 : len(known) + 1, self.lags :])
            u[: len(known)] += change
            return self.run(start + moved, u), u

        return draw

    def _adjuster(self, seen: Bools) -> Callable[[Floats], tuple[Floats, Floats]]:
        """The likeliest changes of the start and of u that move z by given amounts where `seen`.

        They minimise a sum of squares in which each step meets only the one before.
        """
        (n, count), lags, sparse = seen.shape, self.lags, scipy.sparse
        seasons, variance = self._seasons[:n], self.start[lags:, lags:]
        carried = _block_diagonal(self._persistence[seasons])
        to_innovations = sparse.eye(n * count, (n + 1) * count, count) - sparse.hstack(
            [carried, sparse.csr_array((n * count, count))]
        )
        to_start = sparse.eye(count, (n + 1) * count)
        start_precision = _precision(variance)
        normal = (
            to_innovations.T @ _block_diagonal(_precision(self._noise)[seasons]) @ to_innovations
        )
        normal = sparse.csc_array(
            normal + to_start.T @ sparse.csr_array(start_precision) @ to_start
        )
        free = np.append(np.ones(count, dtype=np.bool_), ~seen)
        solver, given = scipy.sparse.linalg.splu(normal[free][:, free]), normal[free][:, ~free]

        def adjust(wanted: Floats) -> tuple[Floats, Floats]:
            moves = np.append(np.zeros(count), wanted)
            moves[free] = -solver.solve(given @ moves[~free])
            moved = self.start[:, lags:] @ start_precision @ moves[:count]
            return moved, (to_innovations @ moves).reshape(n, count)

        return adjust


def _coloured(roots: Floats, seasons: Ints, normals: Floats) -> Floats:
    columns = (roots[seasons, :, k] * normals[:, k, None] for k in range(normals.shape[1]))
    return sum(columns, np.zeros(normals.shape))


def _block_diagonal(blocks: Floats) -> "scipy.sparse.bsr_array":
    return scipy.sparse.bsr_array((blocks, np.arange(len(blocks)), np.arange(len(blocks) + 1)))


def _scales(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations, and the correlations, with ones for what does not vary."""
    scale = np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0.0))
    safe = np.where(scale > 0, scale, 1.0)
    correlation = covariance / (safe[..., :, None] * safe[..., None, :])
    return scale, np.where(np.eye(scale.shape[-1], dtype=np.bool_), 1.0, correlation)


def _root(covariance: Floats) -> Floats:
    scale, correlation = _scales(covariance)
    values, vectors = np.linalg.eigh(correlation)
    symmetric = vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :] @ vectors.swapaxes(-1, -2)
    root: Floats = scale[..., :, None] * symmetric
    return root


def _precision(covariance: Floats) -> Floats:
    """The inverse covariance. What does not vary gets a millionth of its covariate's top spread."""
    scale, correlation = _scales(covariance)
    largest = scale.reshape(-1, scale.shape[-1]).max(axis=0)
    scale = np.where(scale > 0, scale, np.where(largest > 0, 1e-6 * largest, 1e-30))
    inverse: Floats = np.linalg.inv(correlation) / (scale[..., :, None] * scale[..., None, :])
    return inverse


@kernel
def _run(step: Floats, entry: Floats, seasons: Ints, start: Floats, innovations: Floats) -> Floats:
    states = np.empty((seasons.size + 1, start.size))
    for i in range(start.size):
        states[0, i] = start[i]
    for t in range(seasons.size):
        s = seasons[t]
        for i in range(start.size):
            total = 0.0
            for j in range(start.size):
                total += step[s, i, j] * states[t, j]
            for k in range(innovations.shape[1]):
                total += entry[s, i, k] * innovations[t, k]
            states[t + 1, i] = total
    return states
