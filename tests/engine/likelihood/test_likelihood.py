from datetime import date

import numpy as np
import pytest
from scipy import linalg

from pfar_engine import Calendar, Model, Series, log_likelihood
from pfar_engine.likelihood.cycle_sums import sum_autocovariance, sum_log_likelihood
from pfar_engine.likelihood.density import innovations, stationary_deviations
from pfar_engine.likelihood.direct import DirectSurface
from pfar_engine.likelihood.filtered import FilteredSurface
from pfar_engine.likelihood.gram import GramSurface
from pfar_engine.likelihood.gram_layout import GramLayout
from pfar_engine.likelihood.information import expected_information
from pfar_engine.likelihood.objective import Criterion
from tests import oracle, reference


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (reference.DENSE_VALUES, reference.DENSE_LOG_LIKELIHOOD),
        (reference.DENSE_VALUES_WITH_GAPS, reference.DENSE_LOG_LIKELIHOOD_WITH_GAPS),
    ],
)
def test_matches_the_reference(values, expected):
    series = Series(values, Calendar(3, reference.DENSE_FIRST_SEASON))
    assert log_likelihood(Model(**reference.DENSE_MODEL), series) == pytest.approx(
        expected, abs=1e-6
    )


def test_autocovariance_matches_r():
    found = sum_autocovariance(Model([0.5], 0.7), 4)
    assert found == pytest.approx(reference.AUTOCOVARIANCE_PHI05_H07, abs=1e-8)


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("seed", range(30))
def test_matches_the_dense_oracle(seed, missing):
    rng = np.random.default_rng(seed)
    model = oracle.random_model(rng)
    series = oracle.random_series(rng, model, missing=missing)
    expected = oracle.log_likelihood(model, series)
    assert log_likelihood(model, series) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("hurst", [0.02, 0.98])
@pytest.mark.parametrize("n", [1, 2, 3, 1200])
def test_matches_the_oracle_at_the_extremes(hurst, n):
    model = Model([[1.1, -0.15], [0.9]], hurst, sigma=[1, 3])
    series = Series(oracle.draw(model, Calendar(2), n, np.random.default_rng(n)), 2)
    expected = oracle.log_likelihood(model, series)
    assert log_likelihood(model, series) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("start", [date(2000, 2, 1), date(2000, 2, 28)])
def test_a_leap_day_matches_the_oracle(start):
    rng = np.random.default_rng(0)
    model = Model(rng.uniform(0, 0.4, (365, 2)), 0.8, sigma=rng.uniform(1, 2, 365))
    calendar = Calendar.dated(start, "daily")
    series = Series(oracle.draw(model, calendar, 60, rng), calendar)
    expected = oracle.log_likelihood(model, series)
    assert log_likelihood(model, series) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_stationary_deviations_match_the_oracle(seed):
    model = oracle.random_model(np.random.default_rng(seed))
    expected = np.sqrt(np.diag(oracle.covariance(model, np.arange(model.period))))
    assert stationary_deviations(model) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("missing", [0, 0.2])
@pytest.mark.parametrize("seed", range(6))
def test_residuals_are_the_dense_whitening(seed, missing):
    rng = np.random.default_rng(seed)
    model = oracle.random_model(rng)
    series = oracle.random_series(rng, model, missing=missing)
    seen = series.observed
    lower = np.linalg.cholesky(oracle.covariance(model, series.seasons)[np.ix_(seen, seen)])
    errors = (series.values - np.array(model.mean)[series.seasons])[seen]
    expected = linalg.solve_triangular(lower, errors, lower=True)
    assert innovations(model, series).residuals[seen] == pytest.approx(expected, abs=1e-7)


def surface_case(kind, seed):
    rng = np.random.default_rng(seed)
    model = oracle.random_model(rng)
    series = oracle.random_series(rng, model, missing=0.25 * (kind == "filtered"))
    basis = np.linalg.qr(rng.normal(size=(model.period, rng.integers(model.period) + 1)))[0].copy()
    values, seasons, mixture = series.values.copy(), series.seasons, model.mixture(len(series))
    surface = {
        "gram": lambda: GramSurface(
            GramLayout(values, int(seasons[0]), model.order, basis), mixture
        ),
        "direct": lambda: DirectSurface(values, seasons, model.order, basis, mixture),
        "filtered": lambda: FilteredSurface(values, seasons, basis, mixture),
    }[kind]()
    return model, series, basis, surface, np.append(model.phi_table, np.log(model.sigma))


@pytest.mark.parametrize("kind", ["gram", "direct", "filtered"])
@pytest.mark.parametrize("seed", range(12))
class TestSurfaces:
    def test_restricted_likelihood_matches_the_oracle(self, kind, seed):
        model, series, basis, surface, table = surface_case(kind, seed)
        regressors = basis[series.seasons][series.observed]
        value = surface.evaluate(table, Criterion(restricted=True, free_scale=False)).value
        value += np.linalg.slogdet(regressors.T @ regressors)[1] / 2
        expected = oracle.restricted_log_likelihood(model, series, basis)
        assert value == pytest.approx(expected, abs=1e-6, rel=1e-8)

    def test_gradient_matches_differences(self, kind, seed):
        *_, surface, table = surface_case(kind, seed)
        criterion = Criterion(seed % 2 == 0, seed % 3 == 0, seed % 5 == 0)
        differences = [
            (
                surface.evaluate(table + h, criterion).value
                - surface.evaluate(table - h, criterion).value
            )
            / 2e-5
            for h in 1e-5 * np.eye(table.size)
        ]
        found = surface.evaluate(table, criterion).gradient
        assert found == pytest.approx(differences, rel=1e-5, abs=1e-4)


def test_direct_gradient_over_several_blocks_matches_the_gram_one():
    model, criterion = Model([0.5, 0.2], 0.8), Criterion(restricted=True, free_scale=True)
    values, mixture = np.random.default_rng(0).normal(size=5000), model.mixture(5000)
    table, seasons = np.array([0.5, 0.2, 0.0, 0.3]), np.arange(5000) % 2
    direct = DirectSurface(values, seasons, 1, np.eye(2), mixture).evaluate(table, criterion)
    gram = GramSurface(GramLayout(values, 0, 1, np.eye(2)), mixture).evaluate(table, criterion)
    assert direct.gradient == pytest.approx(gram.gradient, rel=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_cycle_sum_likelihood_matches_the_oracle(seed):
    rng = np.random.default_rng(seed)
    model, cycles = oracle.random_model(rng), 12
    summing = np.kron(np.eye(cycles), np.ones(model.period))
    dense = oracle.covariance(model, np.arange(cycles * model.period) % model.period)
    covariance, sums = summing @ dense @ summing.T, rng.normal(size=cycles)
    quadratic = sums @ np.linalg.solve(covariance, sums)
    expected = -(quadratic + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    assert sum_log_likelihood(model, sums) == pytest.approx(expected, abs=1e-6)


def test_information_is_the_dense_information_that_further_values_add():
    def dense(n):
        def covariance(theta):
            model = Model(theta[:4].reshape(2, 2), theta[6], sigma=np.exp(theta[4:6]))
            return oracle.covariance(model, np.arange(n) % 2)

        slopes = [
            np.linalg.solve(covariance(truth), covariance(truth + h) - covariance(truth - h)) / 2e-5
            for h in 1e-5 * np.eye(7)
        ]
        return np.einsum("aij,bji->ab", slopes, slopes) / 2

    truth = np.array([0.5, -0.3, 0.7, 0.1, 0.0, 0.5, 0.7])
    model = Model(truth[:4].reshape(2, 2), truth[6], sigma=np.exp(truth[4:6]))
    # The dense figure approaches the limit as log²(n) / n.
    assert expected_information(model) == pytest.approx(
        (dense(400) - dense(200)) / 200, abs=0.02, rel=0.02
    )
