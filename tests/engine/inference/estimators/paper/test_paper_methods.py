import numpy as np
import pytest
from scipy import linalg, stats

from pfar_engine import (
    Calendar,
    FitOptions,
    Model,
    PfarError,
    Series,
    fit,
    log_likelihood,
    simulate,
)
from pfar_engine.likelihood.information import expected_information
from tests import oracle
from tests.records import codes, drawn

TRUTH = Model([0.6, 0.7], 0.6)


def paper(method, **options):
    return FitOptions(method=method, mean="zero", sigma=1, **options)


def test_gph_uses_whole_cycles_from_season_one():
    series = drawn(TRUTH, 402, calendar=Calendar(2, 2))
    sums = series.values[1:-1].reshape(200, 2).sum(axis=1)
    frequencies = 2 * np.pi * np.arange(1, 25) / 200
    power = np.abs(np.exp(1j * np.outer(frequencies, np.arange(200))) @ sums) ** 2
    slope = stats.linregress(np.log(2 * np.sin(frequencies / 2)), np.log(power)).slope
    assert fit(series, paper("initial")).initial.gph_hurst == pytest.approx(0.5 - slope / 2)


def test_glse_is_dense_generalised_least_squares():
    x = drawn(TRUTH, 300).values
    result = fit(Series(x, 2), paper("initial"))
    regressors = x[:-1, None] * np.eye(2)[np.arange(1, 300) % 2]
    weighted = linalg.solve_toeplitz(oracle.fgn_correlation(result.model.hurst, 299), regressors)
    expected = np.linalg.solve(weighted.T @ regressors, weighted.T @ x[1:])
    assert np.ravel(result.model.phi) == pytest.approx(expected, abs=1e-6)


def test_subseries_is_one_dense_regression_a_season():
    x = drawn(TRUTH, 300).values
    result = fit(Series(x, 2), paper("subseries", hurst=0.6))
    for phi, (now, before) in zip(
        result.model.phi, [(x[2::2], x[1:-1:2]), (x[1::2], x[::2])], strict=True
    ):
        weighted = linalg.solve_toeplitz(oracle.fgn_correlation(0.6, 2 * now.size)[::2], before)
        assert phi[0] == pytest.approx(weighted @ now / (weighted @ before), abs=1e-7)
    assert "biased-estimator" in codes(result)


def test_one_step_is_the_scoring_formula():
    series = drawn(TRUTH, 2000)
    result = fit(series, paper("one_step"))
    start = np.append(result.initial.phi, result.initial.hurst)

    def value(theta):
        return log_likelihood(Model(theta[:2], theta[2]), series)

    score = [(value(start + h) - value(start - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    information = expected_information(Model(start[:2], start[2]))[np.ix_([0, 1, 4], [0, 1, 4])]
    expected = start + np.linalg.solve(2000 * information, score)
    assert np.append(result.model.phi, result.model.hurst) == pytest.approx(expected, abs=1e-4)


def test_many_steps_reach_the_maximum():
    series = drawn(Model([0.3, 0.5], 0.7, sigma=[1, 2], mean=4), 2000)
    stepped, best = (
        fit(series, FitOptions(method="one_step", steps=20)),
        fit(series, FitOptions(method="mle")),
    )
    assert stepped.log_likelihood == pytest.approx(best.log_likelihood, abs=1e-5)


@pytest.mark.parametrize("likelihood", ["series", "aggregate"])
def test_a_step_stays_in_the_valid_region(likelihood):
    options = paper("one_step", likelihood=likelihood, steps=2, hurst_bounds=(0.2, 0.9))
    for path in simulate(Model([0.97, 0.99], 0.85), 60, n_paths=15, seed=1).paths:
        model = fit(Series(path, 2), options, diagnostics=False).model
        assert 0.2 <= model.hurst <= 0.9
        assert abs(np.prod(model.phi)) < 1


def test_the_aggregate_step_is_the_series_step_at_period_one():
    series = drawn(Model([0.4], 0.7), 800)
    one, other = (
        fit(series, paper("one_step", likelihood=kind)) for kind in ("series", "aggregate")
    )
    assert other.model.hurst == pytest.approx(one.model.hurst, abs=1e-4)
    assert other.standard_errors.phi[0] == pytest.approx(one.standard_errors.phi[0], rel=1e-3)


def test_the_aggregate_step_refuses_the_papers_own_quarterly_model():
    series = drawn(Model([0.46, 0.34, 0.53, 0.61], 0.95), 4000)
    with pytest.raises(PfarError) as refusal:
        fit(series, paper("one_step", likelihood="aggregate"))
    assert refusal.value.code == "singular-information"


@pytest.mark.parametrize("method", ["initial", "one_step", "subseries", "mle"])
def test_standard_errors_match_the_spread_of_the_estimates(method):
    paths = simulate(TRUTH, 2000, n_paths=150, seed=1).paths
    fits = [fit(Series(path, 2), paper(method), diagnostics=False) for path in paths]
    spread = np.std([np.append(f.model.phi, f.model.hurst) for f in fits], axis=0)
    claimed = np.mean(
        [np.append(f.standard_errors.phi, f.standard_errors.hurst) for f in fits], axis=0
    )
    assert claimed == pytest.approx(spread, rel=3.5 / np.sqrt(2 * 150))


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([1, 4, 2, None, 7, 5, 3] * 9, "gaps-not-supported"),
        ([1, 4, 2, 7, 5, 3, 9, 1, 2, 8], "too-few-values"),
    ],
)
def test_gph_says_what_it_needs(values, code):
    with pytest.raises(PfarError, match="reml") as refusal:
        fit(Series(values, 2), paper("initial"))
    assert refusal.value.code == code
