"""The library and the service share their documents and their doubts."""

import pytest

from pfar_engine import Model, MultisiteModel, simulate
from tests.service.operations.bodies import LOG, answer, codes, river, with_values


@pytest.fixture(scope="module")
def stored(client):
    return answer(client, "/fit", {"series": river(), "transform": LOG})["model"]


def test_the_library_opens_the_services_models(client, stored):
    model = Model.from_dict(stored)
    assert model.to_dict() == stored
    served = answer(client, "/simulate", {"model": stored, "n": 9, "seed": 1})["paths"]
    assert simulate(model, 9, seed=1).paths.tolist() == served
    sites = [{"name": "a", "series": river(15)}, {"name": "b", "series": river(20)}]
    basin = answer(client, "/multisite/fit", {"sites": sites, "fit": {"transform": LOG}})["model"]
    assert MultisiteModel.from_dict(basin).to_dict() == basin


@pytest.mark.parametrize(
    ("path", "more"),
    [("/forecast", {"horizon": 1}), ("/validate", {"n_paths": 5}), ("/spectral-density", {})],
)
def test_an_undated_series_with_a_dated_model_is_warned_of(client, stored, path, more):
    undated = {"values": river()["values"], "period": 12}
    for series, is_warned in ((undated, True), (undated | {"first_season": 1}, False)):
        result = answer(client, path, {"series": series, "model": stored} | more)
        assert ("first-season-assumed" in codes(result)) == is_warned


@pytest.mark.parametrize(
    ("path", "more"),
    [
        ("/fit", {}),
        ("/forecast", {"horizon": 1}),
        ("/simulate", {"n": 2}),
        ("/validate", {"n_paths": 5}),
    ],
)
def test_a_marker_in_json_is_named(client, path, more):
    result = answer(client, path, {"series": with_values(river(15), [(30, -9999)])} | more)
    (warning,) = [w for w in result["warnings"] if w["code"] == "possible-missing-marker"]
    assert "-9999" in warning["message"]


def test_quarters_that_start_in_december_keep_their_dates(client):
    series = {"values": river(5)["values"], "start": "1990-12-01", "frequency": "quarterly"}
    body = {"series": series, "horizon": 2, "fit": {"order": 0}}
    assert answer(client, "/forecast", body)["dates"] == ["2005-12-01", "2006-03-01"]
    judged = answer(client, "/validate", {"series": series, "n_paths": 5})["statistics"]
    assert "annual_lag1_correlation" in [statistic["name"] for statistic in judged]
