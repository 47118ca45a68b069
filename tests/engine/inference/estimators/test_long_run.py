import numpy as np
import pytest

from pfar_engine import FitOptions, Model, Series, Transform, backtest, fit, forecast
from pfar_engine.inference.estimators.design import Design
from pfar_engine.inference.estimators.long_run import LongRun
from pfar_engine.inference.estimators.standardised import StandardisedSeries
from pfar_engine.likelihood import marginals
from tests.records import codes, drawn, read_series

LOG = Transform("log")


def test_a_log_autoregression_worked_out_by_hand():
    series = Series(np.exp([1.0, -1.0, -1.0, 1.0]), 2)
    model = Model([0.0, 0.5], 0.5, sigma=[2, 1], mean=[0, 1], transform=LOG)  # variances 4 and 2
    long_run = LongRun.of(StandardisedSeries(series, LOG, Design.of(FitOptions(), 2), None), model)
    assert long_run.model_mean == pytest.approx(np.exp(2))
    assert long_run.record_mean == pytest.approx(np.cosh(1))
    assert long_run.spread_ratio == pytest.approx(3**0.5)
    assert (long_run.keeps_mean, long_run.keeps_spread) == (False, True)


@pytest.mark.parametrize("transform", [Transform(), LOG])
def test_a_model_whose_ensemble_is_unlike_the_record_gets_a_warning(transform):
    series = drawn(Model([0.3, 0.5], 0.7, sigma=0.5, transform=transform), 1000)
    assert "long-run-mismatch" not in codes(fit(series, FitOptions(transform=transform)))
    assert "long-run-mismatch" in codes(fit(series, FitOptions(transform=transform, hurst=0.995)))


def test_a_mean_that_the_tail_rules_gets_a_warning():
    series = drawn(Model([0.0], 0.5, sigma=5, transform=LOG), 12)
    options = FitOptions(transform=LOG, order=0, hurst=0.5)
    assert "unstable-mean" in codes(forecast(series, 1, options))
    series = Series(np.append(series.values, series.values), 1)
    assert "unstable-mean" in codes(backtest(series, options, horizon=1, train_fraction=0.5))
    tame = drawn(Model([0.0], 0.5, transform=LOG), 200)
    assert codes(forecast(tame, 1, options)) == codes(backtest(tame, options, horizon=1)) == set()


@pytest.mark.parametrize("power", [0.1, 0.5, 1.0])
def test_the_rough_mean_is_as_close_as_it_claims(power):
    transform, centres = Transform("box_cox", 0.0, power), np.linspace(-1 / power, 9, 200)[None]
    exact, deviation = marginals.moments(transform, centres, np.ones_like(centres))
    rough = marginals.moments(transform, centres, np.ones_like(centres), rough=True)[0]
    assert (np.abs(rough - exact) < 0.004 * deviation).all()


def test_the_automatic_transform_keeps_a_dry_rivers_mean(data_dir):
    series = read_series(data_dir, "cooper_creek_ephemeral_monthly")
    assert "long-run-mismatch" in codes(fit(series, FitOptions(transform=Transform("log", 1.0))))
    model = fit(series, FitOptions(transform="auto")).model
    assert drawn(model, 10**6).values.mean() == pytest.approx(series.values.mean(), rel=0.15)
