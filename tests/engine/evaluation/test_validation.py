"""Each statistic on a case small enough to work out here."""

from datetime import date

import numpy as np
import pytest

from pfar_engine import Calendar, Model, PfarError, Series, simulate, validate
from pfar_engine.evaluation.validation import Validator
from tests.records import codes, drawn

NAN = np.nan


def statistics(values, calendar, **options):
    series = Series(values, calendar)
    groups = Validator(series, **options).planning.statistics(series.values[None].copy())
    return {name: value[0] for group in groups.values() for name, value in group.items()}


def test_seasonal_statistics():
    found = statistics([1, 2, 2, 4, 6, 12, NAN, 5], 2)
    assert (found["mean[1]"], found["mean[2]"]) == (3, 23 / 4)
    assert found["standard_deviation[1]"] == pytest.approx(np.sqrt((4 + 1 + 9) / 2))
    assert found["skewness[1]"] == pytest.approx((-8 - 1 + 27) / 3 / (14 / 3) ** 1.5)
    assert found["lag1_correlation[2]"] == pytest.approx(1)  # twice the step before
    assert np.isnan(found["lag1_correlation[1]"])  # two pairs


def test_annual_statistics():
    found = statistics([2, 4, 2, 4, 2, 4], 1)
    assert found["annual_coefficient_of_variation"] == pytest.approx(np.sqrt(6 / 5) / 3)
    assert found["annual_lag1_correlation"] == pytest.approx(-1)
    assert found["five_year_mean_standard_deviation"] == pytest.approx(0.4 / np.sqrt(2))  # 2.8, 3.2
    assert found["rescaled_range"] == pytest.approx(1)  # departures −1, 0, …, over a deviation of 1
    assert found["lowest_5_year_mean"] == pytest.approx(2.8)
    assert np.isnan(found["lowest_10_year_mean"])
    assert statistics(range(12), 1)["lowest_10_year_mean"] == 4.5


def test_only_whole_water_years_count():
    quarters = Calendar.dated(date(2000, 7, 1), "quarterly")
    values = [0, 5, 5, 5, 5, 1, NAN, 1, 1, 2, 2, 4, 4, 0]
    assert statistics(values, quarters, water_year_start=10)["lowest_1_year_mean"] == 3
    assert statistics(values, quarters)["lowest_1_year_mean"] == 2.5  # 2, 4, 4, 0
    with pytest.raises(PfarError, match="month in which a step begins"):
        statistics(values, quarters, water_year_start=2)


def test_a_daily_record_has_true_years_and_monthly_groups():
    days = Calendar.dated(date(2003, 10, 1), "daily")
    values = np.r_[np.full(365, 2.0), 368, np.full(365, 9.0), 0]
    found = statistics(values, days, water_year_start=10)
    assert found["lowest_1_year_mean"] == 3  # (730 + 368) / 366
    assert found["mean[2]"] == pytest.approx((29 * 2 + 28 * 9) / 57)


def test_droughts_and_storage():
    found = statistics([4, 4, 4, 5, 0, 1, 9, 4, 4, NAN, 4, 4], 2, threshold=5, demand=4.5)
    assert (found["longest_drought"], found["largest_deficit"]) == (3, 5 + 4)
    # The annual means are 4, 4.5, 0.5, 6.5, none and 4.
    assert (found["longest_annual_drought"], found["largest_annual_deficit"]) == (3, 1 + 0.5 + 4.5)
    assert found["required_storage"] == 0.5 + 0.5 + 0.5 - 0.5 + 4.5 + 3.5


def test_flow_duration():
    found = statistics([*range(101), NAN], 1)
    assert [found[f"exceeded_{p}_percent"] for p in (1, 50, 95)] == pytest.approx([99, 50, 5])


def test_the_observed_value_is_placed_among_paths_with_its_gaps():
    paths = np.arange(101.0)[:, None] + [0, 1e6, 0, 0]
    found = validate(Series([29, NAN, 30, 31], 1), paths).statistics[0]
    assert (found.name, found.observed, found.median) == ("mean[1]", 30, 50)
    assert (found.lower, found.upper, found.percentile) == pytest.approx((5, 95, 100 * 30.5 / 101))


def test_a_generator_without_long_memory_is_caught():
    truth = Model([0.2] * 4, 0.9, mean=20)
    series = drawn(truth, 800)
    right, wrong = (
        validate(series, simulate(model, 800, n_paths=200, seed=1).paths)
        for model in (truth, Model([0.6] * 4, 0.5, mean=20))
    )
    name = "annual_lag1_correlation"
    assert 0 < next(s for s in right.statistics if s.name == name).percentile < 100
    assert next(s for s in wrong.statistics if s.name == name).percentile == 100
    assert codes(wrong) == {"outside-band"}
    assert name in wrong.warnings[0].message


def test_dry_spells_are_counted_for_a_dry_record_only_and_a_gap_ends_one():
    values = [0, 0, 1, 0, 0, 0, NAN, 0, 2, 3, 0]
    found = {s.name: s.observed for s in validate(Series(values, 1), np.ones((2, 11))).statistics}
    assert (found["dry_share"], found["dry_spells"], found["longest_dry_spell"]) == (0.7, 4, 3)
    for other in np.add(values, 1), np.subtract(values, 1):
        names = {s.name for s in validate(Series(other, 1), np.ones((2, 11))).statistics}
        assert "dry_share" not in names


def test_the_storage_curve_passes_through_the_storage_for_each_demand():
    truth = Model([0.2] * 4, 0.7, mean=4)
    series, paths = drawn(truth, 200), simulate(truth, 200, n_paths=30, seed=1).paths
    curve = validate(series, paths).storage_curve.to_pandas()
    assert curve.index[[0, -1]].tolist() == pytest.approx(series.values.mean() * np.array([0.1, 1]))
    for demand, row in curve.iloc[[9, 18]].iterrows():
        own = validate(series, paths, demand=demand).to_pandas().loc["required_storage"]
        assert row.tolist() == own[["observed", "median", "lower", "upper"]].tolist()
    assert validate(Series(series.values - 5, 4), paths).storage_curve is None


def test_the_true_model_seldom_gets_a_warning_though_it_nearly_always_misses_a_band():
    truth = Model([0.2] * 4, 0.7, mean=4)
    paths = simulate(truth, 160, n_paths=360, seed=1).paths
    judged = [validate(Series(record, 4), paths[:300]) for record in paths[300:]]
    assert np.mean([not all(s.inside for s in each.statistics) for each in judged]) > 0.7
    assert np.mean(["outside-band" in codes(each) for each in judged]) < 0.15


def test_one_drought_far_outside_the_band_is_enough_for_a_warning():
    truth = Model([0.2] * 12, 0.5, mean=4)
    values = drawn(truth, 1200).values.copy()
    values[600:630] = 3.8
    result = validate(Series(values, 12), simulate(truth, 1200, n_paths=300, seed=1))
    assert "Far outside: longest_drought" in result.warnings[0].message
