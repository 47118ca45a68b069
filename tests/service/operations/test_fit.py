import json

import numpy as np
import pytest

from pfar_engine import FitOptions, Series, fit
from tests.service.calls import problem
from tests.service.operations.bodies import LOG, answer, codes, noise, river, with_values


def test_the_response_holds_the_engines_fit(client):
    series = noise(300)
    result = answer(client, "/fit", {"series": series, "order": [2, 0], "method": "mle"})
    own = fit(Series(series["values"], 2), FitOptions(order=[2, 0], method="mle"))
    assert result["model"]["phi"] == [list(own.model.phi[0]), []]
    assert result["standard_errors"] == vars(own.standard_errors) | {"level_changes": []}
    assert result["intervals"]["hurst"] == vars(own.intervals.hurst)
    assert result["log_likelihood"] == own.log_likelihood


def test_the_three_forms_of_a_series_give_one_fit(client):
    values = with_values(river(), [(40, None)])["values"][9:-5]  # from October to July
    months = np.datetime64("1995-10") + np.arange(len(values))
    dated = [
        (f"{month}-15", value)
        for month, value in zip(months, values, strict=True)
        if value is not None
    ]
    dates, present = zip(*dated[::-1], strict=True)
    forms = [
        {"values": values, "period": 12, "first_season": 10},
        {"values": values, "start": "1995-10-01", "frequency": "monthly"},
        {"values": present, "dates": dates},
    ]
    models = [answer(client, "/fit", {"series": s, "transform": LOG})["model"] for s in forms]
    assert models[0] | {"frequency": "monthly"} == models[1] == models[2]
    assert np.argmax(models[0]["mean"]) + 1 in (3, 4)  # the Delaware's spring flood


def test_whole_numbers_give_the_same_result_as_floats(client):
    values = [round(100 * value) for value in noise(100)["values"]]
    whole, floats = (
        answer(client, "/fit", {"series": {"values": list(map(kind, values)), "period": kind(2)}})
        for kind in (int, float)
    )
    assert whole == floats


def test_residuals_come_on_request_and_keep_the_gaps(client):
    body = {"series": with_values(noise(100), [(7, None)])}
    assert answer(client, "/fit", body)["diagnostics"]["residuals"] is None
    residuals = answer(client, "/fit", body | {"residuals": True})["diagnostics"]["residuals"]
    assert [step for step, value in enumerate(residuals) if value is None] == [7]
    assert len(residuals) == 100


def test_a_million_values_are_fitted_at_once(client):
    result = answer(client, "/fit", {"series": noise(10**6, 1), "diagnostics": False})
    assert result["model"]["hurst"] == pytest.approx(0.7, abs=0.005)
    assert result["model"]["phi"][0] == pytest.approx([0.4], abs=0.007)


@pytest.mark.parametrize("number", ["NaN", "1e999", "-Infinity"])
def test_a_number_that_is_not_finite_is_pointed_at(client, number):
    text = json.dumps({"series": with_values(noise(50), [(3, "here")])}).replace('"here"', number)
    reply = client.post("/fit", content=text, headers={"Content-Type": "application/json"})
    assert problem(reply, 422, "not-finite")["errors"][0]["pointer"] == "/series/values/3"


START = int(river()["start"][:4])


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ({"series": noise(50), "metod": "mle"}, "invalid-request", ["metod", "method"]),
        ({"series": {"values": [2] * 50, "period": 2}}, "constant-series", ["constant"]),
        (
            {"series": with_values(river(), [(np.s_[7::12], 5)])},
            "constant-season",
            ["August"],
        ),
        (
            {"series": with_values(river(), [(14, 0)]), "transform": LOG},
            "outside-transform",
            [f"{START + 1}-03", "shift"],
        ),
        ({"series": river(2)}, "too-few-values", ["at least 48", "has 24"]),
        ({"series": {"values": [1, 2, 3]}}, "invalid-series", ["period"]),
        ({"series": river() | {"first_season": 3}}, "invalid-season", ["season 1"]),
        ({"series": river() | {"start": "1999-02-30"}}, "invalid-date", ["1999-02-30"]),
        ({"series": noise(50), "order": [1, 1, 1]}, "invalid-option", ["period is 2"]),
        (
            {"series": with_values(noise(99), [(9, None)]), "method": "initial"},
            "gaps-not-supported",
            ["reml"],
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_remedy(client, body, code, words):
    document = problem(client.post("/fit", json=body), 422, code)
    assert [word for word in words if word not in document["detail"]] == []


WHITE = np.random.default_rng(0).normal(size=600)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (np.cumsum(WHITE), {"near-unit-root", "hurst-at-boundary"}),
        (np.diff(WHITE), {"hurst-at-boundary"}),
        (np.exp(WHITE), {"skewed-data"}),
    ],
    ids=["random walk", "differenced", "skewed"],
)
def test_a_doubtful_fit_has_a_warning(client, values, expected):
    result = answer(client, "/fit", {"series": {"values": values.tolist(), "period": 2}})
    assert codes(result) & expected
