import numpy as np
import pytest

from pfar_engine import FitOptions, Model, Series, fit, simulate
from pfar_engine.evaluation.monte_carlo import Experiment
from tests import oracle, reference


def summary(model, n, replications, **options):
    experiment = Experiment(model, n, FitOptions(**options), seed=1)
    batches = [experiment.replicate(0, 7), experiment.replicate(7, replications - 7)]
    return experiment.summarise(lambda: batches, experiment.cramer_rao())


@pytest.mark.parametrize(("setting", "bound"), reference.CRAMER_RAO.items())
def test_the_bound_matches_the_reference(setting, bound):
    experiment = Experiment(
        Model(setting[:2], setting[2]), 2000, FitOptions(mean="zero", sigma=1), 0
    )
    assert np.roll(experiment.cramer_rao(), -1) == pytest.approx(bound, abs=6e-4)


def test_the_bound_on_a_mean_is_the_dense_one_and_none_is_claimed_for_a_wrong_model():
    model = Model([0.5], 0.8, sigma=2, mean=7)
    precision = np.linalg.inv(oracle.covariance(model, np.zeros(100, int))).sum()
    assert Experiment(model, 100, FitOptions(), 0).cramer_rao()[-1] == pytest.approx(
        precision**-0.5
    )
    for options in ({"order": 0}, {"mean": "zero"}, {"sigma": 1}, {"hurst": 0.5}):
        assert np.isnan(Experiment(model, 100, FitOptions(**options), 0).cramer_rao()).all()


def test_the_figures_are_those_of_fitting_each_path():
    model = Model([0.6, 0.7], 0.6)
    fits = [fit(Series(path, 2)) for path in simulate(model, 200, n_paths=20, seed=1).paths]
    errors = np.array([f.model.phi[1][0] - 0.7 for f in fits])
    found = summary(model, 200, 20).parameters[2]
    rmse = np.sqrt(np.mean(errors**2))
    assert (found.name, found.true) == ("phi[2][1]", 0.7)
    assert (found.bias, found.rmse) == pytest.approx((errors.mean(), rmse))
    assert found.rmse_standard_error == pytest.approx(
        np.std(errors**2, ddof=1) / (2 * rmse * 20**0.5)
    )
    assert found.coverage == np.mean(
        [i.lower <= 0.7 <= i.upper for i in (f.intervals.phi[1][0] for f in fits)]
    )
    assert found.histogram.counts == np.histogram(errors, 30)[0].tolist()


def test_failed_fits_are_counted():
    cell = summary(Model([0.6, 0.7], 0.6), 8, 10)
    assert (cell.failures, cell.failure_reasons[0].code) == (10, "too-few-values")
    assert np.isnan(cell.parameters[0].rmse)


def test_glse_at_the_true_hurst_gives_the_papers_initial_rmse():
    cell = summary(
        Model([0.6, 0.8], 0.3), 1000, 400, method="initial", hurst=0.3, mean="zero", sigma=1
    )
    for found, published in zip(cell.parameters[1:], [0.0362, 0.0376], strict=True):
        assert found.rmse == pytest.approx(published, abs=3.5 * found.rmse_standard_error)


@pytest.mark.parametrize(
    ("setting", "bias"), [((0.7, 0.6, 0.6), [0.077, 0.07]), ((0.9, 0.6, 0.4), [-0.111, -0.086])]
)
def test_the_subseries_bias_matches_the_reference(setting, bias):
    options = {"method": "subseries", "hurst": setting[2], "mean": "zero", "sigma": 1}
    for found, expected in zip(
        summary(Model(setting[:2], setting[2]), 1000, 300, **options).parameters[1:],
        bias,
        strict=True,
    ):
        # The reference is itself a mean over 300 runs.
        assert found.bias == pytest.approx(expected, abs=3.5 * 2**0.5 * found.bias_standard_error)
