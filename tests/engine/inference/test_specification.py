"""Options refine the automatic rule, or replace it and say so."""

from dataclasses import replace

import numpy as np
import pytest

from pfar_engine import (
    FitOptions,
    HurstPrior,
    PfarError,
    Series,
    draw_models,
    fit,
    forecast,
    simulate,
)
from pfar_engine.inference.specification import RIVER_PRIOR
from tests.exogenous import basin
from tests.records import codes, delaware, read_table

DELAWARE = delaware(40)
PATHS = {"n_paths": 40, "seed": 1}


def test_automatic_alone_is_the_automatic_rule():
    assert (
        simulate(DELAWARE, 24, automatic=True, **PATHS).paths
        == simulate(DELAWARE, 24, **PATHS).paths
    ).all()
    assert (
        forecast(DELAWARE, 3, automatic=True).quantiles == forecast(DELAWARE, 3).quantiles
    ).all()


@pytest.mark.parametrize(
    ("option", "holds"),
    [
        ({"hurst": 0.55}, lambda m: m.hurst == 0.55),
        ({"hurst_bounds": (0.5, 0.6)}, lambda m: 0.5 <= m.hurst <= 0.6),
        ({"hurst_prior": HurstPrior(0.2, 0.01)}, lambda m: 0.16 < m.hurst < 0.25),
        ({"order": [2, 0, 1] * 4}, lambda m: [len(lags) for lags in m.phi] == [2, 0, 1] * 4),
        ({"transform": "none"}, lambda m: m.transform.kind == "none"),
        ({"mean": "constant"}, lambda m: np.ptp(m.mean) < 1e-9),
        ({"sigma": "constant"}, lambda m: np.ptp(m.sigma) < 1e-9),
        ({"sigma": 0.4, "transform": "log"}, lambda m: np.allclose(m.sigma, 0.4)),
        ({"coefficients": "constant"}, lambda m: np.ptp(m.phi_table, axis=0).max() < 1e-9),
        ({"harmonics": 1}, lambda m: np.abs(np.fft.rfft(m.mean)[2:]).max() < 1e-9),
        ({"trend": True}, lambda m: m.level_changes[0].kind == "trend"),
    ],
    ids=lambda each: ",".join(each) if isinstance(each, dict) else "",
)
def test_an_option_holds_in_every_draw_and_changes_nothing_else(option, holds):
    assert all(map(holds, draw_models(DELAWARE, count=30, seed=1, automatic=True, **option)))
    assert holds(forecast(DELAWARE, 1, automatic=True, **option).model)
    ensemble = simulate(DELAWARE, 12, automatic=True, **option, **PATHS)
    assert ensemble.assumptions.parameter_uncertainty
    assert "automatic-rule-off" not in codes(ensemble)
    if "transform" not in option:
        assert ensemble.model.transform.kind != "none"
    if not {"hurst", "hurst_prior"} & set(option):
        assert ensemble.assumptions.hurst_prior == RIVER_PRIOR


@pytest.mark.parametrize(
    ("options", "is_told"),
    [
        ({"trend": True}, True),
        ({"transform": "log"}, True),
        ({"order": 2}, True),
        ({"trend": True, "automatic": False}, False),
        ({"transform": "log", "order": 1}, False),
        ({"method": "mle"}, False),
    ],
)
def test_losing_the_automatic_rule_by_accident_is_told(options, is_told):
    for result in simulate(DELAWARE, 2, **options), forecast(DELAWARE, 1, **options):
        assert ("automatic-rule-off" in codes(result)) == is_told
    assert "automatic-rule-off" not in codes(fit(DELAWARE, **options))


def test_with_covariates_options_mean_the_same_however_they_are_given():
    flow, others = (each["2005":] for each in basin())
    by_keyword = fit(flow, covariates=others.snow, hurst=0.7).model
    assert (by_keyword.order, by_keyword.transform.kind) == (2, "box_cox")
    for options in FitOptions(hurst=0.7), replace(FitOptions(), hurst=0.7):
        assert fit(flow, options, covariates=others.snow).model == by_keyword
    named = fit(
        flow, FitOptions(hurst=0.7), covariates=others.snow, order=1, transform="none"
    ).model
    assert (named.order, named.transform.kind) == (1, "none")


def test_automatic_needs_the_restricted_likelihood():
    with pytest.raises(PfarError, match="reml with automatic"):
        FitOptions(automatic=True, method="mle")


def test_zeros_are_censored_unless_an_option_says_not():
    dry = Series(np.maximum(DELAWARE.values - 130, 0), DELAWARE.calendar)
    assert fit(dry, automatic=True).model.zeros == "censored"
    assert fit(dry, automatic=True, censor_zeros=False).model.transform.shift > 0


def test_following_the_advice_on_a_shift_gives_the_rivers_latest_level(data_dir):
    (river,) = read_table(data_dir / "rivers/br_camargos.csv").values()
    (advice,) = simulate(river, 2).warnings
    assert 'automatic: true and level_shifts: ["2014-01-01"]' in advice.message
    paths = simulate(river, 600, n_paths=200, seed=1, automatic=True, level_shifts=["2014"]).paths
    assert paths.mean() == pytest.approx(river.to_pandas()["2014":].mean(), rel=0.1)
    assert paths.min() > 0
