"""The Gram matrix of a layout's columns under the inverse of the noise's covariance, Γ."""

from typing import NamedTuple

import numpy as np

from pfar_engine.likelihood.gram_layout import GramLayout
from pfar_engine.likelihood.noise.filters import StoredFilter, padded_width, whitened_gram
from pfar_engine.numerics.arrays import Floats, Ints, kernel
from pfar_engine.numerics.mixture import Mixture

_MOST_WHITENED_UNITS = 48  # with more, reading them from Γ⁻¹ is quicker
_MOST_HELD_NUMBERS = 2**23  # which takes all the rows at once


class WhitenedLayout(NamedTuple):
    gram: Floats
    log_determinant: float
    state: Floats  # (columns, terms): the filter's last, after running backwards in time
    state_covariance: Floats


def whiten_layout(layout: GramLayout, mixture: Mixture) -> WhitenedLayout:
    held = layout.steps * (layout.first_unit + 2 * mixture.decay.size)
    if layout.touched.size > _MOST_WHITENED_UNITS and held <= _MOST_HELD_NUMBERS:
        return _with_units_from_inverse(layout, mixture)
    gram, noise = whitened_gram(
        mixture,
        layout.steps,
        layout.columns,
        lambda first, stop: layout.rows(layout.columns, first, stop),
    )
    state = noise.state[:, : layout.columns].T.copy()
    return WhitenedLayout(gram, noise.log_determinant, state, noise.state_covariance())


def _with_units_from_inverse(layout: GramLayout, mixture: Mixture) -> WhitenedLayout:
    """The whitened layout, with the unit columns' entries read from Γ⁻¹.

    A unit column only picks a row: of Γ⁻¹ times the other columns, or of Γ⁻¹ itself.
    """
    dense, terms, n = layout.first_unit, mixture.decay.size, layout.steps
    noise, steps = StoredFilter(mixture, n), layout.touched - layout.order
    rows = layout.rows(dense, 0, n)
    state = noise.whiten(rows)
    # Pulled back, these give Γ⁻¹ columns, Γ⁻¹'s first row, and each unit's last state.
    solved = np.zeros((n, padded_width(dense + 1 + terms)))
    solved[:, :dense], solved[0, dense] = rows[::-1, :dense], 1.0
    noise.pull_back(solved, np.eye(terms, solved.shape[1], dense + 1))
    picked, gram = solved[steps], np.empty((layout.columns,) * 2)
    gram[:dense, :dense] = (rows.T @ rows)[:dense, :dense]
    gram[dense:, :dense], gram[:dense, dense:] = picked[:, :dense], picked[:, :dense].T
    gram[dense:, dense:] = _inverse_entries(solved[:, dense].copy(), steps)
    states = np.concatenate((state[:, :dense].T, picked[:, dense + 1 : dense + 1 + terms]))
    states = np.ascontiguousarray(states)
    return WhitenedLayout(gram, noise.log_determinant, states, noise.state_covariance)


@kernel
def _inverse_entries(predictor: Floats, steps: Ints) -> Floats:
    """Γ⁻¹ at these ascending steps, from its first row over that row's root (Gohberg and Semencul).

    Each diagonal is a running sum, which is carried from one entry to the next.
    """
    n, entries = predictor.size, np.empty((steps.size, steps.size))
    mirrored, sums, done = np.zeros(n), np.zeros(n), np.zeros(n, np.int64)
    for k in range(1, n):
        mirrored[k] = predictor[n - k]
    for i in range(steps.size):
        for j in range(i, steps.size):
            apart, stop = np.uint64(steps[j] - steps[i]), np.uint64(steps[i] + 1)
            total = sums[apart]
            for k in range(np.uint64(done[apart]), stop):  # unsigned, so that it vectorises
                total += predictor[k] * predictor[k + apart] - mirrored[k] * mirrored[k + apart]
            entries[i, j] = entries[j, i] = sums[apart] = total
            done[apart] = stop
    return entries
