"""The dependence across a year, and the tables of draws."""

import json
import pickle

import numpy as np
import pytest

from pfar_engine import Calendar, Model, MultisiteModel, PfarError
from pfar_engine.multisite import simulation
from pfar_engine.multisite.draws import Draws
from pfar_engine.multisite.simulation import simulate_sites
from pfar_engine.multisite.year import YearDependence, contracted
from tests import oracle

FAST, SLOW = contracted(np.random.default_rng(0).normal(0, 0.5, (2, 2, 3, 4)))


def covariance_of_innovations(year, years):
    """(site, step, site, step), from the response to each normal."""
    pulses = np.eye(year.width * years).reshape(-1, year.width, years)
    responses = np.array([year.innovations(pulse) for pulse in pulses])
    return np.einsum("kis,kjt->isjt", responses, responses)


@pytest.mark.parametrize("years", [1, 24, 25])
def test_a_sites_innovations_are_exactly_white(years):
    covariance = covariance_of_innovations(YearDependence(2, FAST, SLOW), years)
    for site in range(2):
        assert covariance[site, :, site] == pytest.approx(np.eye(3 * years), abs=1e-9)


def test_two_sites_share_each_band_as_its_loadings_say():
    years = 25  # 7 of its frequencies are slow
    across = covariance_of_innovations(YearDependence(2, FAST, SLOW), years)[0, :, 1]
    lags = np.subtract.outer(np.arange(years), np.arange(years))
    slow = sum(np.cos(2 * np.pi * k * lags / years) for k in range(-3, 4)) / years
    wanted = np.kron(slow, SLOW[0] @ SLOW[1].T) + np.kron(np.eye(years) - slow, FAST[0] @ FAST[1].T)
    assert across == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("first_season", [1, 2, 3])
def test_a_lead_falls_in_its_own_seasons_wherever_paths_start(first_season):
    # The year runs 2, 3, 1. What a does in season 3, b does in season 1.
    loadings = np.array([[[0], [1], [0]], [[0], [0], [1]]])
    white = Model([[]] * 3, 0.5)
    year = YearDependence(2, loadings, loadings)
    model = MultisiteModel({"a": white, "b": white}, np.eye(2), year=year)
    calendar = Calendar(3, first_season)
    a, b = (e.paths[0] for e in simulate_sites(model, 30, seed=1, calendar=calendar).values())
    assert (np.isclose(a[:-1], b[1:]) == (calendar.seasons(29) == 2)).all()


@pytest.mark.parametrize("phi", [[[0.5, 0.1], [0.3]], [[0.975], [0.98]]], ids=["quick", "slow"])
def test_a_draw_has_exactly_its_own_distribution(monkeypatch, phi):
    monkeypatch.setattr(simulation, "path_normals", lambda *request: np.eye(request[-1]))
    drawn, calendar, n = Model(phi, 0.8, sigma=[1, 2], mean=[3, 4]), Calendar(2, 2), 10
    central = Model(np.zeros_like(drawn.phi_table), 0.6)
    model = MultisiteModel({"a": central}, [[1]], draws={"a": Draws.of([drawn])})
    paths = simulate_sites(model, n, n_paths=n + 240, calendar=calendar)["a"].paths
    responses = paths - np.array(drawn.mean)[calendar.seasons(n)]
    dense = oracle.covariance(drawn, calendar.seasons(n))
    assert responses.T @ responses == pytest.approx(dense, rel=1e-6)


def test_a_path_takes_the_same_draw_at_every_site_and_all_draws_are_used():
    draws = Draws.of([Model([[]], 0.7, sigma=1e-6, mean=row) for row in range(8)])
    sites = dict.fromkeys("ab", Model([[]], 0.7))
    model = MultisiteModel(sites, np.eye(2), draws=dict.fromkeys("ab", draws))
    a, b = (e.paths[:, 0].round() for e in simulate_sites(model, 1, n_paths=8, seed=3).values())
    assert a.tolist() == b.tolist()
    assert sorted(a) == list(range(8))


def test_a_path_depends_on_neither_the_split_of_the_work_nor_storage(fitted):
    def paths(model, **which):
        return simulate_sites(model, 30, seed=1, **which)["site 4"].paths

    whole = paths(fitted.model, n_paths=40)
    stored = MultisiteModel.from_json(fitted.model.to_json())
    for model in (stored, pickle.loads(pickle.dumps(fitted.model))):
        np.testing.assert_array_equal(paths(model, n_paths=3, first_path=17), whole[17:20])


def test_a_model_pickled_without_the_new_fields_opens():
    model = MultisiteModel({"a": Model([0.5], 0.7)}, [[1]])
    paths = simulate_sites(model, 5, seed=1)["a"].paths
    del vars(model)["year"], vars(model)["draws"]
    loaded = pickle.loads(pickle.dumps(model))
    assert (simulate_sites(loaded, 5, seed=1)["a"].paths == paths).all()


def spoil(path, value):
    def change(document):
        for key in path[:-1]:
            document = document[key]
        document[path[-1]] = value(document[path[-1]]) if callable(value) else value

    return change


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (spoil(["year", "fast", 0, 0], lambda row: [0.9] * len(row)), "singular value"),
        (spoil(["year", "slow", 0, 0, 0], float("nan")), "singular value"),
        (spoil(["year", "slow"], lambda sites: sites[1:]), "one shape"),
        (spoil(["year", "first_season"], 13), "from 1 to 12"),
        (spoil(["year"], lambda y: y | {"fast": y["fast"][1:], "slow": y["slow"][1:]}), "5 sites"),
        (spoil(["sites", 1, "draws"], None), "every site"),
        (spoil(["sites", 1, "draws", "sigma"], lambda values: values[1:]), "'site 2'.*12 values"),
        (spoil(["sites", 1, "draws", "sigma", 30], -1.0), "draw 3.*positive"),
        (spoil(["sites", 1, "draws", "hurst", 7], 1.0), "draw 8.*hurst"),
        (spoil(["sites", 1, "draws", "mean", 0], float("nan")), "draw 1.*finite"),
        (spoil(["sites", 1, "draws", "phi"], lambda v: [1.01] * 48 + v[48:]), "not stationary"),
    ],
)
def test_a_spoilt_document_is_refused(fitted, change, words):
    document = json.loads(fitted.model.to_json())
    change(document)
    with pytest.raises(PfarError, match=words):
        MultisiteModel.from_dict(document)
