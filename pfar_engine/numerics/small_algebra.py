"""Factorisations for use inside kernels, where a matrix that is not definite must give NaN."""

import numpy as np

from pfar_engine.numerics.arrays import Floats, Ints, compact, kernel
from pfar_engine.numerics.vectors import LANES, combine_wide_rows


@kernel
@compact
def combine_rows(
    target: Floats,
    row: int,
    start: int,
    stop: int,
    source: Floats,
    rows: Ints,
    factors: Floats,
    first: int,
    last: int,
) -> None:
    """`combine_wide_rows`, at any width."""
    if stop >= LANES:
        combine_wide_rows(target, row, start, stop, source, rows, factors, first, last)
        return
    for j in range(start, stop):
        total, k = 0.0, first
        while k < last:
            total += factors[k] * source[rows[k], j]
            k += 1
        target[row, j] = total


@kernel
@compact
def inverse_root(matrix: Floats) -> tuple[Floats, float]:
    """The lower triangular R with R'R = matrix⁻¹, and log det(matrix)."""
    size = matrix.shape[0]
    upper, root = np.empty((size + 1, size)), np.zeros((size, size))  # the spare row holds sums
    rows, factors = np.empty(size, np.int64), np.empty(size)
    log_determinant = 0.0
    for i in range(size):
        rows[i] = i
        for k in range(i):
            factors[k] = upper[k, i]
        combine_rows(upper, size, i, size, upper, rows, factors, 0, i)
        pivot = matrix[i, i] - upper[size, i]
        log_determinant += np.log(pivot)
        diagonal = 1 / np.sqrt(pivot)
        for j in range(i + 1, size):
            upper[i, j] = (matrix[j, i] - upper[size, j]) * diagonal
        for k in range(i):
            factors[k] *= -diagonal
        combine_rows(root, i, 0, i, root, rows, factors, 0, i)
        root[i, i] = diagonal
    return root, log_determinant


@kernel
@compact
def multiply(left: Floats, right: Floats, result: Floats) -> None:
    """result = left @ right, for the smallest matrices. `result` is neither of the others."""
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            result[i, j] = 0.0
        for k in range(left.shape[1]):
            factor = left[i, k]
            if factor != 0:
                for j in range(right.shape[1]):
                    result[i, j] += factor * right[k, j]


@kernel
@compact
def product(left: Floats, right: Floats) -> Floats:
    """left @ right, skipping the zeros of `left`. Quicker than BLAS at these sizes."""
    result = np.empty((left.shape[0], right.shape[1]))
    if left.shape[1] < LANES or right.shape[1] < LANES:
        multiply(left, right, result)
        return result
    rows, factors = np.empty(left.shape[1], np.int64), np.empty(left.shape[1])
    for i in range(left.shape[0]):
        count = 0
        for k in range(left.shape[1]):
            rows[count], factors[count] = k, left[i, k]
            count += left[i, k] != 0
        combine_wide_rows(result, i, 0, right.shape[1], right, rows, factors, 0, count)
    return result


@kernel
@compact
def transposed(matrix: Floats) -> Floats:
    """A contiguous transpose, so that each kernel is compiled for one memory layout."""
    result = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[j, i] = matrix[i, j]
    return result


@kernel
@compact
def add_to(target: Floats, factor: float, addend: Floats) -> None:
    """target += factor * addend."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += factor * addend[i, j]
