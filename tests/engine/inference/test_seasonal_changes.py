"""A level change that differs between seasons is measured as its mean over them."""

import numpy as np
import pytest

from pfar_engine import Model, Series, fit, simulate
from tests import oracle
from tests.records import read_table

WAVE = np.cos(2 * np.pi * np.arange(12) / 12)
# Winters are steady and persistent, and floods erratic.
RIVER = Model(0.6 + 0.25 * WAVE, 0.7, sigma=0.2 - 0.14 * WAVE, mean=4 - WAVE)
N = 720
SHAPES = {"trend": np.linspace(0, 1, N), "shift": 1.0 * (np.arange(N) >= 400)}
OPTIONS = {"trend": {"trend": True}, "shift": {"level_shifts": [400]}}


@pytest.mark.parametrize("automatic", [False, True])
@pytest.mark.parametrize("kind", SHAPES)
def test_the_interval_covers_the_mean_change_when_winters_rise_and_floods_fall(kind, automatic):
    change, sizes, covered = SHAPES[kind] * np.resize(-0.4 + 0.8 * WAVE, N), [], 0
    for path in simulate(RIVER, N, n_paths=12, seed=1).paths:
        options = {"automatic": automatic, "transform": "none", "order": 1, **OPTIONS[kind]}
        result = fit(Series(path + change, 12), diagnostics=False, **options)
        sizes.append(result.model.level_changes[0].size)
        (interval,) = result.intervals.level_changes
        covered += interval.lower < -0.4 < interval.upper
    assert covered >= 10
    assert abs(np.mean(sizes) + 0.4) < 3 * np.std(sizes) / np.sqrt(len(sizes)) < 0.4


def test_the_size_is_the_mean_of_each_seasons_own_by_dense_least_squares():
    n, seasons = 120, np.arange(120) % 3
    truth = Model([0.8, 0.2, 0.5], 0.75, sigma=[0.1, 1, 0.4])
    after = 1.0 * (np.arange(n) >= 66)
    values = simulate(truth, n, seed=1).paths[0] + after * np.array([1, -3, 0])[seasons]
    model = fit(Series(values, 3), level_shifts=[66], hurst=0.75, diagnostics=False).model
    columns = np.hstack([np.eye(3)[seasons], after[:, None] * np.eye(3)[seasons]])
    weighted = np.linalg.solve(oracle.covariance(model, seasons), columns)
    each = np.linalg.solve(columns.T @ weighted, values @ weighted)[3:]
    assert model.level_changes[0].size == pytest.approx(each.mean(), abs=1e-5)


@pytest.mark.parametrize("shifts", [[3], [N - 2], [300, 302, 330]])
def test_a_level_too_short_for_every_season_is_still_measured(shifts):
    values = simulate(RIVER, N, seed=2).paths[0] + 5.0 * (np.arange(N) >= shifts[0])
    values[5::12] = np.nan
    model = fit(Series(values, 12), automatic=True, transform="none", level_shifts=shifts).model
    assert model.level_changes[0].size == pytest.approx(5, abs=1)
    assert Model.from_dict(model.to_dict()).posterior


def test_lees_ferry_has_fallen_and_the_test_and_the_fit_agree(data_dir):
    series = read_table(data_dir / "series/colorado_lees_ferry_natural_monthly.csv")["value"]
    tested = fit(series, transform="log").diagnostics.trend.size
    for automatic in False, True:
        result = fit(series, transform="log", trend=True, automatic=automatic, diagnostics=False)
        assert result.model.level_changes[0].size == pytest.approx(tested, abs=0.1)
        assert result.model.level_changes[0].size < 0
