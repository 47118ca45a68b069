"""Gross errors are named by their dates, and real extremes are not."""

from datetime import date

import numpy as np
import pytest

from pfar_engine import Calendar, Series
from pfar_engine.intake.outliers import find_outliers
from tests.engine.generation.rivers import daily_river
from tests.records import codes, delaware, read_series, read_table

RIVER = delaware(60)


def found(series, changes=None):
    values = series.values.copy()
    for step, value in (changes or {}).items():
        values[step] = value
    return find_outliers(values, series.calendar).tolist()


def normals(n, seed=0):
    return np.random.default_rng(seed).standard_normal(n)


@pytest.mark.parametrize("factor", [100, 0.001, 0, -1])
@pytest.mark.parametrize("step", [0, 301, 719])
def test_a_slip_is_found_wherever_it_stands(step, factor):
    assert found(RIVER) == []
    assert found(RIVER, {step: factor * RIVER.values[step]}) == [step]


def test_a_slip_below_the_largest_flood_is_found_by_its_season():
    seasonal = np.tile([1, 1, 1, 2, 30, 200, 90, 20, 5, 2, 1, 1], 30) * np.exp(0.2 * normals(360))
    assert found(Series(seasonal, 12), {120: 100 * seasonal[120]}) == [120]
    assert found(Series(seasonal, 12), {125: seasonal[125] / 100}) == [125]


@pytest.mark.parametrize("steps", [range(240, 252), range(3, 60, 12), range(5, 720, 25)])
def test_many_slips_do_not_hide_each_other(steps):
    assert found(RIVER, {step: 1000 * RIVER.values[step] for step in steps}) == list(steps)


@pytest.mark.parametrize(
    ("series", "wrong"),
    [
        (Series(normals(600), 12), 120),  # an index
        (Series(normals(600), 12), -120),
        (Series(78 + 0.2 * normals(600), 12), 87),  # a level, with its digits swapped
        (Series(900 + 150 * normals(40), 1), 9000),
        (delaware(1), 35_000),
        (Series(np.maximum(RIVER.values - 200, 0), 12), 35_000),
        (Series(np.where(RIVER.seasons % 3 == 1, np.nan, RIVER.values), 12), 35_000),
        (daily_river(12), 3000),
    ],
)
def test_every_kind_of_record(series, wrong):
    assert found(series) == []
    assert found(series, {8: wrong}) == [8]


@pytest.mark.parametrize("values", [[np.nan] * 30, [0] * 200, [5] * 200, [0] * 199 + [3], [1, 900]])
def test_a_record_with_no_yardstick_is_passed_over(values):
    assert found(Series(values, 12)) == []


def test_values_that_come_near_zero_by_nature_are_seldom_warned_of():
    rain = np.random.default_rng(0).gamma(2, size=(200, 600))
    assert np.mean([bool(found(Series(each, 12))) for each in rain]) < 0.05


def test_the_warning_names_the_values_and_their_dates():
    values = np.exp(0.2 * normals(240))
    values[14:200:29] = 250.5
    values[14] = 123.4
    (warning,) = Series(values, Calendar.dated(date(1990, 1, 1), "monthly")).warnings
    assert (warning.code, warning.severity) == ("gross-outlier", "warning")
    assert "123.4 at 1991-03-01 (index 14), 250.5 at 1993-08-01" in warning.message
    assert "and 2 more" in warning.message


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (-999, "possible-missing-marker"),
        (9999, "possible-missing-marker"),
        (88888, "gross-outlier"),
    ],
)
def test_a_code_for_a_gap_gets_one_warning(code, expected):
    values = RIVER.values.copy()
    values[100] = code
    assert codes(Series(values, 12)) == {expected}


def test_the_fraser_shows_a_hundredfold_slip_in_any_month(data_dir):
    fraser = read_series(data_dir, "fraser_hope_monthly")
    assert found(fraser) == []
    for step, value in enumerate(fraser.values):
        assert found(fraser, {step: 100 * value}) == [step]


def test_few_real_rivers_are_warned_of(data_dir):
    files = (data_dir / "regions").glob("*.csv")
    warned = [bool(found(river)) for file in files for river in read_table(file).values()]
    assert np.mean(warned) < 0.05
