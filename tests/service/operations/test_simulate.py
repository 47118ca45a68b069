from dataclasses import asdict

import numpy as np
import pytest

from pfar_engine import Calendar, Model, Series, simulate
from tests.service.calls import problem
from tests.service.operations.bodies import MODEL, answer, codes, noise, river, table


def test_stationarity_is_judged_over_the_whole_cycle(client):
    def body(second):
        return {"model": {"phi": [1.5, second], "hurst": 0.6}, "n": 1}

    assert len(answer(client, "/simulate", body(0.4))["paths"][0]) == 1
    document = problem(client.post("/simulate", json=body(0.8)), 422, "not-stationary")
    assert "1.2" in document["detail"]


def test_a_drawn_seed_repeats_the_result(client):
    first = answer(client, "/simulate", {"model": MODEL, "n": 9})
    assert 0 <= first["seed"] < 2**53
    assert answer(client, "/simulate", {"model": MODEL, "n": 9, "seed": first["seed"]}) == first
    assert answer(client, "/simulate", {"model": MODEL, "n": 9})["paths"] != first["paths"]


def test_paths_do_not_depend_on_their_number_or_on_the_chunks(client):
    body = {"model": MODEL, "n": 3, "seed": 5, "first_season": 2}
    many = answer(client, "/simulate", body | {"n_paths": 9000})["paths"]  # two chunks
    assert answer(client, "/simulate", body | {"n_paths": 3})["paths"] == many[:3]
    own = simulate(Model(**MODEL), 3, n_paths=9000, seed=5, calendar=Calendar(2, 2))
    assert own.paths.tolist() == many


def test_the_table_has_dates_and_the_same_numbers(client):
    model = {"phi": [0.5] * 4, "hurst": 0.7}
    body = {"model": model, "n": 3, "n_paths": 2, "seed": 1, "start": "1999-10-01"}
    header, *rows = table(client, "/simulate", body)
    assert header == ["date", "path_1", "path_2"]
    assert [row[0] for row in rows] == ["1999-10-01", "2000-01-01", "2000-04-01"]
    values = np.array([row[1:] for row in rows], dtype=float)
    assert values.T.tolist() == answer(client, "/simulate", body)["paths"]


def test_without_dates_the_table_has_steps_and_seasons(client):
    rows = table(client, "/simulate", {"model": MODEL, "n": 3, "first_season": 2})
    assert [row[:2] for row in rows] == [["step", "season"], ["1", "2"], ["2", "1"], ["3", "2"]]


def test_a_record_that_is_never_negative_gives_no_silent_negative_value(client):
    series = {"values": np.abs(noise(200)["values"]).tolist(), "period": 2}
    body = {"series": series, "fit": {}, "n": 200, "n_paths": 10, "seed": 1}
    free = answer(client, "/simulate", body)
    bounded = answer(client, "/simulate", body | {"lower_bound": 0})
    assert "negative-values" in codes(free) - codes(bounded)
    assert bounded["n_bounded"] == np.count_nonzero(np.array(free["paths"]) < 0) > 0
    assert bounded["paths"] == np.maximum(free["paths"], 0).tolist()


def test_parameter_uncertainty_widens_the_spread_of_the_paths_means(client):
    body = {"series": noise(120), "fit": {}, "n": 1200, "n_paths": 200, "seed": 1}
    known = answer(client, "/simulate", body)["paths"]
    body["parameter_uncertainty"] = True
    uncertain = answer(client, "/simulate", body)["paths"]
    assert np.mean(uncertain, axis=1).std() > 1.5 * np.mean(known, axis=1).std()
    assert answer(client, "/simulate", body | {"n_paths": 2})["paths"] == uncertain[:2]


def test_values_too_large_for_a_number_are_refused(client):
    model = MODEL | {"sigma": 1000, "transform": {"kind": "log"}}
    problem(client.post("/simulate", json={"model": model, "n": 99}), 422, "unbounded-result")


@pytest.mark.parametrize("start", [{"first_season": 3}, {"start": "2000-01-01"}])
def test_a_start_that_the_model_has_no_season_for_is_refused(client, start):
    reply = client.post("/simulate", json={"model": MODEL, "n": 2} | start)
    assert reply.status_code == 422
    assert reply.json()["errors"][0]["pointer"] == f"/{next(iter(start))}"


def test_a_series_alone_gets_the_automatic_generator_as_in_the_library(client):
    body = {"series": river(), "n": 2, "n_paths": 8200, "seed": 1}  # two chunks
    result = answer(client, "/simulate", body)
    own = simulate(Series(river()["values"], 12), 2, n_paths=8200, seed=1)
    assert result["paths"] == own.paths.tolist()
    assert result["assumptions"] == asdict(own.assumptions)
    assert result["assumptions"]["parameter_uncertainty"] is True


def test_without_parameter_uncertainty_the_paths_are_those_of_the_model_returned(client):
    size = {"n": 5, "n_paths": 2, "seed": 1}
    for source in {"parameter_uncertainty": False}, {"fit": {}}:
        result = answer(client, "/simulate", {"series": river()} | source | size)
        assert set(result["assumptions"]["hurst"].values()) == {result["model"]["hurst"]}
        again = answer(client, "/simulate", {"model": result["model"]} | size)
        assert (again["paths"], again["assumptions"]) == (result["paths"], None)
