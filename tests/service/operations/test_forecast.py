import numpy as np
import pytest
from scipy.special import ndtri

from tests.service.calls import problem
from tests.service.operations.bodies import LOG, answer, codes, noise, river

AR1 = {"phi": [0.5], "hurst": 0.5}


def test_a_log_autoregression_worked_out_by_hand(client):
    series = {"values": [9.0, np.e**2, None], "start": "2000", "frequency": "annual"}
    body = {"series": series, "model": AR1 | {"transform": LOG}, "horizon": 2}
    result = answer(client, "/forecast", body | {"probabilities": [0.9]})
    centre, variance = np.array([0.5, 0.25]), np.array([1.25, 1.3125])
    assert result["dates"] == ["2003-01-01", "2004-01-01"]
    assert result["mean"] == pytest.approx(np.exp(centre + variance / 2))
    assert result["quantiles"] == [
        {"probability": 0.9, "values": pytest.approx(np.exp(centre + ndtri(0.9) * variance**0.5))}
    ]


def test_a_total_worked_out_by_hand(client):
    body = {"series": {"values": [4.0], "period": 1}, "model": AR1, "horizon": 3}
    body |= {"totals": [{"first_lead": 1, "last_lead": 2}], "probabilities": [0.1]}
    (total,) = answer(client, "/forecast", body)["totals"]
    deviation = (1.5**2 + 1) ** 0.5
    assert (total["mean"], total["standard_deviation"]) == pytest.approx((3, deviation))
    assert total["quantiles"][0]["value"] == pytest.approx(3 + ndtri(0.1) * deviation)


def test_the_automatic_forecast_agrees_with_its_own_paths(client):
    body = {"series": river(), "horizon": 7, "n_paths": 20_000, "seed": 1}
    result = answer(client, "/forecast", body | {"totals": [{"first_lead": 4, "last_lead": 7}]})
    paths = np.array(result["paths"])
    totals = paths[:, 3:].sum(axis=1)
    for by_lead, total in zip(result["quantiles"], result["totals"][0]["quantiles"], strict=True):
        shares = [*(paths < by_lead["values"]).mean(axis=0), np.mean(totals < total["value"])]
        assert shares == pytest.approx([total["probability"]] * 8, abs=0.015)


def test_a_negative_power_gives_ordered_quantiles_and_no_mean(client):
    model = AR1 | {"sigma": 0.6, "transform": {"kind": "box_cox", "power": -0.5}}
    body = {"series": {"values": [1.0], "period": 1}, "model": model, "horizon": 1}
    result = answer(client, "/forecast", body)
    assert (np.diff([each["values"][0] for each in result["quantiles"]]) > 0).all()
    assert (result["mean"], codes(result) - {"model-mismatch"}) == ([None], {"no-finite-mean"})
    body["model"]["sigma"] = 2
    problem(client.post("/forecast", json=body), 422, "unbounded-result")


def test_a_total_past_the_horizon_is_refused(client):
    body = {"series": noise(50), "horizon": 3, "totals": [{"first_lead": 2, "last_lead": 4}]}
    document = problem(client.post("/forecast", json=body), 422, "invalid-option")
    assert document["errors"][0]["pointer"] == "/totals"
