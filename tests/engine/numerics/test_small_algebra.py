import numpy as np
import pytest

from pfar_engine.numerics.small_algebra import inverse_root
from pfar_engine.numerics.stationarity import log_root, log_root_above


@pytest.mark.parametrize("size", [0, 1, 7, 8, 9, 31, 32, 33, 40, 73])
def test_inverse_root_matches_lapack_at_every_vector_boundary(size):
    factor = np.random.default_rng(size).normal(size=(size, size + 3))
    matrix = factor @ factor.T
    root, log_determinant = inverse_root(matrix)
    assert root == pytest.approx(np.linalg.inv(np.linalg.cholesky(matrix)), abs=1e-9)
    assert log_determinant == pytest.approx(np.linalg.slogdet(matrix)[1])


def test_a_matrix_that_is_not_definite_has_no_determinant():
    assert np.isnan(inverse_root(np.diag([1.0] * 9 + [-1.0]))[1])


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_root_is_a_bound_that_falls_on_the_same_side(seed):
    rng = np.random.default_rng(seed)
    phi = rng.normal(0, 0.6, (rng.integers(1, 6), rng.integers(1, 5)))
    cycle = np.eye(phi.shape[1])
    for row in phi:
        cycle = np.vstack([row, np.eye(row.size)[:-1]]) @ cycle
    root = np.log(abs(np.linalg.eigvals(cycle)).max()) / len(phi)
    assert log_root(phi) == pytest.approx(root, abs=1e-9)
    assert root - 1e-9 <= log_root_above(phi, root + 0.1) < root + 0.1
    assert log_root_above(phi, root - 0.1) == log_root(phi)
