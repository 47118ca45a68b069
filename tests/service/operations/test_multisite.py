import numpy as np
import pytest

from service.operations.multisite_fit import MULTISITE_FIT
from tests.service.calls import problem
from tests.service.operations.bodies import LOG, MODEL, answer, noise, river, table, with_values


def basin(*names, correlation=0.5):
    matrix = np.where(np.eye(len(names)), 1, correlation).tolist()
    return {"sites": [{"name": name, "model": MODEL} for name in names], "correlation": matrix}


def test_each_site_gets_its_own_fit_and_the_model_can_be_simulated(client):
    sites = MULTISITE_FIT.example()["sites"]
    model = answer(client, "/multisite/fit", {"sites": sites, "fit": {"transform": LOG}})["model"]
    alone = answer(client, "/fit", {"series": sites[1]["series"], "transform": LOG})["model"]
    assert model["sites"][1]["model"] == alone
    body = {
        "model": model,
        "n": 360,
        "n_paths": 20,
        "seed": 1,
        "start": sites[0]["series"]["start"],
    }
    drawn = [np.log(site["paths"]) for site in answer(client, "/multisite/simulate", body)["sites"]]
    seen = [np.log(site["series"]["values"]) for site in sites]
    simulated, observed = (np.corrcoef(a.ravel(), b.ravel())[0, 1] for a, b in (drawn, seen))
    assert simulated == pytest.approx(observed, abs=0.01)


def test_paths_do_not_depend_on_their_number(client):
    body = {"model": basin("a", "b"), "n": 2, "seed": 1}
    few, many = (
        answer(client, "/multisite/simulate", body | {"n_paths": count})["sites"]
        for count in (3, 2500)  # two chunks
    )
    assert [site["paths"] for site in few] == [site["paths"][:3] for site in many]
    rows = table(client, "/multisite/simulate", body | {"n_paths": 2500})[1:]
    assert [row[:3] for row in rows[-2:]] == [["2500", "1", "1"], ["2500", "2", "2"]]
    assert [float(row[4]) for row in rows] == np.ravel(many[1]["paths"]).tolist()


def test_a_name_stays_text(client):
    names = ["=1+1", " @cmd", 'a,"b"\r\nc', "Möll <b>"]
    body = {"model": basin(*names), "n": 1}
    assert [site["name"] for site in answer(client, "/multisite/simulate", body)["sites"]] == names
    assert table(client, "/multisite/simulate", body)[0][3:] == ["'=1+1", "' @cmd", *names[2:]]


def test_an_impossible_correlation_is_refused(client):
    body = {"model": basin("a", "b", "c", correlation=-0.9), "n": 1}
    document = problem(client.post("/multisite/simulate", json=body), 422, "invalid-correlation")
    assert "positive definite" in document["detail"]


@pytest.mark.parametrize(
    ("name", "series", "code", "word"),
    [
        ("lower", with_values(river(), [(3, 0)]), "outside-transform", "'lower'"),
        ("lower", river(1), "too-few-values", "'lower'"),
        ("lower", with_values(noise(50), [(np.s_[:], 1)]), "period-mismatch", "time step"),
        ("upper", river(), "invalid-option", "'upper'"),
    ],
)
def test_a_site_at_fault_is_named(client, name, series, code, word):
    sites = [{"name": "upper", "series": river()}, {"name": name, "series": series}]
    reply = client.post("/multisite/fit", json={"sites": sites, "fit": {"transform": LOG}})
    assert word in problem(reply, 422, code)["detail"]
