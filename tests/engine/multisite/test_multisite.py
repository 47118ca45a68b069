from datetime import date

import numpy as np
import pytest

from pfar_engine import (
    Calendar,
    FitOptions,
    Model,
    MultisiteModel,
    PfarError,
    Series,
    fit,
    fit_sites,
    simulate_sites,
)
from pfar_engine.multisite import simulation
from pfar_engine.multisite.correlation import run_in
from tests import oracle
from tests.records import codes

SITES = {"a": Model([0.5, 0.2], 0.7, sigma=[1, 2]), "b": Model([[0.3, 0.1], [0.6]], 0.6, mean=4)}
CORRELATION = [[[1, 0.8], [0.8, 1]], [[1, 0.3], [0.3, 1]]]
TRUTH = MultisiteModel(SITES, CORRELATION)


def test_each_site_has_exactly_its_own_distribution(monkeypatch):
    monkeypatch.setattr(simulation, "path_normals", lambda *request: np.eye(request[-1]))
    calendar, n = Calendar(2, 2), 10
    ensembles = simulate_sites(TRUTH, n, n_paths=2 * (n + run_in(2)), calendar=calendar)
    for name, model in SITES.items():
        responses = ensembles[name].paths - np.array(model.mean)[calendar.seasons(n)]
        dense = oracle.covariance(model, calendar.seasons(n))
        assert responses.T @ responses == pytest.approx(dense, abs=1e-7)


def test_a_path_does_not_depend_on_how_the_work_is_split():
    whole = simulate_sites(TRUTH, 20, n_paths=200, seed=1)["b"].paths
    part = simulate_sites(TRUTH, 20, n_paths=3, seed=1, first_path=130)["b"].paths
    np.testing.assert_array_equal(part, whole[130:133])


def test_the_fit_recovers_the_correlation_across_spans_and_gaps():
    a, b = (ensemble.paths[0] for ensemble in simulate_sites(TRUTH, 6000, seed=1).values())
    b[1000:1100] = np.nan
    sites = {"a": Series(a[:5000], 2), "b": Series(b[1:], Calendar(2, 2))}
    result = fit_sites(sites, FitOptions(order=2))
    assert result.model.correlation == pytest.approx(np.array(CORRELATION), abs=0.06)
    assert result.model.sites["b"] == fit(sites["b"], FitOptions(order=2)).model


def dated(values, year, frequency="annual", day=1):
    return Series(values, Calendar.dated(date(year, 1, day), frequency))


def test_sites_are_aligned_by_date_and_the_matrix_is_always_definite():
    x = np.random.default_rng(0).normal(size=300)
    # a and b agree, b and c agree, and c and a are opposed, each in a century of their own.
    a = np.r_[x[:100], np.full(100, np.nan), -x[200:]]
    sites = {"a": dated(a, 1700), "b": dated(x[:200], 1700), "c": dated(x[100:], 1800)}
    result = fit_sites(sites, FitOptions(order=0, hurst=0.5))
    matrix = result.model.correlation[0]
    assert np.linalg.eigvalsh(matrix).min() > 0
    assert np.sign([matrix[0, 1], matrix[1, 2], matrix[0, 2]]).tolist() == [1, 1, -1]
    assert "correlation-mismatch" in codes(result)


def test_twins_and_strangers():
    x = np.random.default_rng(0).normal(size=100)
    result = fit_sites({"a": dated(x, 1700), "twin": dated(x, 1700), "later": dated(x, 1900)})
    assert result.model.correlation[0, 0].tolist() == pytest.approx([1, 1, 0], abs=1e-3)
    assert "sites-do-not-overlap" in codes(result)


@pytest.mark.parametrize(
    "other",
    [
        Series(np.ones(9), 52),
        dated(np.ones(9), 2000, "monthly"),
        dated(np.ones(9), 2000, "weekly", 2),
    ],
)
def test_sites_on_different_calendars_are_refused(other):
    with pytest.raises(PfarError, match="step"):
        fit_sites({"a": dated(np.ones(9), 2000, "weekly"), "b": other})


@pytest.mark.parametrize(
    "matrix", [[[1, 1], [1, 1]], [[1, 0.5], [0.4, 1]], [[2, 0], [0, 2]], [[1]], [[1, 0], [0]]]
)
def test_a_bad_correlation_is_refused(matrix):
    with pytest.raises(PfarError, match="correlation must be"):
        MultisiteModel(SITES, matrix)
