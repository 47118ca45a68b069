"""The default estimate of H, and the prior."""

import numpy as np
import pytest
from scipy import stats

from pfar_engine import FitOptions, Model, PfarError, Series, simulate
from pfar_engine.inference.estimation import fit
from pfar_engine.inference.prior import HurstPrior
from tests.records import codes, drawn

RUNS = 100


def fits(model, n, **options):
    paths = simulate(model, n, n_paths=RUNS, seed=1).paths
    return [fit(Series(p, model.period), FitOptions(**options), checks="warnings") for p in paths]


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_spare_coefficients_do_not_pull_the_default_down(hurst):
    results = fits(Model([0.4] * 12, hurst), 600, order=2)
    assert np.mean([result.model.hurst for result in results]) == pytest.approx(hurst, abs=0.07)
    missed = sum(not r.intervals.hurst.lower < hurst < r.intervals.hurst.upper for r in results)
    assert missed <= stats.binom.ppf(0.999, RUNS, 0.05)
    assert not any("biased-hurst" in codes(result) for result in results)


def test_white_noise_seldom_gets_a_low_hurst():
    def low(**options):
        return sum(result.model.hurst < 0.2 for result in fits(Model([0.0], 0.5), 100, **options))

    assert low() <= 8 < 20 <= low(bias_correction=False)


def test_the_estimate_is_the_peak_of_the_curve_shown_and_the_rest_is_best_there():
    series = drawn(Model([0.4] * 12, 0.4), 360)
    result = fit(series)
    curve, hurst = result.hurst_profile, result.model.hurst
    assert curve.hurst[np.argmax(curve.adjusted_log_likelihood)] == pytest.approx(hurst, abs=0.01)
    assert hurst > fit(series, FitOptions(bias_correction=False)).model.hurst + 0.01
    given = fit(series, FitOptions(hurst=hurst)).model
    assert result.model.phi_table == pytest.approx(given.phi_table, abs=1e-4)


@pytest.mark.parametrize("options", [{"method": "mle"}, {"order": 0}, {"hurst": 0.6}])
def test_other_fits_are_not_corrected(options):
    series = drawn(Model([0.4] * 4, 0.6), 200)
    plain = fit(series, FitOptions(bias_correction=False, **options))
    assert fit(series, FitOptions(**options)).model == plain.model


def test_the_prior_has_the_moments_that_were_asked_for():
    prior, grid = HurstPrior(0.7, 0.12), np.linspace(0, 1, 2001)[1:-1]
    weights = np.exp(prior.log_density(grid))
    assert np.average(grid, weights=weights) == pytest.approx(0.7, abs=1e-4)
    assert np.average((grid - 0.7) ** 2, weights=weights) == pytest.approx(0.12**2, rel=1e-3)


def test_a_prior_gives_the_peak_and_the_spread_of_the_posterior_of_logit_hurst():
    series, prior = drawn(Model([0.4], 0.5), 300), HurstPrior(0.75, 0.1)
    result = fit(series, FitOptions(method="mle", hurst_prior=prior))

    def posterior(hurst):
        fixed = fit(series, FitOptions(method="mle", hurst=hurst), checks="warnings")
        density = stats.beta.logpdf(hurst, *prior.shapes) + np.log(hurst * (1 - hurst))
        return fixed.log_likelihood + density

    hurst, step = result.model.hurst, 0.05 * result.standard_errors.hurst
    below, top, above = (posterior(hurst + side * step) for side in (-1, 0, 1))
    assert above - below == pytest.approx(0, abs=1e-3)
    assert 2 * top - above - below == pytest.approx(0.05**2, rel=0.02)
    for end in vars(result.intervals.hurst).values():
        assert 2 * (top - posterior(end)) == pytest.approx(3.84, abs=0.05)


def test_a_tight_prior_rules_and_a_long_record_overrules_a_loose_one():
    def estimate(n, deviation):
        prior = {"mean": 0.8, "standard_deviation": deviation}
        return fit(drawn(Model([0.2] * 4, 0.4), n), FitOptions(hurst_prior=prior)).model.hurst

    assert estimate(200, 0.001) == pytest.approx(0.8, abs=0.002)
    assert estimate(20_000, 0.2) == pytest.approx(0.4, abs=0.04)


@pytest.mark.parametrize(
    "options",
    [
        {"hurst_prior": {"mean": 0.9, "standard_deviation": 0.4}},
        {"hurst_prior": {"mean": 1.0, "standard_deviation": 0.1}},
        {"hurst_prior": 0.75},
        {"hurst_prior": HurstPrior(0.7, 0.1), "method": "initial"},
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(options):
    with pytest.raises(PfarError, match="hurst_prior"):
        FitOptions(**options)
