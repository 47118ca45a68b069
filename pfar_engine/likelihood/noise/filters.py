"""Whitening and colouring of fGn in O(n · terms), by a Chandrasekhar recursion.

The gains do not depend on the data, so one set serves any number of columns. They are made a
block at a time, which bounds memory.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pfar_engine.likelihood.noise.lanes import (
    filter_lanes,
    step_column,
    step_four_columns,
    step_gains,
    transposed_lanes,
)
from pfar_engine.numerics.arrays import Floats, compact, kernel
from pfar_engine.numerics.mixture import Mixture
from pfar_engine.numerics.vectors import LANES, aligned_zeros

_BLOCK = 2048
_WHITEN, _COLOUR, _TRANSPOSE = range(3)


def padded_width(columns: int) -> int:
    """The filters take whole groups of lanes. Fill the spare columns with zeros."""
    return -(-columns // LANES) * LANES


class NoiseFilter:
    """One pass over n steps of noise, with rows of `padded_width(columns)`."""

    def __init__(self, mixture: Mixture, n: int, columns: int) -> None:
        self._mixture, self._n = mixture, n
        self._terms = _starting_terms(*mixture)
        self._variance = 1.0
        self._gain = self.deviation = np.empty(0)  # the present block's
        self.log_determinant = 0.0
        # Its rows sum to each column's prediction of the next step.
        self.state = np.zeros((mixture.decay.size, padded_width(columns)))

    def blocks(self) -> Iterator[tuple[int, int]]:
        """Each block's first step and stop. Pass its rows to `whiten` or `colour`, once."""
        for first in range(0, self._n, _BLOCK):
            stop = min(first + _BLOCK, self._n)
            self._gain, self.deviation, self._variance, log_determinant = _advance_gains(
                self._terms, self._mixture.decay.size, self._variance, stop - first
            )
            self.log_determinant += log_determinant
            yield first, stop

    def whiten(self, rows: Floats) -> None:
        _filter(self._mixture.decay, self._gain, self.deviation, self.state, rows, _WHITEN)

    def colour(self, rows: Floats) -> None:
        _filter(self._mixture.decay, self._gain, self.deviation, self.state, rows, _COLOUR)

    def colour_backwards(self, normals: Floats, path: Floats) -> Floats:
        """The whole pass for one column, from the end of `path` to its start. Returns its state."""
        state, self._variance = _colour_alone(self._terms, normals, path)
        return state[: self._mixture.decay.size]

    def narrow_gram(self, rows: Callable[[int, int], Floats]) -> Floats:
        """The Gram matrix of four whitened columns, in one pass.

        The general filter would waste half its lanes on four columns.
        """
        terms, width = self._mixture.decay.size, self._terms.size // 3
        gram, states = np.zeros((4, 4)), aligned_zeros(4 * width)
        for first in range(0, self._n, _BLOCK):
            block = rows(first, min(first + _BLOCK, self._n))
            self._variance, log_determinant = _whiten_four(
                self._terms, self._variance, states, block, gram
            )
            self.log_determinant += log_determinant
        self.state[:, :4] = states.reshape(4, width).T[:terms]
        return gram

    def state_covariance(self) -> Floats:
        """The covariance of a column of `state` after the last block, were that column fGn."""
        decay = self._mixture.decay
        covariance, is_sound = _closed_covariance(decay, self._n, self._terms, self._variance)
        if is_sound:
            return covariance
        covariance, again = np.zeros(covariance.shape), NoiseFilter(self._mixture, self._n, 0)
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
            self._gain[first:stop], self._deviation[first:stop] = noise._gain, noise.deviation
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
    if 0 < columns <= 4:
        gram = noise.narrow_gram(rows)
    else:
        gram = np.zeros((padded_width(columns),) * 2)
        for first, stop in noise.blocks():
            block = rows(first, stop)
            noise.whiten(block)
            gram += block.T @ block
    return Whitened(np.ascontiguousarray(gram[:columns, :columns]), noise)


@kernel
@compact
def _starting_terms(weight: Floats, decay: Floats) -> Floats:
    """The recursion's vectors, as `step_gains` takes them."""
    width = (decay.size + LANES - 1) // LANES * LANES
    terms = aligned_zeros(3 * width)
    for j in range(decay.size):
        terms[j] = decay[j]
        terms[width + j] = terms[2 * width + j] = weight[j]
    return terms


@kernel
@compact
def _starting_sums(terms: Floats) -> tuple[float, Floats]:
    """Σ backward, and the sums of a step. From those the next Σ backward needs no loop."""
    width, total, sums = terms.size // 3, 0.0, np.zeros(6)
    for j in range(width):
        total += terms[2 * width + j]
        sums[0] += terms[j] * terms[2 * width + j]
        sums[1] += terms[width + j]
    return total, sums


@kernel
@compact
def _advance_gains(
    terms: Floats, count: int, variance: float, steps: int
) -> tuple[Floats, Floats, float, float]:
    gain, deviation = np.empty((steps + 1, count)), np.empty(steps)  # a row's padding spills over
    total, sums = _starting_sums(terms)
    width, log_determinant, unlogged = terms.size // 3, 0.0, 1.0
    for t in range(steps):
        reflection, deviation[t] = total / variance, np.sqrt(variance)
        total = sums[0] - reflection * sums[1]
        step_gains(terms, width, reflection, (1 / deviation[t],), gain, t * count, sums)
        unlogged *= variance
        if unlogged < 1e-200:
            log_determinant, unlogged = log_determinant + np.log(unlogged), 1.0
        variance *= (1 - reflection) * (1 + reflection)
    return gain[:steps], deviation, variance, log_determinant + np.log(unlogged)


@kernel
def _colour_alone(terms: Floats, normals: Floats, path: Floats) -> tuple[Floats, float]:
    """`_advance_gains` and `_filter` in one loop, with vectors over the terms, not the columns."""
    total, sums = _starting_sums(terms)
    width, variance = terms.size // 3, 1.0
    state = aligned_zeros(width)
    for t in range(path.size):
        reflection, deviation, normal = total / variance, np.sqrt(variance), normals[t]
        path[path.size - 1 - t] = sums[2] + deviation * normal
        total = sums[0] - reflection * sums[1]
        step_column(terms, width, reflection, (normal / deviation,), state, 0, sums)
        variance *= (1 - reflection) * (1 + reflection)
    return state, variance


@kernel
def _whiten_four(
    terms: Floats, variance: float, states: Floats, rows: Floats, gram: Floats
) -> tuple[float, float]:
    """Like `_colour_alone`, but it whitens, and adds to `gram`. Returns variance and log det."""
    total, sums = _starting_sums(terms)
    width, log_determinant, unlogged = terms.size // 3, 0.0, 1.0
    for j in range(states.size):
        sums[2 + j // width] += states[j]
    for t in range(len(rows)):
        precision = 1 / variance
        reflection = total * precision
        total = sums[0] - reflection * sums[1]
        a, b = rows[t, 0] - sums[2], rows[t, 1] - sums[3]
        c, d = rows[t, 2] - sums[4], rows[t, 3] - sums[5]
        shocks = (a * precision, b * precision, c * precision, d * precision)
        step_four_columns(terms, width, reflection, shocks, states, 0, sums)
        for i in range(4):
            gram[i, 0] += shocks[i] * a
            gram[i, 1] += shocks[i] * b
            gram[i, 2] += shocks[i] * c
            gram[i, 3] += shocks[i] * d
        unlogged *= variance
        if unlogged < 1e-200:
            log_determinant, unlogged = log_determinant + np.log(unlogged), 1.0
        variance *= (1 - reflection) * (1 + reflection)
    return variance, log_determinant + np.log(unlogged)


@kernel
@compact
def _filter(
    decay: Floats, gain: Floats, deviation: Floats, state: Floats, rows: Floats, mode: int
) -> None:
    if rows.shape != (deviation.size, state.shape[1]):
        raise ValueError("rows must span the block, in padded_width columns")
    lanes = aligned_zeros(decay.size * LANES)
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
@compact
def _closed_covariance(
    decay: Floats, n: int, terms: Floats, variance: float
) -> tuple[Floats, bool]:
    """The state's covariance after n steps, in closed form, and whether it is sound.

    The form cancels if a term has hardly decayed. One more step would make the covariance P
    decay∘P∘decay + forward², and also P + backward².
    """
    width, covariance, is_sound = terms.size // 3, np.empty((decay.size, decay.size)), True
    for i in range(decay.size):
        is_sound &= n * (1 - decay[i]) > 1e-6
        for j in range(decay.size):
            lost = (1 - decay[i]) + decay[i] * (1 - decay[j])
            change = terms[width + i] * terms[width + j]
            change -= terms[2 * width + i] * terms[2 * width + j]
            covariance[i, j] = change / (variance * lost)
    return covariance, is_sound
