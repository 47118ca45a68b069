import numpy as np
import pytest
from scipy import stats

from pfar_engine import FitOptions, Model, Series, Transform, backtest, forecast
from pfar_engine.evaluation.scoring import score
from pfar_engine.forecasting.predictive import Forecaster
from tests import oracle
from tests.records import codes, drawn

TRUTH = Model([0.5, 0.2, 0.7, 0.4], 0.7, sigma=0.5, transform=Transform("log"))
SERIES = drawn(TRUTH, 200)
CANDIDATES = [None, FitOptions(transform="auto", order="auto")]


@pytest.mark.parametrize("candidate", CANDIDATES)
def test_nothing_from_the_test_period_reaches_the_fit(candidate):
    tampered = Series(np.r_[SERIES.values[:140], np.linspace(-50, 900, 60)], 4)
    honest, other = (backtest(series, candidate, horizon=4) for series in (SERIES, tampered))
    assert (other.model, other.aic, other.in_sample) == (honest.model, honest.aic, honest.in_sample)
    assert (other.out_of_sample.crps > 10 * honest.out_of_sample.crps).all()
    assert "outside-transform" in codes(other)


@pytest.mark.parametrize("candidate", CANDIDATES)
def test_the_forecast_that_is_scored_is_the_one_made_without_the_test_period(candidate):
    scores = backtest(
        SERIES.window(0, 150), candidate, horizon=10, train_fraction=140 / 150
    ).out_of_sample
    alone = forecast(SERIES.window(0, 140), 10, candidate)
    assert scores.n_forecasts[-1] == 1
    assert scores.rmse[-1] == pytest.approx(abs(alone.mean[-1] - SERIES.values[149]))


def test_each_origin_sees_its_own_past_alone():
    origins = np.array([20, 21, 57])
    mean, deviation = Forecaster.of(SERIES, TRUTH).rolling(SERIES, origins, 3)
    for row, origin in enumerate(origins):
        expected, covariance = oracle.conditional(TRUTH, SERIES.window(0, origin), 3)
        assert mean[0, row] == pytest.approx(expected, abs=1e-7)
        assert deviation[0, row] ** 2 == pytest.approx(np.diag(covariance), abs=1e-7)


@pytest.mark.parametrize("components", [1, 128])
def test_scores_match_the_closed_forms_for_a_normal(components):
    truth = np.array([0.3, np.nan, -4.0, 1.0])
    mean, deviation = np.zeros((components, 4, 1)), np.full((components, 4, 1), 2.0)
    found = score(Transform(), mean, deviation, truth, np.arange(4))
    z = truth[[0, 2, 3]] / 2
    crps = 2 * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert found.crps[0] == pytest.approx(crps.mean(), rel=1e-4)
    assert found.mae[0] == pytest.approx(5.3 / 3, abs=2e-3)
    assert (found.rmse[0], found.coverage[0]) == pytest.approx((np.sqrt(17.09 / 3), 2 / 3))


def test_in_sample_errors_of_climatology_are_the_anomalies():
    result = backtest(SERIES, FitOptions(order=0, hurst=0.5), train_fraction=1)
    anomalies = SERIES.values.reshape(-1, 4) - SERIES.values.reshape(-1, 4).mean(axis=0)
    assert vars(result.in_sample) == pytest.approx(
        {"rmse": anomalies.std(), "mae": np.abs(anomalies).mean()}
    )
    assert result.out_of_sample is None
