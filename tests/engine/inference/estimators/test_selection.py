from datetime import date

import numpy as np
import pytest

from pfar_engine import Calendar, FitOptions, Model, Series, Transform, fit, forecast
from tests.records import codes, drawn


def test_order_is_chosen_by_season():
    truth = Model([[0.5, -0.4], [], [0.7], [0.3, 0, 0.5]], 0.7)
    result = fit(drawn(truth, 4000), FitOptions(order="auto"))
    assert [len(row) for row in result.model.phi] == [2, 0, 1, 3]


@pytest.mark.parametrize(
    ("transform", "mean"),
    [(Transform(), 9), (Transform("log"), 0), (Transform("box_cox", power=0.5), 5)],
)
def test_the_transform_that_made_the_data_is_chosen(transform, mean):
    series = drawn(Model([0.5, 0.3], 0.6, mean=mean, transform=transform), 4000)
    assert fit(series, FitOptions(transform="auto")).model.transform == transform


def test_zeros_are_censored_or_shifted_and_an_index_gets_no_transform():
    index = drawn(Model([0.5], 0.6), 600)
    dry = Series(np.maximum(np.exp(1.5 * index.values) - 0.3, 0), 1)
    assert fit(dry, transform="auto").model.transform.censors
    assert fit(dry, transform="auto", censor_zeros=False).model.transform.shift > 0
    assert fit(index, FitOptions(transform="auto")).model.transform == Transform()


@pytest.mark.parametrize(("frequency", "period", "years"), [("weekly", 52, 40), ("daily", 365, 12)])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_long_periods_get_few_harmonics(frequency, period, years, missing):
    angle = 2 * np.pi * np.arange(period) / period
    truth = Model(
        0.4 + 0.2 * np.cos(angle),
        0.7,
        sigma=np.exp(0.4 * np.sin(2 * angle)),
        mean=3 * np.cos(2 * angle),
    )
    calendar = Calendar.dated(date(1999, 10, 4), frequency)
    values = drawn(truth, period * years, calendar=calendar).values
    series = Series(
        np.where(np.random.default_rng(0).random(values.size) < missing, np.nan, values), calendar
    )
    result = fit(series, diagnostics=False)
    assert (result.harmonics, result.n_parameters) == (2, 16)
    for name in ("phi", "hurst", "sigma", "mean"):
        error = np.subtract(getattr(result.model, name), getattr(truth, name))
        assert np.abs(error / getattr(result.standard_errors, name)).max() < 4
    ahead = forecast(series, 2, result.model)
    np.testing.assert_array_equal(ahead.dates, calendar.dates(len(series) + 2)[-2:])


def test_enough_harmonics_are_free_seasons():
    series = drawn(Model([0.1, 0.5, 0.3, 0.8], 0.7), 400)
    assert fit(series, FitOptions(harmonics=9)).model == fit(series).model


def test_a_season_that_harmonics_fill_in_gets_a_warning():
    values = drawn(Model([0.4] * 12, 0.6), 600).values.copy()
    values[::12] = np.nan
    assert "unobserved-seasons" in codes(fit(Series(values, 12), FitOptions(harmonics=1)))
