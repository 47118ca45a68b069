"""A Kalman filter for any pattern of gaps and seasons, in O(n · terms²).

The state is the mixture's terms z, then the last p values (at least one). Formally
ε(t) = Σ z + u and z ← decay∘z + η, with Var u = 1, Cov(η, u) = weight and Var η = 0. That is no
real covariance matrix, but it gives the values their true covariances, which is all that counts.
"""

from typing import NamedTuple

import numpy as np

from pfar_engine.likelihood.blocks import advance_block
from pfar_engine.likelihood.start import stationary_lags
from pfar_engine.numerics.arrays import Bools, Floats, Ints, kernel
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.numerics.vectors import LANES, aligned_zeros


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
    terms, lags, count = decay.size, phi.shape[1], len(states)
    size, width = terms + lags, (terms + count + LANES - 1) // LANES * LANES
    # The terms' rows of the covariance and the states go in one block, with its column sums.
    block, sums = aligned_zeros(terms * width), aligned_zeros(width)
    kept, pulls = aligned_zeros(width), aligned_zeros(width)
    across, recent, link = np.empty((lags, size)), np.empty((lags, count)), np.empty(size)
    for j in range(terms + count):
        kept[j] = decay[j] if j < terms else 1.0
        for i in range(terms):
            block[i * width + j] = covariance[i, j] if j < terms else states[j - terms, i]
            sums[j] += block[i * width + j]
    for k in range(lags):
        for j in range(size):
            across[k, j] = covariance[terms + k, j]
        for c in range(count):
            recent[k, c] = states[c, terms + k]
    stored = seen = 0  # `seen` counts the values observed in a row; `lags` of them make `across` 0
    for t in range(seasons.size):
        s, noise = seasons[t], sigma[seasons[t]]
        if seen < lags or not observed[t]:
            _move_lags(phi[s], noise, weight, decay, sums, across, link)
            for k in range(lags if lag_means.size else 0):
                if t <= k or not observed[t - 1 - k]:
                    for j in range(size):
                        lag_links[stored, j] = across[k, j]
                    stored += 1
            _shift_lags(across, link, observed[t])
        else:
            total = 1.0
            for j in range(terms):
                total += sums[j]
                link[j] = noise * (decay[j] * sums[j] + weight[j])
            for k in range(lags):
                link[terms + k] = 0.0 if k else noise * noise * total
        seen = seen + 1 if observed[t] else 0
        variance[t] = link[terms]
        for j in range(size if links.size else 0):
            links[t, j] = link[j]

        precision = 1 / link[terms] if observed[t] else 0.0
        for j in range(terms):
            pulls[j] = -precision * link[j]
        for c in range(count):
            expected = noise * sums[terms + c]
            for k in range(lags):
                expected += phi[s, k] * recent[k, c]
                if lag_means.size:
                    lag_means[t, k, c] = recent[k, c]
            prediction[t, c] = expected
            pull = (columns[t, c] - expected) * precision if observed[t] else 0.0
            for k in range(lags - 1, 0, -1):
                recent[k, c] = recent[k - 1, c] + link[terms + k] * pull
            recent[0, c], pulls[terms + c] = expected + link[terms] * pull, pull
        advance_block(block, terms, kept, link, pulls, sums)
    for i in range(terms):
        for j in range(terms):
            covariance[i, j] = block[i * width + j]
        for c in range(count):
            states[c, i] = block[i * width + terms + c]
    for k in range(lags):
        for j in range(size):
            covariance[terms + k, j] = covariance[j, terms + k] = across[k, j]
        for c in range(count):
            states[c, terms + k] = recent[k, c]


@kernel
def _move_lags(
    phi: Floats,
    sigma: float,
    weight: Floats,
    decay: Floats,
    sums: Floats,
    across: Floats,
    link: Floats,
) -> None:
    """Fill `link`, and advance each lag's covariances with the state by a step."""
    terms = decay.size
    for j in range(terms):
        link[j] = sigma * sums[j]
    for k in range(phi.size):
        total = 0.0
        for j in range(terms):
            total += across[k, j]
        link[terms + k] = sigma * total
    for k in range(phi.size):
        for j in range(link.size):
            link[j] += phi[k] * across[k, j]
        transition(phi, sigma, decay, across[k])
    link[terms] = transition(phi, sigma, decay, link) + sigma * sigma
    for j in range(terms):
        link[j] += sigma * weight[j]


@kernel
def _shift_lags(across: Floats, link: Floats, observed: bool) -> None:
    """Make the step's value the latest lag, and learn from it if it is observed."""
    newest = link.size - len(across)
    for k in range(len(across) - 1, 0, -1):
        share = link[newest + k] / link[newest] if observed else 0.0
        for j in range(link.size):
            across[k, j] = across[k - 1, j] - share * link[j]
        if observed:  # what has been seen is known exactly; rounding would otherwise grow with phi
            across[k, newest] = 0.0
    for j in range(link.size):
        across[0, j] = 0.0 if observed else link[j]
