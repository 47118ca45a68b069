from datetime import date

import numpy as np
import pytest

from pfar_engine import Calendar, Model, PfarError, Transform, simulate
from pfar_engine.generation import paths as simulation
from tests import oracle


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("as_long_path", [False, True])
def test_the_map_from_normals_has_exactly_the_dense_covariance(seed, as_long_path, monkeypatch):
    if as_long_path:
        monkeypatch.setattr(simulation, "_LONG_PATH", 0)
    rng = np.random.default_rng(seed)
    model = oracle.random_model(rng)
    calendar, n = Calendar(model.period, int(rng.integers(model.period)) + 1), seed * 3 + 1
    monkeypatch.setattr(
        simulation, "path_normals", lambda _, first, count, width: np.eye(count, width, first)
    )
    paths = simulate(model, n, n_paths=n + model.order, calendar=calendar).paths
    responses = paths - np.array(model.mean)[calendar.seasons(n)]
    dense = oracle.covariance(model, calendar.seasons(n))
    assert responses.T @ responses == pytest.approx(dense, abs=1e-7 * dense.max())


def test_simulated_moments_match_from_the_first_value():
    model, count = Model([[1.5], [0.4, 0.1]], 0.9, sigma=[1, 2], mean=[5, -1]), 100_000
    paths = simulate(model, 6, n_paths=count, seed=1, calendar=Calendar(2, 2)).paths
    dense = oracle.covariance(model, (np.arange(6) + 1) % 2)
    scale = np.sqrt(np.diag(dense))
    assert np.abs((paths.mean(axis=0) - [-1, 5] * 3) / scale).max() < 4 / np.sqrt(count)
    assert np.abs((np.cov(paths.T) - dense) / np.outer(scale, scale)).max() < 4 * np.sqrt(2 / count)


@pytest.mark.parametrize("hurst", [0.001, 0.999])
def test_a_million_values_have_the_right_increments(hurst):
    path = simulate(Model([[]], hurst), 2**20, seed=1).paths[0]
    assert np.isfinite(path).all()
    assert np.diff(path).var() == pytest.approx(4 - 4**hurst, rel=0.01)


@pytest.mark.parametrize("n", [1, 500, 9000])
def test_a_path_does_not_depend_on_how_the_work_is_split(n):
    model = Model([[0.5, 0.2], [0.3]], 0.8, transform=Transform("log"))
    whole = simulate(model, n, n_paths=150, seed=4).paths
    for first, count in [(0, 1), (3, 10), (127, 23)]:
        part = simulate(model, n, n_paths=count, seed=4, first_path=first).paths
        np.testing.assert_array_equal(part, whole[first : first + count])
    assert len(np.unique(whole[:, 0])) == 150


def test_days_keep_their_seasons_over_a_leap_day():
    model = Model([0.0] * 365, 0.5, sigma=1e-9, mean=np.arange(365.0), frequency="daily")
    path = simulate(model, 4, calendar=Calendar.dated(date(2024, 2, 27), "daily")).paths[0]
    assert path == pytest.approx([57, 58, 58, 59])


def test_negative_values_are_counted_or_bounded():
    model = Model([0.3], 0.7, mean=1.0, nonnegative=True)
    free, bounded = (simulate(model, 1000, seed=2, lower_bound=b) for b in (None, 0.0))
    assert [warning.code for warning in free.warnings] == ["negative-values"]
    assert free.counts.negative == bounded.counts.raised == np.count_nonzero(free.paths < 0) > 0
    np.testing.assert_array_equal(bounded.paths, np.maximum(free.paths, 0))


def test_box_cox_limits_are_never_silent():
    floored = simulate(Model([0.3], 0.7, transform=Transform("box_cox", power=1)), 500, seed=1)
    assert [warning.code for warning in floored.warnings] == ["transform-floor"]
    with pytest.raises(PfarError, match="negative Box-Cox"):
        simulate(Model([0.3], 0.7, transform=Transform("box_cox", power=-1)), 500, seed=1)
