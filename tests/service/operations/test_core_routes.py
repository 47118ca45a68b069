"""/fit, /simulate and /spectral-density take what a client would naturally send."""

import pytest

from tests.service.calls import problem
from tests.service.operations.bodies import LOG, MODEL, answer, codes, river

SERIES = {"series": river(20)}
PATHS = {"n": 12, "n_paths": 5, "seed": 1}


def test_a_transform_may_be_named_wherever_one_is_given(client):
    requests = {
        "/fit": lambda transform: SERIES | {"transform": transform},
        "/forecast": lambda transform: (
            SERIES | {"fit": {"transform": transform}, "horizon": 1, "seed": 1}
        ),
        "/compare": lambda transform: (
            SERIES | {"transform": transform, "candidates": {"par": None}}
        ),
        "/simulate": lambda transform: PATHS | {"model": MODEL | {"transform": transform}},
    }
    for path, body in requests.items():
        assert answer(client, path, body("log")) == answer(client, path, body(LOG))
    refused = client.post("/fit", json=SERIES | {"transform": "box_cox"})
    assert "needs a power" in problem(refused, 422, "invalid-transform")["detail"]
    assert (
        "'log'"
        in problem(client.post("/fit", json=SERIES | {"transform": "ln"}), 422, "invalid-request")[
            "detail"
        ]
    )


def test_fit_takes_its_options_nested_too(client):
    flat = answer(client, "/fit", SERIES | {"transform": "log", "order": 2})
    assert answer(client, "/fit", SERIES | {"fit": {"transform": "log", "order": 2}}) == flat
    assert answer(client, "/fit", SERIES | {"fit": {"transform": "log"}, "order": 2}) == flat
    clash = client.post("/fit", json=SERIES | {"fit": {"order": 1}, "order": 2})
    assert "twice" in problem(clash, 422, "invalid-option")["detail"]


@pytest.mark.parametrize("options", [None, {"automatic": True}, {"transform": "log"}])
def test_a_spectral_density_of_a_series_is_that_of_its_fit(client, options):
    fitted = answer(client, "/fit", SERIES | {"fit": options})
    direct = answer(client, "/spectral-density", SERIES | {"fit": options})
    given = answer(client, "/spectral-density", SERIES | {"model": fitted["model"]})
    assert direct["density"] == pytest.approx(given["density"], rel=1e-6)
    assert direct["periodogram"]["density"] == pytest.approx(
        given["periodogram"]["density"], rel=1e-6
    )
    assert direct["model"].keys() == fitted["model"].keys()


@pytest.mark.parametrize("body", [{}, {"model": MODEL, "fit": {}}, {"fit": {}}])
def test_a_spectral_density_needs_one_source(client, body):
    problem(client.post("/spectral-density", json=body), 422, "invalid-option")


def test_fit_and_then_simulate_is_either_right_or_warned(client):
    plain, automatic = (
        answer(client, "/fit", SERIES | o)["model"] for o in ({}, {"automatic": True})
    )
    assert "parameters-taken-as-exact" in codes(
        answer(client, "/simulate", PATHS | {"model": plain})
    )
    stored = answer(client, "/simulate", PATHS | {"model": automatic})
    direct = answer(client, "/simulate", PATHS | SERIES)
    assert stored == direct | {"model": automatic}
    again = answer(client, "/simulate", PATHS | {"model": direct["model"]})
    assert "parameters-taken-as-exact" in codes(again)


def test_a_study_takes_an_automatic_fit_as_its_truth_and_as_its_estimator(client):
    truth = answer(client, "/fit", SERIES | {"automatic": True})["model"]
    body = {"model": truth, "sample_sizes": [240], "replications": 3, "fit": {"automatic": True}}
    (cell,) = answer(client, "/monte-carlo", body)["cells"]
    assert (cell["failures"], cell["parameters"][0]["true"]) == (0, truth["hurst"])
