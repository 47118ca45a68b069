"""The remedy for a changed level: `level_shifts` and `trend`."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from scipy import stats

from pfar_engine import Calendar, FitOptions, Model, PfarError, Series, forecast, simulate
from pfar_engine.inference.estimation import fit
from pfar_engine.levels import LevelChange, at_latest_level
from tests.records import codes, drawn

QUARTERS = Calendar.dated(date(1945, 1, 1), "quarterly")
RIVER = Model([0.3] * 4, 0.7, sigma=0.2, mean=[5, 6, 4, 5], transform="log")
STEPS = np.arange(320)
HALVED = np.where(STEPS < 200, 1.0, 0.5)
SHIFTED = FitOptions(transform="log", level_shifts=["1995"])


def river(factors=1.0, seed=0, calendar=QUARTERS):
    return Series(drawn(RIVER, STEPS.size, seed).values * factors, calendar)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("factors", "options"),
    [
        (HALVED, SHIFTED),
        (np.exp(np.log(2) * (1 - STEPS / 319)) / 2, FitOptions(transform="log", trend=True)),
    ],
)
def test_a_fitted_change_moves_only_its_size_and_the_latest_level(factors, options, gaps):
    holes = np.where(gaps & (STEPS % 37 == 5), np.nan, 1.0)
    steady, changed = (fit(river(each * holes), options) for each in (1.0, factors))
    (before,), (after,) = steady.model.level_changes, changed.model.level_changes
    # Days, not steps, measure a trend, and quarters differ a little in length.
    assert after.size - before.size == pytest.approx(np.log(0.5), abs=1e-3)
    assert np.subtract(changed.model.mean, steady.model.mean) == pytest.approx(
        np.log(0.5), abs=1e-3
    )
    assert changed.model.hurst == pytest.approx(steady.model.hurst, abs=2e-3)
    assert codes(changed) == codes(steady) <= {"hurst-near-boundary"}
    assert changed.n_parameters == fit(river(), FitOptions(transform="log")).n_parameters + 1


def test_the_sizes_interval_and_error_hold_over_many_records():
    results = [fit(river(HALVED, seed), SHIFTED, checks="warnings") for seed in range(100)]
    intervals = [result.intervals.level_changes[0] for result in results]
    missed = sum(not each.lower < np.log(0.5) < each.upper for each in intervals)
    assert missed <= stats.binom.ppf(0.999, 100, 0.05)
    spread = np.std([result.model.level_changes[0].size for result in results])
    errors = [result.standard_errors.level_changes[0] for result in results]
    assert np.mean(errors) == pytest.approx(spread, rel=0.25)


def test_simulation_is_at_the_latest_level():
    series = river(HALVED)
    paths = simulate(fit(series, SHIFTED).model, 400, n_paths=200, seed=1).paths
    assert paths.mean() == pytest.approx(series.values[200:].mean(), rel=0.1)


@pytest.mark.parametrize("options", [SHIFTED, replace(SHIFTED, trend=True)])
def test_a_stored_model_forecasts_as_if_the_record_had_always_been_at_the_latest_level(options):
    series = river(HALVED)
    model = Model.from_json(fit(series, options).model.to_json())
    moved = at_latest_level(series, model.transform, model.level_changes)
    expected = forecast(moved, 40, replace(model, level_changes=())).mean
    result = forecast(series, 40, model)
    assert (result.mean, result.warnings) == (pytest.approx(expected, rel=1e-9), [])
    assert forecast(series, 40, options).mean == pytest.approx(expected, rel=0.05)


def test_a_date_stands_for_the_step_that_holds_it():
    model = fit(river(HALVED), replace(SHIFTED, level_shifts=[date(1995, 2, 14)])).model
    assert model == fit(river(HALVED), SHIFTED).model
    assert model.level_changes[0].start == date(1995, 1, 1)


def test_indices_count_from_the_start_of_a_series_without_dates():
    factors = np.where(STEPS < 6, np.nan, HALVED)
    dated = fit(river(factors), SHIFTED).model
    undated = fit(river(factors, calendar=4), replace(SHIFTED, level_shifts=[200])).model
    (change,) = undated.level_changes
    assert (change.start, change.size) == (
        200,
        pytest.approx(dated.level_changes[0].size, abs=1e-3),
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"level_shifts": ["2030"]}, "inside the fitted record"),
        ({"level_shifts": ["1900"]}, "inside the fitted record"),
        ({"level_shifts": ["1995-01-01", "1995-02-01"]}, "apart"),
        ({"level_shifts": [1995]}, "Give dates"),
        ({"level_shifts": ["soon"]}, "Give dates"),
        ({"level_shifts": "1995"}, "a list"),
        ({"level_shifts": [str(year) for year in range(1960, 1990)]}, "at most 20"),
        ({"trend": True, "method": "one_step"}, "reml or mle"),
    ],
)
def test_a_change_that_cannot_be_fitted_is_refused(options, words):
    with pytest.raises(PfarError, match=words) as refusal:
        fit(river(), FitOptions(**options))
    assert refusal.value.code == "invalid-option"


@pytest.mark.parametrize(
    "change", [("shift", 3, 4), ("trend", 4, 4), ("trend", 3, date(2000, 1, 1))]
)
def test_a_change_that_makes_no_sense_is_no_part_of_a_model(change):
    with pytest.raises(PfarError, match="Give two dates or two indices"):
        LevelChange(*change)
