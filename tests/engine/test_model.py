import numpy as np
import pytest

from pfar_engine import Model, PfarError, Series, Transform
from pfar_engine.numerics.stationarity import log_root, pull_within


def test_stationarity_is_judged_over_the_cycle():
    assert Model([1.5, 0.4], 0.3).memory == pytest.approx(-2 / np.log(0.6))
    with pytest.raises(PfarError, match=r"by 1\.2 "):
        Model([1.5, 0.8], 0.3)


@pytest.mark.parametrize("seed", range(20))
def test_the_root_is_the_cycle_matrix_eigenvalue(seed):
    rng = np.random.default_rng(seed)
    period, order = rng.integers(1, 6, 2)
    phi, cycle = rng.normal(size=(period, order)), np.eye(order)
    for row in phi:
        cycle = np.vstack([row, np.eye(order)[:-1]]) @ cycle
    expected = np.log(np.abs(np.linalg.eigvals(cycle)).max()) / period
    assert log_root(phi) == pytest.approx(expected, abs=1e-10)
    assert log_root(pull_within(phi, expected - 0.3)) == pytest.approx(expected - 0.3)


@pytest.mark.parametrize(
    "changes",
    [{"hurst": 1}, {"hurst": np.nan}, {"sigma": 0}, {"sigma": [1, 1, 1]}, {"mean": np.inf},
     {"phi": []}, {"phi": [np.nan, 0]}, {"phi": [1, 1]}, {"frequency": "monthly"}],
)  # fmt: skip
def test_an_invalid_model_is_refused(changes):
    with pytest.raises(PfarError):
        Model(**{"phi": [0.5, 0.5], "hurst": 0.7} | changes)


@pytest.mark.parametrize("power", [-1, 0, 1e-12, 0.5, 2])
def test_box_cox_inverts_and_has_the_right_jacobian(power):
    transform, values = Transform("box_cox", 2.0, power), np.array([-1.5, 0.0, 40.0])
    here = transform.apply(Series(values, 1))
    assert transform.invert(here) == pytest.approx(values, abs=1e-12)
    slopes = (transform.apply(Series(values + 1e-7, 1)) - here) / 1e-7
    assert transform.log_jacobian(Series(values, 1)) == pytest.approx(
        np.log(slopes).sum(), abs=1e-4
    )
