"""A Kalman filter for any pattern of gaps and seasons, in O(n · terms²).

The state is the mixture's terms z, then the last p values (at least one). Formally
ε(t) = Σ z + u and z ← decay∘z + η, with Var u = 1, Cov(η, u) = weight and Var η = 0. That is no
real covariance matrix, but it gives the values their true covariances, which is all that counts.
"""

from typing import NamedTuple

import numpy as np

from pfar_engine.likelihood.start import stationary_lags
from pfar_engine.noise.mixture import Mixture
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel


class System(NamedTuple):
    phi: Floats  # (period, lags), with at least one lag
    sigma: Floats
    weight: Floats
    decay: Floats

    @classmethod
    def of(cls, phi: Floats, sigma: Floats, mixture: Mixture) -> "System":
        return cls(phi if phi.shape[1] else np.zeros((sigma.size, 1)), sigma, *mixture)

    def season_before(self, season: int) -> int:
        return (int(season) - 1) % self.sigma.size

    def stationary_covariance(self, first_season: int) -> Floats:
        """The state's covariance before a record that starts in `first_season`."""
        reach, variance = stationary_lags(*self, self.season_before(first_season))
        terms = self.decay.size
        covariance = np.zeros((terms + len(variance),) * 2)
        covariance[terms:, terms:] = variance
        covariance[terms:, :terms] = reach * self.weight
        covariance[:terms, terms:] = covariance[terms:, :terms].T
        return covariance


class Trace(NamedTuple):
    """What each step saw before its own value. The last two are empty unless asked for."""

    prediction: Floats  # (n, columns)
    variance: Floats  # (n,)
    link: Floats  # (n, state): the state's covariance with the step's value
    lag_links: Floats  # (uncertain lags, state): its covariance with each lag that was not seen


def run(
    system: System,
    seasons: Ints,
    observed: Bools,
    columns: Floats,
    states: Floats,
    covariance: Floats,
    *,
    keep_links: bool = False,
    lag_means: Floats | None = None,
) -> Trace:
    """Filter the columns (n, c), advancing `states` (c, state) and `covariance` in place.

    `lag_means` (n, lags, c), if given, receives each step's lags, for the gradient's sake.
    """
    n, size, lags = seasons.size, covariance.shape[0], system.phi.shape[1]
    unseen = 0 if lag_means is None else lags * (n - np.count_nonzero(observed) + lags)
    trace = Trace(
        np.empty(columns.shape),
        np.empty(n),
        np.empty((n if keep_links else 0, size)),
        np.empty((unseen, size)),
    )
    if lag_means is None:
        lag_means = np.empty((0, 0, 0))
    advance(*system, seasons, observed, columns, states, covariance, *trace, lag_means)
    return trace


@kernel
def transition(phi: Floats, sigma: float, decay: Floats, state: Floats) -> float:
    """Advance one state vector in place, with no new noise. Returns its newest value."""
    terms = decay.size
    newest = 0.0
    for j in range(terms):
        newest += state[j]
        state[j] *= decay[j]
    newest *= sigma
    for k in range(phi.size - 1, -1, -1):
        newest += phi[k] * state[terms + k]
        if k:
            state[terms + k] = state[terms + k - 1]
    state[terms] = newest
    return newest


@kernel
def advance(
    phi: Floats,
    sigma: Floats,
    weight: Floats,
    decay: Floats,
    seasons: Ints,
    observed: Bools,
    columns: Floats,
    states: Floats,
    covariance: Floats,
    prediction: Floats,
    variance: Floats,
    links: Floats,
    lag_links: Floats,
    lag_means: Floats,
) -> None:
    """`run`, for other kernels: it fills the arrays of a `Trace`."""
    terms, lags = decay.size, phi.shape[1]
    size = terms + lags
    # Only the top-left block is large. It is kept apart, with its row sums, for one pass a step.
    among, sums = np.empty((terms, terms)), np.zeros(terms)
    across = np.empty((lags, size))
    for i in range(terms):
        for j in range(terms):
            among[i, j] = covariance[i, j]
            sums[j] += among[i, j]
    for k in range(lags):
        for j in range(size):
            across[k, j] = covariance[terms + k, j]
    link, state_sums = np.empty(size), np.zeros(len(states))
    for c in range(len(states)):
        for j in range(terms):
            state_sums[c] += states[c, j]
    stored = 0
    for t in range(seasons.size):
        row, noise = phi[seasons[t]], sigma[seasons[t]]
        for j in range(terms):
            link[j] = noise * sums[j]
        for k in range(lags):
            total = 0.0
            for j in range(terms):
                total += across[k, j]
            link[terms + k] = noise * total
        for k in range(lags):
            for j in range(size):
                link[j] += row[k] * across[k, j]
        spread = transition(row, noise, decay, link) + noise * noise
        link[terms] = spread
        for j in range(terms):
            link[j] += noise * weight[j]

        for k in range(lags):
            transition(row, noise, decay, across[k])
            if lag_means.size and (t <= k or not observed[t - 1 - k]):
                for j in range(size):
                    lag_links[stored, j] = across[k, j]
                stored += 1
        for k in range(lags - 1, 0, -1):
            for j in range(size):
                across[k, j] = across[k - 1, j]
        for j in range(size):
            across[0, j] = link[j]

        variance[t] = spread
        if links.size:
            for j in range(size):
                links[t, j] = link[j]
        precision = 1 / spread if observed[t] else 0.0
        for c in range(columns.shape[1]):
            expected = noise * state_sums[c]
            for k in range(lags):
                expected += row[k] * states[c, terms + k]
                if lag_means.size:
                    lag_means[t, k, c] = states[c, terms + k]
            prediction[t, c] = expected
            error = (columns[t, c] - expected) * precision if observed[t] else 0.0
            for k in range(lags - 1, 0, -1):
                states[c, terms + k] = states[c, terms + k - 1] + link[terms + k] * error
            states[c, terms] = expected + spread * error
            total = 0.0
            for j in range(terms):
                entry = decay[j] * states[c, j] + link[j] * error
                states[c, j] = entry
                total += entry
            state_sums[c] = total
        for k in range(lags):
            share = link[terms + k] * precision
            for j in range(size):
                across[k, j] -= share * link[j]
        if observed[t]:
            # What has been seen is known exactly; rounding would otherwise grow with phi.
            for j in range(size):
                across[0, j] = 0.0
            for k in range(lags):
                across[k, terms] = 0.0
        _update_block(among, decay, link, precision, sums)
    for i in range(terms):
        for j in range(terms):
            covariance[i, j] = among[i, j]
    for k in range(lags):
        for j in range(size):
            covariance[terms + k, j] = covariance[j, terms + k] = across[k, j]


@kernel
def _update_block(
    block: Floats, decay: Floats, link: Floats, precision: float, sums: Floats
) -> None:
    """block ← decay∘block∘decay − precision · link link', and its row sums."""
    for i in range(decay.size):
        kept, share, total = decay[i], precision * link[i], 0.0
        for j in range(decay.size):
            entry = kept * decay[j] * block[i, j] - share * link[j]
            block[i, j] = entry
            total += entry
        sums[i] = total
