"""`mle` and `reml`, and what every method shares."""

from datetime import date

import numpy as np
import pytest
from scipy import optimize, stats

from pfar_engine import (
    Calendar,
    FitOptions,
    Model,
    PfarError,
    Series,
    Transform,
    fit,
    log_likelihood,
)
from pfar_engine.likelihood.filtered import FilteredSurface
from pfar_engine.likelihood.objective import Criterion
from pfar_engine.numerics.mixture import Mixture
from tests import oracle
from tests.records import codes, drawn

METHODS = ["reml", "mle", "one_step", "initial", "subseries"]
TRUTH = Model([0.3, 0.7, -0.2], 0.75, sigma=[1, 2, 0.5], mean=[3, -1, 0])


def flat(parameters):
    return np.hstack([*parameters.phi, parameters.hurst, parameters.sigma, parameters.mean])


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("method", ["mle", "reml"])
def test_the_estimate_and_its_errors_are_those_of_the_dense_likelihood(method, gaps):
    values = drawn(Model([0.2, 0.5], 0.7, sigma=[1, 2]), 120, seed=2).values.copy()
    values[[5, 6, 40, 77]] = np.nan if gaps else values[[5, 6, 40, 77]]
    series = Series(values, 2)
    result = fit(series, FitOptions(method=method, bias_correction=False))

    def dense(theta):
        model = Model(
            theta[:2], theta[2], sigma=theta[3:5], mean=theta[5:] if theta[5:].size else 0
        )
        if method == "mle":
            return oracle.log_likelihood(model, series)
        return oracle.restricted_log_likelihood(model, series, np.eye(2))

    size = 7 if method == "mle" else 5
    theta, errors = flat(result.model)[:size], flat(result.standard_errors)[:size]
    steps = np.diag(0.01 * errors)
    slopes = [(dense(theta + h) - dense(theta - h)) / 0.02 for h in steps]
    assert slopes == pytest.approx([0] * size, abs=5e-3)
    hessian = [
        [
            dense(theta + a + b)
            - dense(theta + a - b)
            - dense(theta - a + b)
            + dense(theta - a - b)
            for b in steps
        ]
        for a in steps
    ]
    assert np.diag(np.linalg.inv(-np.array(hessian) / 4e-4)) == pytest.approx(1, rel=0.02)
    assert max(result.hurst_profile.log_likelihood) == pytest.approx(dense(theta), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_no_fixed_hurst_beats_the_estimate(seed):
    rng = np.random.default_rng(seed)
    series = drawn(Model(rng.uniform(-0.3, 0.95, 2), rng.uniform(0.1, 0.9)), 100, seed)
    best = fit(series, FitOptions(method="mle"), diagnostics=False)
    for hurst in np.linspace(0.01, 0.99, 40):
        rival = fit(series, FitOptions(method="mle", hurst=hurst), diagnostics=False)
        assert rival.log_likelihood <= best.log_likelihood + 1e-6


def test_the_interval_of_hurst_ends_where_the_profile_has_fallen():
    series = drawn(TRUTH, 900)
    result = fit(series, FitOptions(method="mle", level=0.9))
    for end in vars(result.intervals.hurst).values():
        there = fit(series, FitOptions(method="mle", hurst=end))
        assert 2 * (result.log_likelihood - there.log_likelihood) == pytest.approx(2.7055, abs=0.03)


@pytest.mark.parametrize("index", [0, 2, 3], ids=["phi", "sigma", "mean"])
@pytest.mark.parametrize("seed", range(3))
def test_the_other_intervals_end_near_where_their_own_profiles_have_fallen(index, seed):
    series = drawn(Model([0.4], 0.65), 500, seed)
    result = fit(series, FitOptions(method="mle"))
    best, errors = flat(result.model), flat(result.standard_errors)

    def fall(steps, end):
        theta = best + np.insert(steps, index, 0) * errors
        theta[index] = end
        model = Model(theta[:1], theta[1], sigma=theta[2], mean=theta[3])
        return 2 * (result.log_likelihood - log_likelihood(model, series))

    for end in vars(flat(result.intervals)[index]).values():
        least = optimize.minimize(fall, np.zeros(3), (end,), bounds=[(-3, 3)] * 3).fun
        assert stats.chi2.cdf(least, 1) == pytest.approx(0.95, abs=0.015)


def test_near_a_unit_root_reml_ends_on_a_peak_within_the_stationarity_limit():
    """The stationary region is not convex, so along its edge a peak need not be the only one."""
    memories = []
    for seed in range(8):
        series = Series(np.cumsum(np.random.default_rng(seed).normal(size=60)), 2)
        result = fit(series, FitOptions(hurst=0.1, sigma=1.0))
        surface = FilteredSurface(series.values, series.seasons, np.eye(2), Mixture.of(0.1, 1000))

        def loss(point, surface=surface):
            first, log_memory = point
            table = np.array([first, np.exp(-2 / np.exp(log_memory)) / first, 0.0, 0.0])
            return -surface.evaluate(table, Criterion(restricted=True, free_scale=False)).value

        found = [result.model.phi[0][0], np.log(result.model.memory)]
        bounds = [(found[0] - 0.1, found[0] + 0.1), (0, np.log(1000))]
        assert loss(found) <= optimize.minimize(loss, found, bounds=bounds).fun + 1e-4
        assert "near-unit-root" in codes(result)
        memories.append(result.model.memory)
    assert min(memories) < 900
    assert max(memories) == pytest.approx(1000, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    def test_log_likelihood_is_the_dense_one_with_the_jacobian(self, method):
        logs = drawn(TRUTH, 150)
        result = fit(
            Series(np.exp(logs.values), 3), FitOptions(method=method, transform=Transform("log"))
        )
        m = result.model
        plain = Model(m.phi, m.hurst, sigma=m.sigma, mean=m.mean)
        expected = oracle.log_likelihood(plain, logs) - logs.values.sum()
        assert result.log_likelihood == pytest.approx(expected, abs=1e-6)
        assert result.aic == pytest.approx(20 - 2 * expected)
        assert result.bic == pytest.approx(10 * np.log(150) - 2 * expected)

    @pytest.mark.parametrize(("factor", "offset"), [(1e8, 0), (1e-8, 0), (1, 1e6)])
    def test_units_change_neither_phi_nor_hurst(self, method, factor, offset):
        series, options = drawn(TRUTH, 600), FitOptions(method=method)
        plain, moved = (
            fit(series, options),
            fit(Series(series.values * factor + offset, 3), options),
        )
        assert flat(moved.model)[:4] == pytest.approx(flat(plain.model)[:4], abs=1e-6)
        assert flat(moved.standard_errors)[:4] == pytest.approx(
            flat(plain.standard_errors)[:4], abs=1e-6
        )

    def test_whole_numbers_are_fitted_as_floats(self, method):
        whole, options = (100 * drawn(TRUTH, 150).values).astype(int), FitOptions(method=method)
        assert fit(Series(whole, 3), options).model == fit(Series(1.0 * whole, 3), options).model

    @pytest.mark.parametrize("seed", range(3))
    def test_a_random_walk_and_differenced_noise_get_warnings(self, method, seed):
        noise, options = np.random.default_rng(seed).normal(size=1000), FitOptions(method=method)
        boundary = {"near-unit-root", "hurst-at-boundary", "hurst-near-boundary"}
        assert codes(fit(Series(np.cumsum(noise), 2), options)) & boundary
        assert codes(fit(Series(np.diff(noise), 2), options)) & boundary


def test_a_record_from_october_to_mid_year_keeps_its_seasons():
    truth = Model(np.linspace(0, 0.8, 12), 0.6, mean=100.0 * np.arange(12), sigma=np.arange(1, 13))
    series = drawn(truth, 12 * 200 + 8, calendar=Calendar.dated(date(1805, 10, 1), "monthly"))
    result = fit(series)
    assert np.abs((flat(result.model) - flat(truth)) / flat(result.standard_errors)).max() < 4
    assert result.model.frequency == "monthly"


def test_options_shape_the_model():
    series = drawn(TRUTH, 300)
    shared = fit(series, FitOptions(mean="constant", sigma="constant", coefficients="constant"))
    assert [
        np.ptp(x) for x in (shared.model.phi, shared.model.sigma, shared.model.mean)
    ] == pytest.approx([0] * 3)
    known = fit(series, FitOptions(order=[2, 0, 1], mean="zero", sigma=3.0, hurst=0.6))
    assert [len(row) for row in known.model.phi] == [2, 0, 1]
    assert (known.model.sigma, known.model.mean, known.model.hurst) == ((3,) * 3, (0,) * 3, 0.6)
    assert (known.n_parameters, known.standard_errors.hurst) == (3, 0)
    bounded = fit(series, FitOptions(hurst_bounds=(0.4, 0.55)))
    assert bounded.model.hurst == 0.55
    assert codes(bounded) == {"hurst-at-boundary", "weak-persistence"}


def test_missing_values_at_the_ends_change_nothing():
    series = drawn(TRUTH, 150)
    padded = Series([None] * 3 + [*series.values, None], 3)
    assert fit(padded).model == fit(series).model
    assert len(fit(padded).diagnostics.residuals) == 154


def test_skewed_positive_data_gets_advice():
    series = Series(np.exp(drawn(Model([0.3], 0.6), 500).values), 1)
    assert "skewed-data" in codes(fit(series))
    assert "skewed-data" not in codes(fit(series, FitOptions(transform=Transform("log"))))


NOISE = np.random.default_rng(0).normal(size=240)
AUGUST = np.arange(240) % 12 == 7


@pytest.mark.parametrize(
    ("values", "code", "words"),
    [
        (np.full(240, 0.1), "constant-series", "is constant,"),
        (np.arange(240) % 12, "constant-series", "within every season"),
        (np.where(AUGUST, 0, NOISE), "constant-season", "August"),
        (np.where(AUGUST, np.nan, NOISE), "too-few-values", "August"),
        (NOISE[:20], "too-few-values", "at least 48 "),
        (np.full(240, np.nan), "too-few-values", "Every value is missing"),
        (np.where(AUGUST, np.roll(NOISE, 1), NOISE), "deterministic-series", "copied forward"),
        (NOISE * 1e200, "invalid-series", "Rescale"),
    ],
)
def test_a_record_that_cannot_be_fitted_is_refused_with_the_reason(values, code, words):
    with pytest.raises(PfarError, match=words) as refusal:
        fit(Series(values, Calendar.dated(date(2000, 1, 1), "monthly")))
    assert refusal.value.code == code


@pytest.mark.parametrize(
    ("values", "period", "options"),
    [
        (np.where(np.arange(30) % 2, NOISE[:30], np.nan), 4, FitOptions(harmonics=1)),
        (np.arange(200.0), 2, FitOptions(order="auto", sigma="constant", method="mle")),
        (NOISE[:12], 30, FitOptions()),
    ],
)
def test_a_singular_design_is_refused_in_our_own_words(values, period, options):
    with pytest.raises(PfarError):
        fit(Series(values, period), options)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("hurst", [None, 0.5])
def test_an_almost_exact_line_is_refused_or_has_each_estimate_within_its_interval(seed, hurst):
    rng = np.random.default_rng(seed)
    values = np.arange(60) + 1e-3 * rng.normal(size=60)
    values[rng.integers(60, size=seed % 3)] = np.nan
    try:
        result = fit(Series(values, 1), FitOptions(method="mle", order=3, hurst=hurst))
    except PfarError as error:
        if error.code not in ("ill-conditioned", "deterministic-series"):
            raise
    else:
        for value, interval in zip(flat(result.model), flat(result.intervals), strict=True):
            assert interval.lower <= value <= interval.upper
