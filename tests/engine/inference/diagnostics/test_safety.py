"""Each warning comes where the answer is unsafe, and seldom elsewhere."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from pfar_engine import Calendar, FitOptions, Model, Series, Transform, simulate
from pfar_engine.inference.diagnostics.low_frequency import LowFrequencyChecks, planning_warnings
from pfar_engine.inference.diagnostics.mismatch import mismatch
from pfar_engine.inference.diagnostics.persistence import cycle_correlation
from pfar_engine.inference.estimation import fit
from pfar_engine.levels import LevelChange
from tests.records import codes, drawn, read_series

MONTHS = Calendar.dated(date(1945, 1, 1), "monthly")
LOGS = FitOptions(transform="log")
SEASONS = np.cos(np.arange(12) * np.pi / 6)
RIVER = Model([0.3] * 12, 0.65, sigma=0.3, mean=5 + SEASONS, transform="log", frequency="monthly")


def river(factors=1.0, seed=0, n=960):
    return Series(drawn(RIVER, n, seed).values * factors, MONTHS)


def said(notices):
    return [notice.code for notice in notices]


@pytest.mark.parametrize(
    ("model", "n", "fewest"),
    [
        (Model([0.3] * 4, 0.85), 320, 10),
        (Model([[]], 0.85), 40, 10),
        (Model([0.3], 0.85), 1000, 10),
        (Model([0.9], 0.5), 100, 0),
        (Model([0.3] * 4, 0.5), 320, 0),
    ],
)
def test_long_memory_does_not_pass_for_a_change(model, n, fewest):
    paths = simulate(model, n, n_paths=500, seed=1).paths
    checks = [LowFrequencyChecks(Series(path, model.period), model) for path in paths]
    for name in ("level_shift", "trend"):
        rejections = sum(getattr(each, name).p_value < 0.05 for each in checks)
        assert fewest <= rejections <= stats.binom.ppf(0.999, len(paths), 0.06), name


@pytest.mark.parametrize("gaps", [False, True])
def test_a_shift_is_found_with_its_date_and_size(gaps):
    factors = np.where(np.arange(960) < 605, 1.0, 0.4)
    factors[100:190] = factors[8::24] = np.nan if gaps else factors[0]
    result = fit(river(factors), LOGS)
    found = result.diagnostics.level_shift
    assert (abs(found.index - 605) <= 3, found.date.year) == (True, 1995)
    assert found.size == pytest.approx(np.log(0.4), abs=0.2)
    assert codes(result) & {"level-shift", "trend"} == {"level-shift"}


def test_a_trend_is_found_with_its_size():
    result = fit(river(np.exp(np.linspace(0, 1.5, 960))), LOGS)
    assert result.diagnostics.trend.size == pytest.approx(1.5, abs=0.3)
    assert codes(result) & {"level-shift", "trend"} == {"trend"}


def test_a_short_record_has_no_test_of_its_level():
    found = fit(river(n=108), LOGS).diagnostics
    assert (found.level_shift, found.trend) == (None, None)


def test_yearly_means_that_differ_by_rounding_alone_have_no_test():
    years = np.random.default_rng(0).normal(size=(40, 12))
    series = Series((years - years.mean(axis=1, keepdims=True)).ravel(), 12)
    assert LowFrequencyChecks(series, Model([0.0] * 12, 0.5)).level_shift is None


def test_a_shift_past_the_last_date_that_can_be_written_has_an_index_alone():
    values = np.random.default_rng(0).normal(size=100) + 9 * (np.arange(100) >= 60)
    series = Series(values, Calendar.dated(date(9990, 1, 1), "annual"))
    (warning,) = LowFrequencyChecks(series, Model([0.0], 0.5)).level_warnings()
    assert "from about index 60," in warning.message


def test_the_warnings_outlast_the_diagnostics_unless_declined():
    series = river(np.where(np.arange(960) < 600, 1.0, 0.4))
    assert "level-shift" in codes(fit(series, LOGS, checks="warnings"))
    assert "level-shift" not in codes(fit(series, LOGS, checks="none"))


@pytest.mark.parametrize("first_season", [1, 3])
def test_the_correlation_between_cycles_is_that_of_simulated_records(first_season):
    model = Model([[0.9, -0.2], [0.2], [1.1], []], 0.6, sigma=[1, 3, 0.5, 1])
    paths = simulate(model, 8, n_paths=40_000, seed=1, calendar=Calendar(4, first_season)).paths
    expected = np.corrcoef(paths.reshape(-1, 2, 4).sum(axis=2).T)[0, 1]
    assert cycle_correlation(model, first_season - 1) == pytest.approx(expected, abs=0.015)


def test_a_model_without_the_records_persistence_is_warned_of():
    series = drawn(Model([0.2] * 12, 0.9), 1800)
    assert "weak-persistence" in codes(fit(series, FitOptions(hurst=0.5)))
    assert "weak-persistence" not in codes(fit(series))


def test_a_low_hurst_is_warned_of_unless_the_totals_show_it():
    steady = drawn(Model([0.3] * 12, 0.2), 1200)
    assert fit(steady).model.hurst < 0.5
    assert "low-hurst" not in codes(fit(steady))
    aquifer = drawn(Model([0.96], 0.5), 1200, seed=1).values
    result = fit(Series(drawn(Model([0.0], 0.5), 1200).values + 0.6 * aquifer, 12))
    assert result.model.hurst < 0.5
    assert "low-hurst" in codes(result)


def test_a_running_index_fails_the_portmanteau_test_aloud():
    noise = np.random.default_rng(0).normal(size=811)
    index = Series(np.convolve(noise, np.ones(12), "valid"), 12)
    result = fit(index)
    assert "autocorrelated-residuals" in codes(result)
    assert "autocorrelated-residuals" in said(planning_warnings(index, result.model))


def test_a_fault_too_small_to_matter_fails_it_in_silence():
    result = fit(drawn(Model([[0.4, 0.0, 0.06]], 0.5), 50_000), FitOptions(hurst=0.5))
    assert result.diagnostics.portmanteau.p_value < 1e-10
    assert "autocorrelated-residuals" not in codes(result)


class TestAStoredModel:
    @pytest.mark.parametrize("n", [1, 5, 120, 960])
    def test_matches_its_own_records(self, n):
        assert not any("model-mismatch" in said(mismatch(RIVER, river(1, s, n))) for s in range(20))

    @pytest.mark.parametrize("n", [3, 240])
    @pytest.mark.parametrize("factor", [35.3, 1 / 35.3])
    def test_does_not_match_another_unit(self, factor, n):
        assert "model-mismatch" in said(mismatch(RIVER, river(factor, n=n)))

    def test_does_not_match_other_seasons_or_another_spread(self):
        values = river().values
        assert "one-step errors" in mismatch(RIVER, Series(values[6:], MONTHS))[0].message
        assert "one-step errors" in mismatch(replace(RIVER, sigma=0.9), river())[0].message

    def test_does_not_match_where_its_tail_rules_its_mean(self):
        series = Series(np.maximum(drawn(Model([0.3] * 4, 0.5, mean=0.5), 200).values, 0), 4)
        model = fit(series, FitOptions(transform=Transform("log", 1e-3))).model
        assert "long-run mean" in mismatch(model, series)[0].message

    def test_needs_dates_to_place_a_dated_shift(self):
        shift = LevelChange("shift", date(1995, 1, 1), date(1995, 1, 1), 0.01)
        model = replace(RIVER, level_changes=[shift])
        assert mismatch(model, river()) == []
        assert "cannot be placed" in mismatch(model, Series(river().values, 12))[0].message

    def test_does_not_match_values_that_it_cannot_give(self):
        assert "values above 0" in mismatch(RIVER, river(np.arange(960) != 7))[0].message

    def test_allows_for_dry_steps(self):
        mean, transform = -2 + 3 * SEASONS, Transform("box_cox", power=0.4)
        creek = Model([0.5] * 12, 0.6, mean=mean, transform=transform, nonnegative=True)
        records = [drawn(creek, 480, seed) for seed in range(20)]
        assert np.mean(records[0].values == 0) > 0.3
        assert not any("model-mismatch" in said(mismatch(creek, each)) for each in records)
        assert "model-mismatch" in said(mismatch(creek, Series(records[0].values * 35.3, 12)))

    def test_has_nothing_to_say_of_a_series_with_no_values(self):
        assert mismatch(RIVER, Series([np.nan], MONTHS)) == []


@pytest.mark.parametrize("transform", ["none", "log", "auto"])
def test_the_delaware_halved_from_1995(data_dir, transform):
    whole = read_series(data_dir, "delaware_trenton_monthly")
    halved = Series(whole.values / np.where(np.arange(len(whole)) < 600, 1, 2), whole.calendar)
    options = FitOptions(transform=transform)
    assert codes(fit(whole, options)) <= {"skewed-data"}
    result = fit(halved, options)
    assert ("level-shift" in codes(result), result.diagnostics.level_shift.date.year) == (
        True,
        1995,
    )


def test_the_nile_falls_in_1899(data_dir):
    result = fit(read_series(data_dir, "nile_aswan_annual"))
    assert ("level-shift" in codes(result), result.diagnostics.level_shift.date.year) == (
        True,
        1899,
    )
