"""Fits with covariates, on records whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from pfar_engine import Model, PfarError, backtest, fit, forecast, simulate
from tests.exogenous import RAIN, basin
from tests.records import codes, read_table

pytestmark = pytest.mark.filterwarnings("ignore::pfar_engine.PfarWarning")

PHI, BETA, GAMMA = [0.5, 0.2, 0.6, 0.4], np.array([1.0, 0.0, -0.6, 0.3]), 0.5
SEASON = [("2025-04", "2025-07")]


def known_record(years, seed=0):
    """Quarters, by the model's equations written out. The covariate has mean 3."""
    rng, n = np.random.default_rng(seed), 4 * years
    noise = simulate(Model([[]], 0.75), n, seed=seed).paths[0]
    x, z = np.zeros(n), np.zeros(n)
    for t, u in enumerate(rng.standard_normal(n)):
        z[t] = 0.6 * z[t - 1] + u
        x[t] = PHI[t % 4] * x[t - 1] + BETA[t % 4] * z[t - 1] + GAMMA * u + 0.8 * noise[t]
    dates = pd.date_range("1700", periods=n, freq="QS")
    return pd.Series(x, dates), pd.DataFrame({"z": z + 3}, dates)


def test_known_coefficients_are_recovered_within_their_errors():
    scores = []
    for seed in range(8):
        flow, others = known_record(200, seed)
        result = fit(flow, covariates=others, order=1, diagnostics=False)
        (estimate,), errors = result.covariates, result.standard_errors
        scores += list((estimate.beta - BETA) / estimate.beta_standard_errors)
        scores += list((np.array(estimate.gamma) - GAMMA) / estimate.gamma_standard_errors)
        assert max(estimate.beta_standard_errors) < 0.1
        assert abs(result.model.hurst - 0.75) < 3.5 * errors.hurst < 0.25
        assert np.ravel(result.model.covariates[0].persistence) == pytest.approx([0.6] * 4, abs=0.2)
    assert 0.7 < np.sqrt(np.mean(np.square(scores))) < 1.5


def test_gaps_in_a_covariate_bias_neither_its_effect_nor_sigma():
    flow, others = known_record(500)
    others = others.where(np.random.default_rng(1).random((len(others), 1)) > 0.3)
    model = fit(flow, covariates=others, order=1, hurst=0.75, diagnostics=False).model
    assert model.covariates[0].beta == pytest.approx(BETA, abs=0.2)
    assert model.sigma == pytest.approx([0.8] * 4, rel=0.15)


def test_the_residuals_are_white_once_the_driven_part_is_removed():
    flow, others = known_record(300)
    result = fit(flow, covariates=others, order=1)
    assert np.std(result.diagnostics.residuals) == pytest.approx(1, abs=0.05)
    assert result.aic < fit(flow).aic - 300
    assert "beta[z,1]" in result.to_pandas().index
    assert "gamma[z,4]" in result.summary()


def test_a_short_covariate_sets_the_fitted_years_and_still_helps():
    flow, others = known_record(150)
    short = others[-4 * 70 :]
    scores = [
        backtest(flow, covariates=given, horizon=1, train_fraction=0.7) for given in (short, None)
    ]
    assert "short-covariate" in codes(scores[0])
    helped, alone = (each.out_of_sample.crps[0] for each in scores)
    assert helped < alone
    # The true model's score, were the noise white.
    assert helped == pytest.approx(np.hypot(GAMMA, 0.8) / np.sqrt(np.pi), rel=0.1)


def test_noise_alone_leaves_the_forecast_as_it_was():
    flow, _ = basin()
    noise = pd.Series(np.random.default_rng(0).normal(size=len(flow)), flow.index, name="noise")
    result, plain = forecast(flow, 6, covariates=noise), forecast(flow, 6)
    assert result.quantiles == pytest.approx(plain.quantiles)
    assert ("covariates-unused" in codes(result), result.covariates[0].used) == (True, False)
    assert (
        forecast(flow, 6, result.model, covariates=noise).covariates[0].effect.tolist() == [0] * 6
    )


def test_noise_beside_a_real_covariate_costs_under_one_percent():
    flow, others = known_record(400)
    noisy = others.assign(noise=np.random.default_rng(5).normal(size=len(others)))
    plain, burdened = (
        backtest(flow[:800], covariates=given, horizon=2, train_fraction=0.4).out_of_sample.crps
        for given in (others, noisy)
    )
    assert burdened.mean() < 1.01 * plain.mean()


@pytest.fixture(scope="module")
def stored():
    flow, others = basin()
    fitted = fit(flow, covariates=others, accumulate_from=RAIN, diagnostics=False)
    return Model.from_json(fitted.model.to_json())


def outlook(model, others):
    return forecast(basin()[0], model=model, covariates=others, totals=SEASON)


def test_a_fit_is_wider_than_its_stored_model_and_narrower_than_flow_alone(stored):
    flow, others = basin()
    fitted = forecast(flow, covariates=others, accumulate_from=RAIN, totals=SEASON)
    assert (fitted.model, codes(fitted)) == (stored, set())
    results = (outlook(stored, others), fitted, forecast(flow, totals=SEASON))
    exact, uncertain, alone = (result.totals[0].standard_deviation for result in results)
    assert exact < uncertain < 0.7 * alone


def test_more_snow_and_a_wet_scenario_raise_the_outlook(stored):
    others = basin()[1]
    deep, wet = others.copy(), others.copy()
    deep.loc["2025-03-01", "snow"] *= 1.3
    wet.loc[pd.Timestamp("2025-04-01"), ["rain", "snow"]] = 200, 650
    base, deep, wet = (outlook(stored, each) for each in (others, deep, wet))
    assert base.totals[0].mean < min(deep.totals[0].mean, wet.totals[0].mean)
    assert deep.covariates[0].total_effects[0] > base.covariates[0].total_effects[0]
    assert wet.totals[0].standard_deviation < base.totals[0].standard_deviation * 1.2
    assert [each.known_leads for each in wet.covariates] == [1, 1, 0]


@pytest.mark.parametrize(
    ("date", "name", "value", "code"),
    [
        ("2025-03-01", "snow", np.nan, "covariate-missing-latest"),
        ("2024-12-01", "rain", np.nan, "covariate-gap-filled"),
        ("2025-03-01", "snow", 1e6, "covariate-out-of-range"),
    ],
)
def test_a_doubtful_value_is_warned_of_and_gives_a_sane_outlook(stored, date, name, value, code):
    others = basin()[1]
    others.loc[date, name] = value
    result = outlook(stored, others)
    total = result.totals[0]
    assert code in codes(result)
    assert total.history.minimum < total.mean < 1.5 * total.history.maximum


def test_a_record_in_another_unit_does_not_match_its_model(stored):
    flow, others = basin()
    assert "model-mismatch" in codes(forecast(flow * 35.3, 2, stored, covariates=others))


def test_unobserved_seasons_zeros_and_a_constant_covariate_are_borne():
    flow, others = basin()
    flow = (flow - 9).clip(lower=0).where(~flow.index.month.isin([8, 9]))
    result = forecast(flow, 12, covariates=others[["snow"]].assign(level=1.0), n_paths=50, seed=1)
    assert "unobserved-seasons" in codes(result)
    assert result.model.zeros == "censored"
    uncensored = forecast(flow, 12, covariates=others[["snow"]], censor_zeros=False)
    assert "dry-steps-not-censored" in codes(uncensored) - codes(result)
    assert [each.used for each in result.covariates] == [True, False]
    assert result.paths.min() == 0


def test_snow_that_is_measured_only_in_spring_still_reaches_the_summer():
    flow, others = basin()
    course = others.snow[others.index.month.isin([2, 3])]
    spreads = [
        forecast(flow, covariates=given, totals=SEASON).totals[0].standard_deviation
        for given in (course, None)
    ]
    assert spreads[0] < 0.8 * spreads[1]


def test_weeks_share_their_coefficients_in_blocks():
    rng, dates = np.random.default_rng(2), pd.date_range("2000-01-03", periods=1040, freq="7D")
    rain = pd.Series(rng.gamma(2.0, size=dates.size), dates, name="rain")
    flow = 10 + rain.shift(1, fill_value=2.0) + rng.normal(0, 0.3, dates.size)
    covariates = {"rain": {"series": rain, "transform": "none"}}
    result = forecast(flow, 2, covariates=covariates, transform="none")
    assert np.mean(result.covariates[0].beta) == pytest.approx(1, abs=0.1)
    assert result.standard_deviation[0] < 0.5 < 0.9 < result.standard_deviation[1]


def test_a_method_that_has_no_regression_terms_is_refused():
    flow, others = known_record(30)
    with pytest.raises(PfarError, match="cannot take"):
        fit(flow, covariates=others, method="one_step")


def test_a_diagnostic_with_no_answer_does_not_refuse_the_fit(data_dir):
    """Its winters were so seldom gauged that the periodicity test's other model has no maximum."""
    site = read_table(data_dir / "outlooks/sites/sweetwater_r_nr_alcova.csv")
    flow, snow, rain = (site[name].to_pandas()["1989-10":] for name in ("flow", "swe", "precip"))
    result = fit(flow, covariates={"snow": snow, "rain": rain}, accumulate_from={"rain": 10})
    assert result.diagnostics.no_periodicity is None
    assert result.diagnostics.portmanteau is not None
