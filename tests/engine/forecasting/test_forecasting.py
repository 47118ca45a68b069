import numpy as np
import pytest
from scipy import integrate, stats

from pfar_engine import (
    Calendar,
    FitOptions,
    Model,
    PfarError,
    Series,
    Transform,
    draw_models,
    fit,
    forecast,
    simulate,
)
from tests import oracle, reference
from tests.records import codes, drawn


def test_matches_the_reference():
    series = Series(reference.DENSE_VALUES, Calendar(3, reference.DENSE_FIRST_SEASON))
    result = forecast(series, 3, Model(**reference.DENSE_MODEL))
    assert result.mean == pytest.approx(reference.DENSE_FORECAST_MEAN, abs=1e-6)
    assert result.standard_deviation == pytest.approx(reference.DENSE_FORECAST_DEVIATION, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_matches_the_dense_oracle(seed):
    rng = np.random.default_rng(seed)
    model = oracle.random_model(rng)
    series = oracle.random_series(rng, model, missing=0.3 * (seed % 2))
    mean, covariance = oracle.conditional(model, series, 9)
    result = forecast(series, 9, model, probabilities=[0.1], totals=[(4, 7)])
    deviation, total = np.sqrt(np.diag(covariance)), result.totals[0]
    assert result.mean == pytest.approx(mean, abs=1e-6)
    assert result.standard_deviation == pytest.approx(deviation, abs=1e-6)
    assert result.quantiles[0] == pytest.approx(stats.norm.ppf(0.1, mean, deviation), abs=1e-6)
    summed = stats.norm(mean[3:7].sum(), np.sqrt(covariance[3:7, 3:7].sum()))
    found = [total.mean, total.standard_deviation, *total.quantiles]
    assert found == pytest.approx([summed.mean(), summed.std(), summed.ppf(0.1)], abs=1e-6)


def test_paths_have_the_conditional_distribution_whatever_their_number():
    model, count = Model(**reference.DENSE_MODEL), 40_000
    series = Series(reference.DENSE_VALUES_WITH_GAPS[:6], 3)
    mean, covariance = oracle.conditional(model, series, 5)
    paths = forecast(series, 5, model, n_paths=count, seed=1).paths
    white = np.linalg.solve(np.linalg.cholesky(covariance), (paths - mean).T)
    assert white @ white.T / count == pytest.approx(np.eye(5), abs=4 * np.sqrt(2 / count))
    np.testing.assert_array_equal(forecast(series, 5, model, n_paths=3, seed=1).paths, paths[:3])


@pytest.mark.parametrize(
    "transform",
    [Transform("log", 1.0), Transform("box_cox", power=0.3), Transform("box_cox", power=-0.05)],
)
def test_results_are_in_the_datas_units(transform):
    model = Model([0.5, 0.3], 0.7, sigma=0.4, mean=2, transform=transform)
    series = drawn(model, 50)
    mean, covariance = oracle.conditional(model, series, 4)
    result = forecast(series, 4, model, totals=[(1, 4)])
    normal = stats.norm(mean[3], np.sqrt(covariance[3, 3]))

    def moment(power):
        def weighted(y):
            return transform.invert(np.array([y]))[0] ** power * normal.pdf(y)

        return integrate.quad(weighted, *normal.ppf([1e-16, 1 - 1e-16]))[0]

    assert result.mean[3] == pytest.approx(moment(1), rel=1e-6)
    assert result.standard_deviation[3] == pytest.approx(
        np.sqrt(moment(2) - moment(1) ** 2), rel=1e-6
    )
    assert result.quantiles[2] == pytest.approx(transform.invert(mean))
    sums = transform.invert(
        np.random.default_rng(0).multivariate_normal(mean, covariance, 10**6)
    ).sum(axis=1)
    assert result.totals[0].quantiles == pytest.approx(
        np.quantile(sums, [0.05, 0.25, 0.5, 0.75, 0.95]), rel=0.005
    )


def test_a_negative_power_gives_finite_bounds_or_an_error():
    model = Model([0.5], 0.7, sigma=0.1, mean=0.6, transform=Transform("box_cox", power=-1))
    series = Series([2.0, 2.5, 3.0], 1)
    result = forecast(series, 3, model, totals=[(1, 3)])
    assert np.isfinite(result.quantiles).all()
    assert (np.diff(result.quantiles, axis=0) > 0).all()
    assert np.isnan([*result.mean, result.totals[0].standard_deviation]).all()
    assert codes(result) == {"no-finite-mean"}
    with pytest.raises(PfarError, match="negative Box-Cox"):
        forecast(series, 3, model, probabilities=[0.99999])


def test_parameter_uncertainty_gives_students_t_for_white_noise():
    values = np.random.default_rng(0).normal(size=12)
    result = forecast(Series(values, 1), 1, FitOptions(order=0, hurst=0.5))
    exact = stats.t(11, values.mean(), values.std(ddof=1) * np.sqrt(1 + 1 / 12))
    assert exact.cdf(result.quantiles[:, 0]) == pytest.approx(
        [0.05, 0.25, 0.5, 0.75, 0.95], abs=0.01
    )


def test_parameter_uncertainty_repairs_the_plug_in_coverage():
    options, inside = FitOptions(), []
    for path in simulate(Model([0.2, 0.4], 0.8), 30 + 20, n_paths=120, seed=1).paths:
        past = Series(path[:30], 2)
        sources = (options, fit(past, diagnostics=False).model)
        bands = [
            forecast(past, 20, source, probabilities=[0.05, 0.95]).quantiles for source in sources
        ]
        inside.append([np.mean((low < path[30:]) & (path[30:] < high)) for low, high in bands])
    (carried, plug_in), (error, _) = np.mean(inside, axis=0), stats.sem(inside)
    assert abs(carried - 0.9) < 3 * error
    assert plug_in < 0.9 - 3 * error


# GPH converges slowly, and needs a long record to keep its draws clear of H's bounds.
@pytest.mark.parametrize(
    ("method", "n", "gaps"),
    [("reml", 1000, 0), ("reml", 1000, 60), ("mle", 1000, 0), ("initial", 20_000, 0)],
)
def test_drawn_models_spread_as_the_standard_errors_say(method, n, gaps):
    values = drawn(Model([0.2, 0.5], 0.7, sigma=[1, 3]), n).values.copy()
    values[5 : 5 + 9 * gaps : 9] = np.nan
    series, options = Series(values, 2), FitOptions(method=method)
    errors = fit(series, options).standard_errors
    models = draw_models(series, options, count=400, seed=1)
    spread = np.std([(m.hurst, *np.ravel(m.phi)) for m in models], axis=0)
    assert spread == pytest.approx([errors.hurst, *np.ravel(errors.phi)], rel=0.15)
    assert draw_models(series, options, count=2, seed=1) == models[:2]


@pytest.mark.parametrize("case", ["short", "dry season", "weekly"])
def test_the_automatic_forecast_copes_where_the_default_fit_cannot(case):
    period, n = {"short": (12, 30), "dry season": (12, 240), "weekly": (52, 520)}[case]
    values = np.exp(drawn(Model([0.5] * period, 0.6), n).values)
    values[7::12] = 0 if case == "dry season" else values[7::12]
    first, second = (forecast(Series(values, period), 6, seed=seed) for seed in (1, 2))
    assert (np.diff(first.quantiles, axis=0) > 0).all()
    np.testing.assert_array_equal(first.quantiles, second.quantiles)


@pytest.mark.parametrize("hurst", [0.7, None])
def test_a_known_sigma_far_too_small_leaves_no_uncertainty(hurst):
    """The log-likelihood is then so large that adding to it changes nothing."""
    values = 1e12 * drawn(Model([0.5], 0.7), 100).values
    values[9] = np.nan
    series, options = Series(values, 1), FitOptions(sigma=1.0, hurst=hurst)
    plug_in = forecast(series, 2, fit(series, options).model)
    assert forecast(series, 2, options).mean == pytest.approx(plug_in.mean, rel=0.01)
