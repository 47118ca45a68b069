"""Totals by dates, as agencies publish them."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from pfar_engine import Model, PfarError, Series, forecast
from tests import oracle
from tests.records import codes

pytestmark = pytest.mark.filterwarnings("ignore::pfar_engine.PfarWarning")

WHITE = Model([[]] * 12, 0.5, mean=10.0)
DATES = pd.date_range("2000-01", "2024-01", freq="MS")
FLOW = pd.Series(np.random.default_rng(0).normal(10, 1, DATES.size), DATES)


def winters(values):
    """December to March, by the year of its end."""
    values = values[values.index.month.isin([12, 1, 2, 3])]
    return values.groupby((values.index + pd.DateOffset(months=1)).year).sum(min_count=4).dropna()


def test_a_volume_over_the_new_year_worked_out_by_hand():
    span = {"start": "2023-12", "end": "2024-03", "volume": True, "factor": 2, "name": "winter"}
    result = forecast(FLOW, model=WHITE, totals=[span])
    (total,), past = result.totals, winters(2 * FLOW * FLOW.index.days_in_month)
    gaussian = norm(2 * 31 * FLOW[-2:].sum() + 2 * 10 * (29 + 31), 2 * np.hypot(29, 31))
    assert (total.name, total.first_lead, total.last_lead, result.mean.size) == ("winter", -1, 2, 2)
    assert (str(total.start), str(total.end)) == ("2023-12-01", "2024-03-31")
    assert total.observed == pytest.approx(62 * FLOW[-2:].sum())
    assert [e.probability for e in total.exceedance] == [0.9, 0.7, 0.5, 0.3, 0.1]
    assert [e.value for e in total.exceedance] == pytest.approx(
        gaussian.isf([0.9, 0.7, 0.5, 0.3, 0.1])
    )
    assert (total.history.n_years, total.history.median) == pytest.approx((23, past.median()))
    assert total.percent_of_median == pytest.approx(100 * gaussian.median() / past.median())
    thirds = np.diff([0, *gaussian.cdf(past.quantile([1 / 3, 2 / 3])), 1])
    assert list(vars(total.terciles).values()) == pytest.approx(thirds)


def test_the_history_can_be_limited_to_some_years_and_needs_five():
    spans = [
        {"start": "2023-12", "end": "2024-03", "history_years": [2011, y]} for y in (2020, 2014)
    ]
    decade, few = forecast(FLOW, model=WHITE, totals=spans).totals
    assert decade.history.maximum == pytest.approx(winters(FLOW).loc[2011:2020].max())
    assert (decade.history.n_years, few.history, few.terciles) == (10, None, None)


def test_a_total_that_is_all_observed_is_certain_and_left_out_of_its_history():
    (total,) = forecast(FLOW, model=WHITE, totals=[("2022", "2022")]).totals
    assert total.quantiles == pytest.approx([FLOW["2022"].sum()] * 5)
    assert total.history.n_years == 23


def test_a_gap_in_a_total_has_its_conditional_distribution():
    model, flow = Model([0.7] * 12, 0.7, mean=10.0), FLOW[-30:].copy()
    flow["2023-12-01"] = np.nan
    result = forecast(flow, model=model, totals=[("2023-12", "2024-02")])
    series = Series(flow)
    covariance, seen = oracle.covariance(model, series.calendar.seasons(31)), np.r_[0:28, 29]
    weights = np.isin(np.arange(31), [28, 30]) * 1.0
    gain = np.linalg.solve(covariance[np.ix_(seen, seen)], covariance[seen] @ weights)
    mean = flow.iloc[-1] + 20 + gain @ (series.values[seen] - 10)
    deviation = (weights @ covariance @ weights - gain @ covariance[seen] @ weights) ** 0.5
    assert result.totals[0].quantiles == pytest.approx(
        norm(mean, deviation).ppf(result.probabilities), abs=0.005
    )
    assert "total-has-gaps" in codes(result)


def test_the_historical_range_is_each_lead_s_season():
    history = forecast(FLOW, 2, WHITE).history
    expected = FLOW[FLOW.index.month == 3].quantile([0, 0.1, 0.5, 0.9, 1])
    assert [values[1] for values in vars(history).values()] == pytest.approx(list(expected))


def test_dates_inside_a_step_are_warned_of():
    assert "total-widened" in codes(forecast(FLOW, model=WHITE, totals=[("2024-04-15", "2024-07")]))
    for end in ("2024-07", "2024-07-01", "2024-07-31", pd.Period("2024-07")):
        result = forecast(FLOW, model=WHITE, totals=[("2024-04-01", end)])
        assert ("total-widened" in codes(result), result.totals[0].last_lead) == (False, 6)


@pytest.mark.parametrize(
    "total",
    [
        ("1999-12", "2024-03"),
        ("2024-05", "2024-04"),
        ("2024-04", "2025-07"),
        {"start": "2024-04"},
        3,
    ],
)
def test_a_total_that_cannot_be_placed_is_refused(total):
    with pytest.raises(PfarError) as raised:
        forecast(FLOW, 12, WHITE, totals=[total])
    assert (raised.value.code, raised.value.pointer) == ("invalid-option", "/totals")
