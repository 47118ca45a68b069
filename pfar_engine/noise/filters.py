"""Whitening and colouring of fGn in O(n · terms), by a Chandrasekhar recursion.

The gains do not depend on the data, so one set serves any number of columns. They are made a
block at a time, which bounds memory.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pfar_engine.noise.lanes import LANES, filter_lanes, transposed_lanes
from pfar_engine.noise.mixture import Mixture
from pfar_engine.numerics.arrays import Floats, kernel

_BLOCK = 2048
_WHITEN, _COLOUR, _TRANSPOSE = range(3)


def padded_width(columns: int) -> int:
    """The filters take whole groups of lanes. Fill the spare columns with zeros."""
    return -(-columns // LANES) * LANES


class NoiseFilter:
    """One pass over n steps of noise, with rows of `padded_width(columns)`."""

    def __init__(self, mixture: Mixture, n: int, columns: int) -> None:
        self._mixture, self._n = mixture, n
        self._forward, self._backward = mixture.weight.copy(), mixture.weight.copy()
        self._variance = 1.0
        self._gain = self._deviation = np.empty(0)
        self.log_determinant = 0.0
        # Its rows sum to each column's prediction of the next step.
        self.state = np.zeros((mixture.decay.size, padded_width(columns)))

    def blocks(self) -> Iterator[tuple[int, int]]:
        """Each block's first step and stop. Pass its rows to `whiten` or `colour`, once."""
        for first in range(0, self._n, _BLOCK):
            stop = min(first + _BLOCK, self._n)
            self._gain, self._deviation, self._variance, log_determinant = _advance_gains(
                self._mixture.decay, self._forward, self._backward, self._variance, stop - first
            )
            self.log_determinant += log_determinant
            yield first, stop

    def whiten(self, rows: Floats) -> None:
        _filter(self._mixture.decay, self._gain, self._deviation, self.state, rows, _WHITEN)

    def colour(self, rows: Floats) -> None:
        _filter(self._mixture.decay, self._gain, self._deviation, self.state, rows, _COLOUR)

    def colour_backwards(self, normals: Floats, path: Floats) -> None:
        """The whole pass for a single column, written from the end of `path` to its start."""
        self._variance = _colour_alone(
            self._mixture.decay, self._forward, self._backward, self.state, normals, path
        )

    def state_covariance(self) -> Floats:
        """The covariance of a column of `state` after the last block, were that column fGn."""
        decay = self._mixture.decay
        if decay.size == 0 or self._n * (1 - decay.max()) > 1e-6:
            return _closed_covariance(decay, self._forward, self._backward, self._variance)
        # The closed form cancels when the slowest term has hardly decayed, so add up the gains.
        covariance = np.zeros((decay.size, decay.size))
        again = NoiseFilter(self._mixture, self._n, 0)
        for first, stop in again.blocks():
            ages = self._n - 1 - np.arange(first, stop)
            aged = again._gain * decay ** ages[:, None]
            covariance += aged.T @ aged
        return covariance


class StoredFilter:
    """Whitening with every gain kept, O(n · terms) in memory, for reuse and for gradients."""

    def __init__(self, mixture: Mixture, n: int) -> None:
        noise = NoiseFilter(mixture, n, 0)
        self._decay = mixture.decay
        self._gain, self._deviation = np.empty((n, mixture.decay.size)), np.empty(n)
        for first, stop in noise.blocks():
            self._gain[first:stop], self._deviation[first:stop] = noise._gain, noise._deviation
        self.log_determinant = noise.log_determinant
        self.state_covariance = noise.state_covariance()

    def whiten(self, rows: Floats) -> Floats:
        """Whiten all n rows in place, and return the last state."""
        state = np.zeros((self._decay.size, rows.shape[1]))
        _filter(self._decay, self._gain, self._deviation, state, rows, _WHITEN)
        return state

    def pull_back(self, rows: Floats, by_state: Floats) -> None:
        """Turn a gradient by the whitened rows and the last state into one by the given rows.

        This works in place, on rows in the opposite order to those of `whiten`.
        """
        state, gain, deviation = -by_state, self._gain[::-1], self._deviation[::-1]
        padded = np.zeros((_BLOCK + 1, self._decay.size))
        for first in range(0, len(rows), _BLOCK):
            block = slice(first, first + _BLOCK)
            padded[: len(rows[block])] = gain[block]
            _filter(self._decay, padded, deviation[block].copy(), state, rows[block], _TRANSPOSE)


class Whitened(NamedTuple):
    gram: Floats  # columns' Γ⁻¹ columns, where Γ is the noise's covariance matrix
    noise: NoiseFilter  # after its pass


def whitened_gram(
    mixture: Mixture, n: int, columns: int, rows: Callable[[int, int], Floats]
) -> Whitened:
    """Whiten the matrix whose rows `rows(first, stop)` returns, in an array that is overwritten."""
    noise = NoiseFilter(mixture, n, columns)
    gram = np.zeros((padded_width(columns),) * 2)
    for first, stop in noise.blocks():
        block = rows(first, stop)
        noise.whiten(block)
        gram += block.T @ block
    return Whitened(np.ascontiguousarray(gram[:columns, :columns]), noise)


@kernel
def _advance_gains(
    decay: Floats, forward: Floats, backward: Floats, variance: float, steps: int
) -> tuple[Floats, Floats, float, float]:
    gain, deviation = np.empty((steps, decay.size)), np.empty(steps)
    total, log_determinant, unlogged = 0.0, 0.0, 1.0
    for j in range(decay.size):
        total += backward[j]
    for t in range(steps):
        reflection = total / variance
        deviation[t] = np.sqrt(variance)
        precision = 1 / deviation[t]
        total = 0.0
        for j in range(decay.size):
            ahead, behind = forward[j], decay[j] * backward[j]
            gain[t, j] = ahead * precision
            forward[j] = ahead - reflection * behind
            behind -= reflection * ahead
            backward[j] = behind
            total += behind
        unlogged *= variance
        if unlogged < 1e-200:
            log_determinant, unlogged = log_determinant + np.log(unlogged), 1.0
        variance *= (1 - reflection) * (1 + reflection)
    return gain, deviation, variance, log_determinant + np.log(unlogged)


@kernel
def _colour_alone(
    decay: Floats, forward: Floats, backward: Floats, state: Floats, normals: Floats, path: Floats
) -> float:
    """`_advance_gains` and `_filter` in one loop, vectorised over the terms, not the columns."""
    own, variance, total, prediction = np.zeros(decay.size), 1.0, 0.0, 0.0
    for j in range(decay.size):
        total += backward[j]
    for t in range(path.size):
        reflection, deviation = total / variance, np.sqrt(variance)
        path[path.size - 1 - t] = prediction + deviation * normals[t]
        shock = normals[t] / deviation
        total = prediction = 0.0
        for j in range(decay.size):
            ahead, behind = forward[j], decay[j] * backward[j]
            carried = decay[j] * own[j] + ahead * shock
            own[j], forward[j] = carried, ahead - reflection * behind
            behind -= reflection * ahead
            backward[j] = behind
            total += behind
            prediction += carried
        variance *= (1 - reflection) * (1 + reflection)
    for j in range(decay.size):
        state[j, 0] = own[j]
    return variance


@kernel
def _filter(
    decay: Floats, gain: Floats, deviation: Floats, state: Floats, rows: Floats, mode: int
) -> None:
    if rows.shape != (deviation.size, state.shape[1]):
        raise ValueError("rows must span the block, in padded_width columns")
    # Vector loads are quickest from the start of a cache line.
    buffer = np.empty((decay.size + 1) * LANES)
    offset = -(np.int64(buffer.ctypes.data) // 8) % LANES
    lanes = buffer[offset:]
    for group in range(rows.shape[1] // LANES):
        for j in range(decay.size):
            for c in range(LANES):
                lanes[j * LANES + c] = state[j, group * LANES + c]
        if mode == _TRANSPOSE:
            transposed_lanes(decay, gain, deviation, lanes, rows, group, False)
        else:
            filter_lanes(decay, gain, deviation, lanes, rows, group, mode == _COLOUR)
        for j in range(decay.size):
            for c in range(LANES):
                state[j, group * LANES + c] = lanes[j * LANES + c]


@kernel
def _closed_covariance(decay: Floats, forward: Floats, backward: Floats, variance: float) -> Floats:
    """One more step would make it decay∘P∘decay + forward², and also P + backward²."""
    covariance = np.empty((decay.size, decay.size))
    for i in range(decay.size):
        for j in range(decay.size):
            lost = (1 - decay[i]) + decay[i] * (1 - decay[j])
            change = forward[i] * forward[j] - backward[i] * backward[j]
            covariance[i, j] = change / (variance * lost)
    return covariance
