"""Likelihood, forecasts and simulation with covariates, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pfar_engine import Calendar, Model, PfarError, Series, log_likelihood, spectral_density
from pfar_engine.forecasting.forecast import forecast
from pfar_engine.forecasting.predictive import Forecaster
from pfar_engine.generation.scenarios import scenario, simulate_with_covariates
from pfar_engine.likelihood import joint
from pfar_engine.likelihood.exogenous import ExogenousPart
from tests import exogenous

N, HORIZON = 24, 5


def case(seed):
    """Gaps everywhere, a covariate that starts late, and some of its future known."""
    rng = np.random.default_rng(seed)
    model = exogenous.random_model(rng)
    calendar = Calendar(model.period, int(rng.integers(model.period)) + 1)
    gaussian = exogenous.joint_gaussian(model, calendar.seasons(N + HORIZON + 1))
    values = rng.multivariate_normal(*gaussian, method="cholesky").reshape(-1, N + HORIZON + 1)
    values[rng.random(values.shape) < 0.25] = np.nan
    values[0, :8] = values[-1, N:] = np.nan
    return model, calendar, gaussian, values


def anomalies(model, values, calendar):
    means = np.array([term.mean for term in model.covariates])
    return (values[:-1] - means[:, calendar.seasons(values.shape[1])]).T


@pytest.mark.parametrize("seed", range(12))
def test_the_likelihood_is_that_of_the_series_given_its_covariates(seed):
    model, calendar, (mean, covariance), values = case(seed)
    values[:, N:] = np.nan

    def density(seen):
        gaussian = stats.multivariate_normal(mean[seen], covariance[np.ix_(seen, seen)])
        return gaussian.logpdf(values.ravel()[seen])

    both = ~np.isnan(values.ravel())
    expected = density(both) - density(both & (np.arange(both.size) < values[:-1].size))
    series, z = Series(values[-1, :N], calendar), anomalies(model, values, calendar)[:N]
    assert joint.log_likelihood(model, series, z) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_a_forecast_is_conditional_on_every_value_past_and_future(seed):
    model, calendar, gaussian, values = case(seed)
    series, covariates = exogenous.as_inputs(model, values, calendar, N)
    result = forecast(series, HORIZON, model, covariates=covariates[::-1], totals=[(2, 5)])
    mean, covariance = exogenous.conditional(gaussian, values)
    leads = slice(-HORIZON - 1, -1)
    mean, covariance = mean[leads], covariance[leads, leads]
    assert result.mean == pytest.approx(mean, abs=1e-5)
    assert result.standard_deviation == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-6)
    assert result.totals[0].standard_deviation == pytest.approx(covariance[1:, 1:].sum() ** 0.5)

    normal = values.copy()
    normal[0] = gaussian[0][: values.shape[1]] + 0 * values[0]
    moved = mean - exogenous.conditional(gaussian, normal)[0][leads]
    assert result.covariates[0].effect == pytest.approx(moved, abs=1e-5)
    assert result.covariates[0].total_effects == pytest.approx([moved[1:].sum()], abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_rolling_forecasts_see_nothing_from_their_origin_on(seed):
    model, calendar, gaussian, values = case(seed)
    series, covariates = exogenous.as_inputs(model, values, calendar, N)
    means, deviations = Forecaster.of(series, model).rolling(
        series, np.array([9, 17]), 3, covariates
    )
    for index, origin in enumerate((9, 17)):
        mean, covariance = exogenous.conditional(
            gaussian, np.where(np.arange(30) < origin, values, np.nan)
        )
        leads = values[:-1].size + origin + np.arange(3)
        assert means[0, index] == pytest.approx(mean[leads], abs=1e-5)
        assert deviations[0, index] == pytest.approx(covariance[leads, leads] ** 0.5, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_missing_covariates_are_filled_with_their_conditional_means(seed):
    model, calendar, gaussian, values = case(seed)
    values[-1] = np.nan
    z = anomalies(model, values, calendar)
    states = ExogenousPart(model, calendar.seasons(len(z))).sampler(z)(None)[0][1:]
    expected = (exogenous.conditional(gaussian, values)[0] - gaussian[0]).reshape(values.shape)
    assert states[:, -z.shape[1] :] == pytest.approx(expected[:-1].T, abs=1e-7)
    assert states[:, 0] == pytest.approx(expected[-1], abs=1e-7)


@pytest.mark.parametrize("is_scenario", [False, True])
def test_simulated_paths_have_the_distribution_from_their_first_value(is_scenario):
    model, calendar, gaussian, values = case(3)
    values[-1], n, count = np.nan, values.shape[1], 3000
    covariates = exogenous.as_inputs(model, values, calendar, n)[1] if is_scenario else []
    given = scenario(model, covariates, calendar, n)
    paths = simulate_with_covariates(
        model, n, given, n_paths=count, seed=1, calendar=calendar
    ).paths
    mean, covariance = exogenous.conditional(gaussian, values) if is_scenario else gaussian
    whitened = np.linalg.solve(np.linalg.cholesky(covariance[-n:, -n:]), (paths - mean[-n:]).T)
    assert np.abs(whitened.mean(axis=1)).max() < 4 / count**0.5
    assert np.abs(np.cov(whitened) - np.eye(n)).max() < 6 / count**0.5
    later = simulate_with_covariates(
        model, n, given, n_paths=2, seed=1, calendar=calendar, first_path=7
    )
    assert later.paths == pytest.approx(paths[7:9])


def test_a_call_that_cannot_use_covariates_refuses_them():
    model = case(0)[0]
    series = Series(np.ones(20), model.period)
    for call in (lambda: log_likelihood(model, series), lambda: spectral_density(model, [1.0])):
        with pytest.raises(PfarError, match="has covariates"):
            call()


def test_a_model_s_document_holds_its_covariates():
    model = case(1)[0]
    assert Model.from_json(model.to_json()) == model
    assert "covariates" not in model.without_covariates.to_dict()


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"beta": [1.0, 2.0]}, "invalid-model"),
        ({"sigma": -1}, "invalid-model"),
        ({"persistence": [[1.0]]}, "not-stationary"),
        ({"persistence": [[0.1, 0.2]]}, "invalid-model"),
        ({"correlation": [[0.5]]}, "invalid-model"),
        ({"lowest": [1.0]}, "invalid-model"),
        ({"accumulate_from": 13}, "invalid-model"),
        ({"gamma": "1"}, "invalid-model"),
        ({"delta": 1}, "invalid-model"),
    ],
)
def test_a_faulty_covariate_in_a_document_is_refused(change, code):
    document = {"phi": [0.5], "hurst": 0.6, "covariates": [{"name": "z", "beta": 1}]}
    assert replace(Model.from_dict(document)).covariates[0].sigma == (1.0,)
    document["covariates"][0] |= change
    with pytest.raises(PfarError) as raised:
        Model.from_dict(document)
    assert raised.value.code == code
