from datetime import date

import numpy as np
import pytest

from pfar_engine import Calendar, Series
from pfar_engine.covariates import Covariate

NAN = np.nan
FROM_SEPTEMBER = Calendar.dated(date(2000, 9, 1), "monthly")


def monthly(values, start):
    return Series(values, Calendar.dated(start, "monthly"))


def test_values_are_aligned_by_date():
    early, late = monthly([1, 2, 3], date(2000, 8, 1)), monthly([1, 2, 3], date(2000, 11, 1))
    np.testing.assert_equal(Covariate("z", early).aligned(FROM_SEPTEMBER, 4), [2, 3, NAN, NAN])
    np.testing.assert_equal(Covariate("z", late).aligned(FROM_SEPTEMBER, 4), [NAN, NAN, 1, 2])


def test_a_sum_starts_afresh_each_year_and_counts_what_came_before_the_series():
    rain = Covariate("rain", monthly([1.0] * 15, date(1999, 10, 1)), accumulate_from=10)
    assert rain.aligned(FROM_SEPTEMBER, 4).tolist() == [12, 1, 2, 3]


def test_a_few_gaps_in_a_sum_count_as_typical_and_more_leave_it_missing():
    typical, start = np.arange(1.0, 13), date(2000, 10, 1)
    few = Covariate("rain", monthly([1, NAN, 1, 1], start), 10)
    np.testing.assert_equal(few.aligned(FROM_SEPTEMBER, 5, typical), [NAN, 1, NAN, 13, 14])
    begun_late = Covariate("rain", monthly([1, 1], date(2000, 12, 1)), 10)
    assert np.isnan(begun_late.aligned(FROM_SEPTEMBER, 5, typical)).all()


def test_a_daily_sum_starts_on_the_first_of_its_month_in_a_leap_year_too():
    calendar = Calendar.dated(date(2003, 10, 1), "daily")
    sums = Covariate("rain", Series(np.ones(368), calendar), 10).aligned(calendar, 368)
    assert sums[-3:].tolist() == pytest.approx([366, 1, 2])
