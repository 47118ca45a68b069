from datetime import date

import numpy as np
import pandas as pd
import pytest

from pfar_engine import Calendar, Series
from pfar_engine.generation.disaggregation import disaggregate
from pfar_engine.inference.fragments import Fragments, fragments_of
from pfar_engine.months import Months, monthly_means
from tests.engine.generation.rivers import daily_river, weekly

RIVER = daily_river()


def divided(records, calendar, n, n_paths=4, first_path=0):
    """Months of the records' own, in other years and scaled, so that no stretch fits as it is."""
    months, rng = Months.of(calendar, n), np.random.default_rng(1)
    own = [monthly_means(record) for record in records]
    offset = (months.calendar.first_season - own[0].calendar.first_season) % 12
    paths = np.arange(first_path, first_path + n_paths)[:, None]
    picks = (offset + 12 * paths + np.arange(len(months))) % (len(own[0]) // 12 * 12)
    means = np.nan_to_num([each.values[picks] for each in own], nan=1.0)
    means *= rng.lognormal(0, 0.15, len(months))
    fragments = Fragments(np.array([record.values for record in records]), records[0].calendar)
    return disaggregate(fragments, means, months, n, 3, first_path), means


def test_monthly_means_agree_with_pandas():
    record = RIVER.window(9, 1000)
    expected = record.to_pandas().resample("MS").mean()
    monthly = monthly_means(record).to_pandas()
    assert list(monthly.index) == list(expected.index)
    np.testing.assert_allclose(monthly[1:-1], expected[1:-1])
    assert np.isnan(monthly.iloc[0])  # nine of its days are absent


@pytest.mark.parametrize("shift", [0.0, -0.9, -3.0], ids=["river", "some negative", "signed"])
def test_calendar_months_keep_their_totals_through_leap_years(shift):
    days = pd.date_range("2095-02-01", "2105-01-31")  # 2100 is a common year
    record = Series(RIVER.values + shift, RIVER.calendar)
    (steps,), (means,) = divided([record], Calendar.dated(days[0], "daily"), len(days))
    by_month = pd.DataFrame(steps.T, days).resample("MS").mean()
    np.testing.assert_allclose(by_month.T, means, rtol=1e-12, atol=1e-12)
    assert steps.min() >= 0 or shift


@pytest.mark.parametrize(
    ("record", "calendar"),
    [
        (weekly(RIVER), Calendar.dated(date(2031, 1, 1), "weekly")),
        (weekly(RIVER), Calendar(52)),
        (RIVER, Calendar(365, 32)),
        (Series(RIVER.values[::10], Calendar(36, 28)), Calendar.dated(date(2031, 1, 1), "dekadal")),
    ],
)
def test_other_steps_keep_their_months_means(record, calendar):
    (steps,), (means,) = divided([record], calendar, 3 * calendar.period)
    again = Months.of(calendar, 3 * calendar.period).means(steps)
    np.testing.assert_allclose(again[:, :-1], means[:, :-1], rtol=1e-12)


def test_months_join_as_smoothly_as_the_records_own():
    calendar, n = Calendar.dated(date(2031, 1, 15), "daily"), 7300
    (steps,), _ = divided([RIVER], calendar, n)
    firsts = Months.of(calendar, n).edges[1:-1]
    across = np.abs(np.log(steps[:, firsts] / steps[:, firsts - 1])).mean()
    assert across == pytest.approx(np.abs(np.diff(np.log(RIVER.values))).mean(), rel=0.2)
    assert steps.max() > RIVER.values.max()


def test_dry_days_are_exactly_dry_and_as_common_as_in_the_record():
    dry = daily_river(lost=2.0)
    (steps,), (means,) = divided([dry], dry.calendar, len(dry))
    assert (means == 0).any()
    assert steps.min() == 0
    assert np.mean(steps == 0) == pytest.approx(np.mean(dry.values == 0), abs=0.03)
    np.testing.assert_allclose(Months.of(dry.calendar, len(dry)).means(steps), means, rtol=1e-12)


def test_sites_borrow_the_same_days_despite_gaps_and_dry_months():
    short = np.where(np.arange(len(RIVER)) < 9000, np.nan, 2 * RIVER.values)
    sites = [RIVER, Series(short, RIVER.calendar), daily_river(lost=3.0)]
    steps, means = divided(sites, RIVER.calendar, 3652)
    np.testing.assert_allclose(Months.of(RIVER.calendar, 3652).means(steps), means, rtol=1e-12)
    rises = np.diff(steps[:2].reshape(2, -1))
    assert np.corrcoef(rises)[0, 1] > 0.8


def test_a_path_does_not_depend_on_the_others():
    whole, part = (
        divided([RIVER], RIVER.calendar, 900)[0],
        divided([RIVER], RIVER.calendar, 900, 1, 2)[0],
    )
    np.testing.assert_array_equal(whole[:, 2:3], part)


def test_a_record_needs_some_whole_months_to_lend():
    def is_usable(values):
        return fragments_of(values[None], RIVER.calendar) is not None

    days = np.arange(len(RIVER))
    assert is_usable(np.where(days % 7 > 4, np.nan, RIVER.values))  # not read at weekends
    assert is_usable(np.where(days % 365 < 120, np.nan, RIVER.values))  # nor in winter
    assert not is_usable(np.where(days % 20 > 10, np.nan, RIVER.values))
    assert not is_usable(RIVER.values[:70])
