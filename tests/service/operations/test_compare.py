import numpy as np

from tests.service.calls import problem
from tests.service.operations.bodies import LOG, answer, river, with_values


def test_nothing_from_the_test_period_reaches_a_fit(client):
    series = river(20)
    n_train = 168
    later = np.array(series["values"][n_train:])
    changed = with_values(series, [(np.s_[n_train:], (50 * later[::-1]).tolist()), (-1, 0)])
    first, second = (
        answer(client, "/compare", {"series": each, "transform": {"kind": "auto"}, "horizon": 2})
        for each in (series, changed)
    )
    assert [c["name"] for c in first["candidates"]] == ["pfar", "par", "far", "auto", "climatology"]
    for before, after in zip(first["candidates"], second["candidates"], strict=True):
        assert before["n_train"] == n_train
        for field in ("model", "aic", "bic", "in_sample"):
            assert before[field] == after[field]
        assert before["out_of_sample"]["crps"] < after["out_of_sample"]["crps"]


def test_the_papers_comparison_has_no_test_period(client):
    candidates = {"par": None, "two lags": {"order": 2, "method": "mle"}}
    body = {"series": river(), "transform": LOG, "train_fraction": 1, "candidates": candidates}
    par, longer = answer(client, "/compare", body)["candidates"]
    assert (par["model"]["hurst"], par["out_of_sample"]) == (0.5, None)
    alone = answer(client, "/fit", {"series": river(), "transform": LOG} | candidates["two lags"])
    assert (longer["model"], longer["bic"]) == (alone["model"], alone["bic"])


def test_a_candidate_that_cannot_be_fitted_is_named(client):
    body = {"series": river(5), "candidates": [{"name": "greedy", "fit": {"order": 3}}]}
    assert "greedy" in problem(client.post("/compare", json=body), 422, "too-few-values")["detail"]
