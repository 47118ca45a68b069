"""The public calls, as a user of pandas makes them."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest

import pfar_engine as pfar
from pfar_engine import Calendar, FitOptions, Model, PfarError, PfarWarning, Series, Transform
from tests.records import codes

MEANS = 5 + np.sin(np.arange(12) * np.pi / 6)
RIVER = Model([0.4] * 12, 0.7, sigma=0.3, mean=MEANS, transform="log", frequency="monthly")
N = 360


@pytest.fixture(scope="module")
def flow():
    paths = pfar.simulate(RIVER, N, start="1990-10-01", seed=1).to_pandas()
    return paths["path_1"].rename("Río $x^$")


@pytest.fixture(scope="module")
def results(flow):
    fitted = pfar.fit(flow, transform="log")
    ensemble = pfar.simulate(fitted, N, n_paths=40, start=flow.index[0], seed=2)
    basin = pfar.fit_sites(pd.DataFrame({1: flow, 2: ensemble.to_pandas()["path_1"]}), order=1)
    return {
        "fit": fitted,
        "model": fitted.model,
        "ensemble": ensemble,
        "forecast": pfar.forecast(flow, 12, fitted, totals=[(1, 3)]),
        "validation": pfar.validate(flow, ensemble),
        "backtest": pfar.backtest(flow, "log", horizon=2, order=0),
        "periodogram": pfar.periodogram(flow, model=fitted),
        "basin": basin,
        "basin model": basin.model,
        "basin paths": pfar.simulate_sites(basin, 24, start="2030-10", seed=1),
    }


def refused(code, call, *arguments, **keywords):
    with pytest.raises(PfarError) as refusal:
        call(*arguments, **keywords)
    assert refusal.value.code == code
    return refusal.value.message


def test_pandas_gives_what_the_engines_own_types_give(flow, results):
    series = Series(flow.to_numpy(), Calendar(12, 10))
    expected = pfar.fit(series, FitOptions(transform=Transform("log"))).model
    shuffled = flow.to_period("M").astype("Float64").sample(frac=1, random_state=0)
    assert pfar.fit(shuffled, transform="log").model.mean == expected.mean
    assert pfar.log_likelihood(results["fit"], shuffled) == pfar.log_likelihood(expected, series)
    np.testing.assert_array_equal(
        pfar.forecast(Series(flow, 12), 12, expected).mean, results["forecast"].mean
    )


def test_every_result_has_a_short_repr_and_a_table(results):
    for result in results.values():
        assert len(repr(result)) < 200
        assert len(result.to_pandas()) > 0
    table = results["forecast"].to_pandas()
    assert list(table.index) == list(pd.date_range("2020-10-01", periods=12, freq="MS"))
    np.testing.assert_array_equal(table["95%"], results["forecast"].quantiles[-1])
    assert results["basin paths"].to_pandas()["2"].index[0] == pd.Timestamp("2030-10-01")
    assert results["fit"].to_pandas().loc["mean[3]", "estimate"] == results["model"].mean[2]


def test_a_summary_holds_the_estimates_and_fits_a_terminal(results):
    fitted = results["fit"]
    (row,) = [line for line in fitted.summary().splitlines() if line.startswith("hurst")]
    expected = [
        fitted.model.hurst,
        fitted.standard_errors.hurst,
        *vars(fitted.intervals.hurst).values(),
    ]
    np.testing.assert_allclose([float(cell) for cell in row.split()[1:]], expected, rtol=1e-3)
    for name in ("fit", "forecast", "validation"):
        assert max(map(len, repr(results[name].summary()).splitlines())) <= 80


def test_plots_draw_the_results_numbers(results):
    figures = {name: results[name].plot() for name in ("fit", "forecast", "validation")}
    for figure in figures.values():
        figure.savefig(io.BytesIO(), dpi=20)
    median = figures["forecast"].axes[0].lines[-1].get_ydata()
    np.testing.assert_array_equal(median, results["forecast"].quantiles[2])
    points = sum(len(line.get_xdata()) for line in figures["validation"].axes[0].lines)
    assert points == len(results["validation"].statistics)


def test_a_result_warns_once_at_the_callers_line(flow):
    marked = flow.copy()
    marked.iloc[5] = -9999
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = pfar.forecast(marked, 1, order=0)
    assert {(w.category, w.filename) for w in caught} == {(PfarWarning, __file__)}
    assert [w.message.code for w in caught] == [notice.code for notice in result.warnings]
    assert "possible-missing-marker" in codes(result)


def test_an_undated_series_with_a_dated_model_is_warned_of(flow):
    values = flow.to_numpy()
    for undated in (values, Series(values, 12), Series(values, Calendar(12)).window(3, N)):
        assert "first-season-assumed" in codes(pfar.forecast(undated, 1, RIVER))
    with pytest.warns(PfarWarning, match="first-season-assumed"):
        pfar.log_likelihood(RIVER, Series(values, 12))
    for known in (flow, Series(values, Calendar(12, 10)), Series(values[3:], Calendar(12, 1))):
        assert "first-season-assumed" not in codes(pfar.forecast(known, 1, RIVER))


def test_paths_that_start_in_another_month_are_refused(flow, results):
    january = pfar.simulate(RIVER, N, n_paths=40, seed=2)
    for paths in (january, january.to_pandas()):
        assert 'start="1990-10-01"' in refused("invalid-season", pfar.validate, flow, paths)
    assert "paths-out-of-season" in codes(pfar.validate(flow, january.paths))
    for paths in (results["ensemble"].paths, results["ensemble"].to_pandas()):
        judged = pfar.validate(flow, paths)
        assert judged.statistics == results["validation"].statistics
        assert "paths-out-of-season" not in codes(judged)


def test_row_numbers_that_could_be_years_are_warned_of(flow):
    with pytest.warns(PfarWarning, match="read as years, from 100"):
        pfar.fit(flow.reset_index(drop=True)[100:], order=0)


def test_mistaken_arguments_are_named(flow, results):
    assert "transfrom" in refused("invalid-option", pfar.fit, flow, transfrom="log")
    refused("invalid-transform", pfar.fit, flow, transform="sqrt")
    refused("invalid-option", pfar.fit, flow, "log")
    refused("invalid-option", pfar.forecast, flow, 1, RIVER, order=2)
    refused("invalid-series", pfar.fit, "flows.csv")
    refused("period-needed", pfar.fit, flow.to_numpy())
    refused("invalid-model", pfar.simulate, RIVER.to_dict(), 12)
    refused("invalid-season", pfar.simulate, RIVER, 12, start="2030-10-01", first_season=1)
    refused("invalid-option", pfar.fit_sites, pd.concat([flow, flow], axis=1))


def test_a_model_survives_its_document(results):
    model, basin = results["model"], results["basin model"]
    assert Model.from_json(model.to_json()) == model
    assert Model.from_dict({"model": model.to_dict(), "warnings": []}) == model
    assert type(basin).from_json(basin.to_json()).to_dict() == basin.to_dict()


@pytest.mark.parametrize(
    "change",
    [{"sigam": 2}, {"hurst": "0.7"}, {"phi": 0.5}, {"mean": [True]}, {"transform": "log"}],
)
def test_a_damaged_document_is_refused(change):
    refused("invalid-model", Model.from_json, json.dumps({"phi": [0.5], "hurst": 0.7} | change))
