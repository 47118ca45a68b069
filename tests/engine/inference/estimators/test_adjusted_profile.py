import numpy as np
import pytest
from scipy import special, stats

from pfar_engine import FitOptions, Model, Series, fit, log_likelihood, simulate
from tests.records import drawn


def test_it_is_the_likelihood_integrated_over_phi():
    series = drawn(Model([0.5], 0.6), 300)
    profile = fit(series, FitOptions(method="mle", mean="zero", sigma=1.0)).hurst_profile
    hurst, plain, adjusted = map(np.array, vars(profile).values())
    kept = (hurst >= 0.3) & (hurst <= 0.9)
    integrals = [
        special.logsumexp(
            [log_likelihood(Model([phi], h), series) for phi in np.linspace(-0.2, 0.99, 120)]
        )
        for h in hurst[kept]
    ]
    assert np.ptp(adjusted[kept] - integrals) < 0.02 < 0.2 < np.ptp(plain[kept] - integrals)


@pytest.fixture(scope="module")
def overfitted():
    """Uncorrected fits of order 2 to 50 years of monthly values that have no long memory."""
    paths = simulate(Model([0.4] * 12, 0.5), 600, n_paths=100, seed=1).paths
    return [fit(Series(path, 12), FitOptions(order=2, bias_correction=False)) for path in paths]


def test_many_coefficients_do_not_pass_for_memory_or_periodicity(overfitted):
    most = stats.binom.ppf(0.999, len(overfitted), 0.05)
    assert sum(result.model.hurst < 0.1 for result in overfitted) > 3 * most
    assert sum(result.diagnostics.no_long_memory.p_value < 0.05 for result in overfitted) <= most
    assert sum(result.diagnostics.no_periodicity.p_value < 0.05 for result in overfitted) <= most
    intervals = [result.intervals.hurst for result in overfitted]
    assert sum(not interval.lower < 0.5 < interval.upper for interval in intervals) <= most


def test_an_estimate_that_they_pulled_far_down_is_warned_of(overfitted):
    warned = [
        any(warning.code == "biased-hurst" for warning in result.warnings)
        for result in overfitted
        if result.model.hurst < 0.1
    ]
    assert np.mean(warned) > 0.9


def test_a_long_record_has_no_such_warning():
    assert fit(drawn(Model([0.4] * 12, 0.7), 6000)).warnings == []
