import numpy as np
import pytest
from scipy import stats

from pfar_engine import FitOptions, Model, Series, fit, simulate
from tests.records import drawn

NULL = Model([0.4] * 4, 0.5, sigma=[1, 2, 1, 0.5], mean=[0, 5, 1, 2])


def test_each_test_has_its_nominal_size():
    runs, p_values = 500, []
    for path in simulate(NULL, 800, n_paths=runs, seed=1).paths:
        found = fit(Series(path, 4)).diagnostics
        tests = [found.portmanteau, *found.portmanteau_by_season, found.skewness_test]
        p_values.append([t.p_value for t in (*tests, found.no_long_memory, found.no_periodicity)])
    fewest, most = stats.binom.interval(0.999, runs, 0.05)
    rejections = (np.array(p_values) < 0.05).sum(axis=0)
    assert ((fewest <= rejections) & (rejections <= most)).all(), rejections


def test_each_test_finds_its_own_fault():
    found = fit(drawn(Model([0.1, 0.7], 0.8), 2000)).diagnostics
    assert max(found.no_long_memory.p_value, found.no_periodicity.p_value) < 1e-4
    found = fit(drawn(Model([[0.3], [0.3, -0.5]], 0.5), 2000), FitOptions(hurst=0.5)).diagnostics
    assert max(found.portmanteau.p_value, found.portmanteau_by_season[1].p_value) < 1e-4
    assert found.no_long_memory is None
    found = fit(Series(np.random.default_rng(0).exponential(size=2000), 1)).diagnostics
    assert found.skewness == pytest.approx(stats.skew(found.residuals))
    assert found.skewness_test.p_value < 1e-4
    assert found.no_periodicity is None


@pytest.mark.parametrize("order", [1, [1, 2, 0, 1]])
def test_the_ratio_for_periodicity_is_that_of_separate_fits(order):
    series = drawn(NULL, 400)

    def value(**options):
        return 2 * fit(series, FitOptions(method="mle", **options)).log_likelihood

    found, longest = fit(series, FitOptions(method="mle", order=order)).diagnostics, np.max(order)
    expected = value(order=longest) - value(order=longest, coefficients="constant")
    assert found.no_periodicity.statistic == pytest.approx(expected, abs=0.01)
    assert found.no_periodicity.degrees_of_freedom == 3 * longest


def test_autocorrelations_skip_gaps():
    values = drawn(NULL, 400).values.copy()
    values[50:70] = np.nan
    found = fit(Series(values, 4)).diagnostics
    now, then = found.residuals[2:], found.residuals[:-2]
    now, then = (x[~np.isnan(now + then)] for x in (now, then))
    assert found.autocorrelations[1] == pytest.approx(
        now @ then / np.sqrt(now @ now * (then @ then))
    )
