"""Factorisations for use inside kernels, where a matrix that is not definite must give NaN."""

import numpy as np

from pfar_engine.numerics.arrays import Floats, kernel


@kernel
def inverse_root(matrix: Floats) -> tuple[Floats, float]:
    """The lower triangular R with R'R = matrix⁻¹, and log det(matrix)."""
    size = matrix.shape[0]
    lower = np.zeros((size, size))
    root = np.zeros((size, size))
    log_determinant = 0.0
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            lower[i, j] = np.sqrt(rest) if i == j else rest / lower[j, j]
        log_determinant += 2 * np.log(lower[i, i])
        root[i, i] = 1 / lower[i, i]
        for k in range(i):
            factor = lower[i, k] * root[i, i]
            for j in range(k + 1):
                root[i, j] -= factor * root[k, j]
    return root, log_determinant


@kernel
def product(left: Floats, right: Floats) -> Floats:
    """left @ right, skipping the zeros of `left`. Quicker than BLAS at these sizes."""
    result = np.zeros((left.shape[0], right.shape[1]))
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            factor = left[i, k]
            if factor != 0:
                for j in range(right.shape[1]):
                    result[i, j] += factor * right[k, j]
    return result


@kernel
def transposed(matrix: Floats) -> Floats:
    """A contiguous transpose, so that each kernel is compiled for one memory layout."""
    result = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            result[j, i] = matrix[i, j]
    return result


@kernel
def add_to(target: Floats, factor: float, addend: Floats) -> None:
    """target += factor * addend."""
    for i in range(target.shape[0]):
        for j in range(target.shape[1]):
            target[i, j] += factor * addend[i, j]
