"""A model that holds its posterior, and the warnings of its fit."""

import pickle
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from pfar_engine import (
    Model,
    MultisiteModel,
    PfarError,
    Series,
    draw_models,
    fit,
    forecast,
    simulate,
    simulate_sites,
)
from tests import oracle
from tests.engine.generation.rivers import daily_river
from tests.records import codes, delaware, drawn

DELAWARE = delaware(30)
PATHS = {"n_paths": 30, "seed": 1}


@pytest.fixture(scope="module")
def fitted():
    return fit(DELAWARE, automatic=True)


def test_it_gives_the_records_paths_after_json_and_after_a_pickle(fitted):
    wanted, model = simulate(DELAWARE, 24, **PATHS), fitted.model
    for stored in fitted, Model.from_json(model.to_json()), pickle.loads(pickle.dumps(model)):
        ensemble = simulate(stored, 24, **PATHS)
        assert (ensemble.paths == wanted.paths).all()
        assert (ensemble.assumptions, ensemble.warnings) == (wanted.assumptions, wanted.warnings)
    central = simulate(fitted, 24, parameter_uncertainty=False, **PATHS)
    assert (central.paths == simulate(wanted.model, 24, **PATHS).paths).all()
    assert Model.from_json(model.to_json()) == model != wanted.model


def test_its_errors_and_intervals_are_those_of_its_draws(fitted):
    models = draw_models(DELAWARE, count=3000, seed=1)
    for name in "hurst", "mean", "sigma":
        values = np.array([getattr(model, name) for model in models])
        assert getattr(fitted.standard_errors, name) == pytest.approx(values.std(axis=0), rel=0.1)
    interval = fitted.intervals.hurst
    assert np.mean([interval.lower < m.hurst < interval.upper for m in models]) == pytest.approx(
        0.95, abs=0.015
    )


def test_given_h_a_shift_and_the_mean_are_drawn_from_their_dense_posterior():
    series, before = drawn(Model([[]], 0.8), 80, seed=2), np.arange(80) < 50
    options = {"hurst": 0.8, "order": 0, "sigma": 1.0, "transform": "none", "level_shifts": [50]}
    models = draw_models(series, count=4000, seed=1, automatic=True, **options)
    draws = np.array([[m.mean[0], m.level_changes[0].size] for m in models])
    columns = np.column_stack([np.ones(80), -1.0 * before])
    weighted = np.linalg.solve(oracle.covariance(Model([[]], 0.8), series.seasons), columns)
    covariance = np.linalg.inv(columns.T @ weighted)
    assert draws.mean(axis=0) == pytest.approx(covariance @ weighted.T @ series.values, abs=0.03)
    assert np.cov(draws.T) == pytest.approx(covariance, rel=0.1)


def test_its_forecast_carries_the_uncertainty(fitted):
    exact = replace(fitted.model, posterior=None)
    spreads = [forecast(DELAWARE, 60, m).standard_deviation[-12:] for m in (fitted, exact)]
    assert spreads[0].mean() > 1.05 * spreads[1].mean()


def test_a_plain_fit_keeps_its_warnings_and_says_that_it_is_taken_as_exact():
    plain = fit(DELAWARE)
    assert "skewed-data" in codes(plain)
    stored = Model.from_json(plain.model.to_json())
    assert {"skewed-data", "parameters-taken-as-exact"} <= codes(simulate(stored, 2))
    assert codes(forecast(DELAWARE, 1, stored)) & {"skewed-data", "parameters-taken-as-exact"} == {
        "skewed-data"
    }
    assert "parameters-taken-as-exact" not in codes(simulate(fit(DELAWARE, automatic=False), 2))
    assert not simulate(Model([0.4], 0.7), 2).warnings


def test_a_model_that_holds_none_cannot_be_asked_for_uncertainty():
    with pytest.raises(PfarError, match="automatic: true"):
        simulate(Model([0.4], 0.7), 2, parameter_uncertainty=True)


@pytest.mark.parametrize("edit", [{"hurst": 0.5}, {"mean": 5.0}, {"phi": [[0.1, 0.1]] * 12}])
def test_an_edited_parameter_is_not_ignored(fitted, edit):
    with pytest.raises(PfarError, match="Remove `posterior`"):
        simulate(Model.from_dict(fitted.model.to_dict() | edit), 2)


@pytest.mark.parametrize(
    "damage",
    [
        lambda p: p.pop("root"),
        lambda p: p["root"][0].pop(),
        lambda p: p["knots"].reverse(),
        lambda p: p["centres"].pop(),
        lambda p: p["hurst_quantiles"][1].__setitem__(-1, 1.0),
        lambda p: p["hurst_quantiles"][0].reverse(),
        lambda p: p.update(linear_roots=[]),
        lambda p: p.update(linear_roots="text"),
        lambda p: p.update(draws=[[0.7]]),
        lambda p: p.update(later=1),
    ],
)
def test_a_damaged_posterior_is_refused(fitted, damage):
    document = deepcopy(fitted.model.to_dict())
    damage(document["posterior"])
    with pytest.raises(PfarError) as refusal:
        simulate(Model.from_dict(document), 2)
    assert refusal.value.code == "invalid-model"


def test_sites_that_hold_posteriors_give_a_basin_its_draws(fitted):
    basin = MultisiteModel({"a": fitted.model, "b": fitted.model}, [[1, 0.9], [0.9, 1]])
    a, b = (draws.mean.mean(axis=1) for draws in basin.draws.values())
    assert np.corrcoef(a, b)[0, 1] == pytest.approx(0.9, abs=0.06)
    stored = MultisiteModel.from_json(basin.to_json())
    assert (
        simulate_sites(stored, 9, seed=1)["b"].paths == simulate_sites(basin, 9, seed=1)["b"].paths
    ).all()


def test_the_models_drawn_for_a_daily_record_give_its_days():
    river = daily_river(8)
    ensemble = simulate(draw_models(river, count=3, seed=1), 365, n_paths=3, seed=1)
    assert ensemble.calendar.period == 365
    assert (ensemble.paths == simulate(river, 365, n_paths=3, seed=1).paths).all()


def test_a_stored_model_knows_that_its_river_never_ran_dry():
    record = Series(np.abs(drawn(Model([0.4], 0.6, mean=2.5), 300).values), 1)
    for source in record, fit(record, automatic=True):
        assert "transform-floor" in codes(simulate(source, 2000, **PATHS))
