"""The exact distribution of future values of x, given all that was observed before."""

import numpy as np

from pfar_engine.likelihood import censored, kalman
from pfar_engine.likelihood.density import anomalies, ill_conditioned, system_of
from pfar_engine.model import Model
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel
from pfar_engine.series import Series


class Outlook:
    """Predictions from each origin (a count of past steps, ascending), at leads 1 to `horizon`.

    `mean` and `deviation` have shape (origins, horizon), on the transformed scale.
    """

    def __init__(self, model: Model, series: Series, origins: Ints, horizon: int) -> None:
        seasons = series.calendar.seasons(len(series) + horizon)
        self._system = system_of(model, seasons.size)
        self._covariance = self._system.stationary_covariance(seasons[0])
        self._states = np.zeros((1, len(self._covariance)))
        self._future = seasons[origins[-1] : origins[-1] + horizon]
        levels = model.levels(series.calendar, seasons.size)
        self._levels = levels[origins[-1] :]
        dry = model.transform.dry_steps(series)
        mean, variance = _look_ahead(
            *self._system, seasons, series.observed & ~dry, dry, anomalies(model, series)[:, None],
            self._states, self._covariance, origins, horizon,
        )  # fmt: skip
        if not (np.isfinite(mean).all() and (variance > 0).all()):
            raise ill_conditioned()
        self.mean = mean + levels[origins[:, None] + np.arange(horizon)]
        self.deviation = np.sqrt(variance)

    def paths(self, normals: Floats) -> Floats:
        """Paths from the last origin whose standardised one-step errors are `normals`."""
        seasons = self._future[: normals.shape[1]]
        x = colour(self._system, seasons, self._states[0], self._covariance.copy(), normals)
        paths: Floats = x + self._levels[: seasons.size]
        return paths


def colour(
    system: kalman.System, seasons: Ints, state: Floats, covariance: Floats, normals: Floats
) -> Floats:
    """Paths (paths, n) of x from this state. `covariance` is overwritten."""
    paths, states = np.empty(normals.shape), np.tile(state, (len(normals), 1))
    for first in range(0, seasons.size, 2**14):
        block = slice(first, first + 2**14)
        steps = seasons[block].size
        trace = kalman.run(
            system, seasons[block], np.ones(steps, dtype=np.bool_), np.empty((steps, 0)),
            states[:0], covariance, keep_links=True,
        )  # fmt: skip
        paths[:, block] = _colour(
            system.phi, system.sigma, system.decay, seasons[block], trace.variance, trace.link,
            states, np.ascontiguousarray(normals[:, block]),
        )  # fmt: skip
    return paths


@kernel
def _colour(
    phi: Floats,
    sigma: Floats,
    decay: Floats,
    seasons: Ints,
    variance: Floats,
    links: Floats,
    states: Floats,
    normals: Floats,
) -> Floats:
    paths, precision = np.empty(normals.shape), 1 / np.sqrt(variance)
    for path in range(normals.shape[0]):
        state = states[path]
        for t in range(seasons.size):
            kalman.transition(phi[seasons[t]], sigma[seasons[t]], decay, state)
            error = normals[path, t] * precision[t]
            for j in range(state.size):
                state[j] += links[t, j] * error
            paths[path, t] = state[decay.size]
    return paths


@kernel
def _look_ahead(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    seasons: Ints,
    observed: Bools,
    dry: Bools,
    x: Floats,
    states: Floats,
    covariance: Floats,
    origins: Ints,
    horizon: int,
) -> tuple[Floats, Floats]:
    """Filter up to each origin in turn, and run on from a copy with nothing observed."""
    mean, variance = np.empty((origins.size, horizon, 1)), np.empty((origins.size, horizon))
    nothing, no_links, no_means = np.zeros(horizon, np.bool_), np.empty((0, 0)), np.empty((0, 0, 0))
    done = 0
    for i in range(origins.size):
        stop = origins[i]
        censored.advance(
            phi, sigma, weight, decay, seasons[done:stop], observed[done:stop], dry[done:stop],
            x[done:stop], states, covariance, np.empty((stop - done, 1)), np.empty(stop - done),
        )  # fmt: skip
        kalman.advance(
            phi, sigma, weight, decay, seasons[stop : stop + horizon], nothing, mean[i],
            states.copy(), covariance.copy(), mean[i], variance[i], no_links, no_links, no_means,
        )  # fmt: skip
        done = stop
    return mean.reshape(variance.shape), variance
