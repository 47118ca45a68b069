"""Agencies' records, against R's values and against what the docs say of them."""

import numpy as np
import pytest

from pfar_engine import (
    FitOptions,
    Transform,
    draw_models,
    fit,
    fit_sites,
    forecast,
    simulate,
    simulate_sites,
)
from tests import oracle
from tests.records import codes, read_series, read_table

LOGS = FitOptions(transform=Transform("log"))


@pytest.mark.parametrize(
    ("name", "gph", "hurst", "error"),
    [
        ("nile_roda_minima_annual", 1.036720299157, 0.831477, 0.024564),
        ("nile_aswan_annual", 0.880783132635, 0.805565, 0.060068),
    ],
)
def test_nile_noise_matches_r(data_dir, name, gph, hurst, error):
    series = read_series(data_dir, name)
    initial = fit(series, FitOptions(method="initial"))
    assert initial.initial.gph_hurst == pytest.approx(gph, abs=1e-9)
    assert ("gph-clipped" in codes(initial)) == (gph > 1)
    result = fit(series, FitOptions(method="mle", order=0))
    assert (result.model.hurst, result.standard_errors.hurst) == pytest.approx(
        (hurst, error), abs=1e-3
    )


def test_nile_minima_match_r(data_dir):
    series = read_series(data_dir, "nile_roda_minima_annual")
    ahead = forecast(series, 3, fit(series, FitOptions(method="mle", order=0)).model)
    assert ahead.mean == pytest.approx([1134.131, 1146.379, 1151.267], rel=0.005)
    assert ahead.standard_deviation == pytest.approx([70.044, 76.481, 78.592], rel=0.005)
    result = fit(series, FitOptions(method="mle"))
    model, errors = result.model, result.standard_errors
    found = (model.phi[0][0], errors.phi[0][0], model.hurst, errors.hurst)
    assert found == pytest.approx((-0.044266, 0.066344, 0.854779, 0.043076), abs=1e-3)


def test_nile_flow_has_rs_peak_and_a_higher_one(data_dir):
    series = read_series(data_dir, "nile_aswan_annual")
    high = fit(series, FitOptions(method="mle", hurst_bounds=(0.5, 0.99))).model
    # R holds the mean at about the sample mean, which moves this flat peak by a few thousandths.
    centred = type(series)(series.values - series.values.mean(), 1)
    as_in_r = fit(centred, FitOptions(method="mle", mean="zero", hurst_bounds=(0.5, 0.99))).model
    assert (as_in_r.phi[0][0], as_in_r.hurst) == pytest.approx((-0.111078, 0.861591), abs=1e-3)
    best = fit(series, FitOptions(method="mle")).model
    assert 0 < oracle.log_likelihood(best, series) - oracle.log_likelihood(high, series) < 2
    for method in ("mle", "reml"):
        warning = fit(series, FitOptions(method=method)).warnings[0]
        assert warning.code == "rival-peak"
        assert "second peak at H = 0.8" in warning.message or "peak at H = 0.9" in warning.message
    hursts = np.array(
        [model.hurst for model in draw_models(series, FitOptions(), count=200, seed=1)]
    )
    assert min(np.mean(hursts < 0.3), np.mean(hursts > 0.7)) > 0.03


def test_lees_ferry_takes_the_high_peak_and_shows_the_low_one(data_dir):
    result = fit(read_series(data_dir, "colorado_lees_ferry_natural_monthly"), LOGS)
    assert result.model.hurst == pytest.approx(0.9, abs=0.04)
    hurst, value, _ = map(np.array, vars(result.hurst_profile).values())
    assert hurst[value[hurst < 0.5].argmax()] == pytest.approx(0.27, abs=0.02)


def test_cooper_creek_is_never_negative_in_silence(data_dir):
    series = read_series(data_dir, "cooper_creek_ephemeral_monthly")
    assert simulate(fit(series, transform="auto"), 252, n_paths=20, seed=1).paths.min() == 0
    model = fit(series, transform="auto", censor_zeros=False).model
    assert "negative-values" in codes(simulate(model, 252, n_paths=20, seed=1))
    assert simulate(model, 252, n_paths=20, seed=1, lower_bound=0).paths.min() == 0


def test_a_century_of_days_has_tens_of_parameters(data_dir):
    result = fit(read_series(data_dir, "french_broad_asheville_daily"), LOGS)
    assert (result.n_observed, result.model.period) == (38_351, 365)
    assert 10 <= result.n_parameters < 60


@pytest.mark.parametrize("name", ["delaware", "upper_colorado_natural"])
def test_simulated_cross_correlations_are_near_the_observed(data_dir, name):
    sites = read_table(data_dir / "series" / f"multisite_{name}_monthly.csv")
    model = fit_sites(sites, FitOptions(transform="auto")).model
    first = next(iter(sites.values()))
    ensembles = simulate_sites(model, len(first), n_paths=20, seed=1, calendar=first.calendar)

    def by_month(records):
        rows = [
            m.transform.apply(type(first)(np.maximum(values, m.transform.floor + 1e-6), 12))
            for m, values in zip(model.sites.values(), records, strict=True)
        ]
        pairs = np.triu_indices(len(rows), 1)
        return np.array([np.corrcoef(np.array(rows)[:, month::12])[pairs] for month in range(12)])

    simulated = [
        by_month(records) for records in zip(*(e.paths for e in ensembles.values()), strict=True)
    ]
    observed = by_month([series.values for series in sites.values()])
    assert np.abs(np.mean(simulated, axis=0) - observed).mean() < 0.05
