import numpy as np
import pandas as pd
import pytest

from pfar_engine import PfarError, forecast, hindcast
from tests.exogenous import RAIN, basin

pytestmark = pytest.mark.filterwarnings("ignore::pfar_engine.PfarWarning")

FLOW, OTHERS = (each["2000-10":] for each in basin())


def one_year(flow, others, months, **settings):
    inputs = {} if others is None else {"covariates": others, "accumulate_from": RAIN}
    past = hindcast(flow, months, (4, 7), first_year=2016, last_year=2016, **inputs, **settings)
    return [each.quantiles for each in past.forecasts]


def spoilt(table, first, last):
    table = table.copy()
    table[first:last] = 3 * table[first:last] + 5
    return table


@pytest.mark.parametrize("others", [OTHERS, None], ids=["covariates", "alone"])
def test_nothing_from_the_issue_date_to_the_year_s_end_leaks(others):
    before = one_year(FLOW, others, [2, 5])
    changed = [
        each if each is None else spoilt(each, "2016-02", "2016-12") for each in (FLOW, others)
    ]
    after = one_year(*changed, [2, 5])
    assert after[0] == before[0]
    assert after[1] != pytest.approx(before[1], rel=0.01)


def test_with_earlier_years_it_is_blind_to_all_that_follows():
    changed = [spoilt(each, "2016-03", "2025") for each in (FLOW, OTHERS)]
    settings = {"months": [3], "training": "earlier_years"}
    assert one_year(*changed, **settings) == one_year(FLOW, OTHERS, **settings)


def test_a_late_outlook_holds_the_observed_months_and_agrees_with_a_forecast():
    inputs = {"accumulate_from": RAIN, "probabilities": [0.5]}
    (median,) = one_year(FLOW, OTHERS, [6], training="earlier_years", probabilities=[0.5])
    made = forecast(
        FLOW[:"2016-05"], covariates=OTHERS[:"2016-05"], totals=[("2016-04", "2016-07")], **inputs
    )
    assert median == pytest.approx(made.totals[0].quantiles, rel=0.05)


def test_scores_on_a_record_whose_answer_is_known():
    """The index gives each January's value a month ahead, and nothing tells it before that."""
    rng, dates = np.random.default_rng(1), pd.date_range("1990", periods=12 * 24, freq="MS")
    index = pd.Series(rng.normal(size=dates.size), dates, name="index")
    flow = 20 + 2 * index.shift(1, fill_value=0.0) + rng.normal(0, 0.5, dates.size)
    past = hindcast(flow, [1, 11], (1, 1), covariates=index, order=0, hurst=0.5, volume=True)
    early, late = past.skill
    assert (early.issue_month, late.issue_month, late.n_years) == (11, 1, 23)
    assert str(past.forecasts[0].issue_date) == "1990-11-01"
    assert past.forecasts[0].observed == pytest.approx(31 * flow["1991-01-01"])
    assert abs(early.skill) < 0.15 < 0.6 < late.skill
    assert late.coverage == pytest.approx(sum(late.pit_histogram[1:-1]) / 23)
    assert late.coverage > 0.6
    assert "1 Nov" in past.summary()
    assert len(past.plot().axes) == 2


@pytest.mark.parametrize(
    ("flow", "months", "code"),
    [
        (FLOW[:"2008"], [1], "too-few-values"),
        (FLOW, [1, 1], "invalid-option"),
        (FLOW, [13], "invalid-option"),
        (FLOW.resample("YS").sum(), [1], "invalid-series"),
    ],
)
def test_refusals(flow, months, code):
    with pytest.raises(PfarError) as raised:
        hindcast(flow, months, (4, 7))
    assert raised.value.code == code
