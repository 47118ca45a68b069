import numpy as np
import pytest

from pfar_engine import MultisiteModel, Series, fit_sites
from pfar_engine.evaluation.validation import validate
from pfar_engine.library.sites import forecast_sites
from pfar_engine.multisite.calibration import factor_count
from pfar_engine.multisite.draws import draw_count
from pfar_engine.multisite.simulation import simulate_sites
from service.limits import Limits
from service.operations import multisite_fit
from service.operations.multisite_fit import MULTISITE_FIT
from service.operations.multisite_forecast import MultisiteForecastResponse
from service.operations.multisite_validate import MultisiteValidateResponse
from service.operations.running import run_whole
from tests.basins import invented_basin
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


def wire(sites):
    start = {"start": "1931-10-01", "frequency": "monthly"}
    return [{"name": n, "series": {"values": s.values.tolist()} | start} for n, s in sites.items()]


RECORDS = invented_basin(3, 25)
SITES = wire(RECORDS)


@pytest.fixture(scope="module")
def automatic(client):
    return answer(client, "/multisite/fit", {"sites": SITES})["model"]


def test_the_automatic_fit_is_the_librarys_however_it_is_chunked(client, automatic, monkeypatch):
    assert automatic == fit_sites(RECORDS).model.to_dict()
    assert {"year", "draws"} <= {*automatic, *automatic["sites"][0]}
    monkeypatch.setattr(multisite_fit, "_VALUES_IN_CHUNK", 450)
    request = MULTISITE_FIT.request.model_validate({"sites": SITES})
    plan, seen = MULTISITE_FIT.plan(request, Limits()), []
    assert run_whole(MULTISITE_FIT, request, plan, seen.append)[1][0]["model"] == automatic
    assert plan.chunks == 2
    assert seen == sorted(seen)
    assert np.diff([share for share in seen if share >= 2 / 3]).max() < 0.1  # within the join


def test_the_automatic_model_gives_the_librarys_paths(client, automatic):
    body = {"model": automatic, "n": 30, "n_paths": 3, "seed": 1}
    drawn = simulate_sites(MultisiteModel.from_dict(automatic), 30, n_paths=3, seed=1)
    for site in answer(client, "/multisite/simulate", body)["sites"]:
        assert site["paths"] == drawn[site["name"]].paths.tolist()


def test_by_step_the_model_has_only_the_first_releases_fields(client):
    body = {"sites": SITES, "fit": {"transform": LOG}, "dependence": "step"}
    model = answer(client, "/multisite/fit", body)["model"]
    assert {*model, *model["sites"][0]} == {"sites", "correlation", "name", "model"}


@pytest.mark.parametrize("period", [1, 12, 24])
def test_the_largest_automatic_model_can_be_sent_back(period):
    limits = Limits()
    count = limits.max_sites
    draws = draw_count(count, period, 1) * (1 + 3 * period)
    loadings = 2 * period * factor_count(count, period)
    values = count * (draws + loadings + period * (count + 3))
    records = count * 100 * period  # /multisite/validate takes them too
    assert values + records < limits.max_json_values
    assert 21 * (values + records) < limits.max_body_bytes
    assert count * (4 * period + 40) < limits.max_json_structures


def test_validation_with_and_without_the_stored_model(client, automatic):
    body = {"sites": SITES, "n_paths": 20, "seed": 1, "summed_sites": ["site 3", "site 1"]}
    result = answer(client, "/multisite/validate", body | {"model": automatic})
    fitted = answer(client, "/multisite/validate", body)  # with the fit's warnings too
    assert fitted | {"warnings": []} == result | {"warnings": []}
    MultisiteValidateResponse.model_validate(result)
    assert [each["scale"] for each in result["correlations"]] == ["step", "annual", "five_year"]
    total = RECORDS["site 1"].values + RECORDS["site 3"].values
    assert result["sum"]["threshold"] == pytest.approx(total.mean())
    request = {"model": automatic, "n": 300, "n_paths": 20, "seed": 1, "start": "1931-10-01"}
    a, _, c = (site["paths"] for site in answer(client, "/multisite/simulate", request)["sites"])
    alone = validate(Series(total, RECORDS["site 1"].calendar), np.add(c, a))
    assert result["sum"]["statistics"] == [vars(each) for each in alone.statistics]
    header, first, *rest = table(client, "/multisite/validate", body | {"model": automatic})
    assert first[:4] == ["site 1", "site 2", "step_correlation", "cross_correlation"]
    assert {len(row) for row in rest} == {len(header)}
    assert {row[0] for row in rest if row[2] == "required_storage"} == {"", *RECORDS}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"model": basin("site 1", "site 2")}, "'site 3' has no model"),
        ({"model": basin(*RECORDS)}, "period 2"),
        ({"model": basin(*RECORDS), "fit": {}}, "leave `model` out"),
        ({"summed_sites": ["site 1", "site 1"]}, "each once"),
        ({"water_year_start": 13}, "water_year_start"),
    ],
)
def test_a_validation_that_has_no_answer_is_refused(client, change, words):
    reply = client.post("/multisite/validate", json={"sites": SITES} | change)
    assert (reply.status_code, words in reply.json()["detail"]) == (422, True), reply.text


FIVE = invented_basin(5, 15)  # two chunks
SPRING = {"first_lead": 7, "last_lead": 9, "sites": ["site 5", "site 2"], "volume": True}
FORECAST = {"sites": wire(FIVE), "fit": {"transform": LOG, "hurst": 0.6}, "totals": [SPRING]}


def test_a_forecast_is_the_librarys(client):
    body = FORECAST | {"n_paths": 2, "seed": 1}
    result = answer(client, "/multisite/forecast", body)
    MultisiteForecastResponse.model_validate(result)
    own = forecast_sites(FIVE, totals=[SPRING], n_paths=2, seed=1, transform="log", hurst=0.6)
    assert result["sites"][4]["paths"] == own.sites["site 5"].paths.tolist()
    assert result["totals"][0]["quantiles"][0]["value"] == own.totals[0].quantiles[0]
    assert (result["totals"][0]["sites"], result["dates"][0]) == (SPRING["sites"], "1946-10-01")
    rows = table(client, "/multisite/forecast", body)
    assert rows[-1][:2] == ["2", "1947-06-01"]
    assert float(rows[-1][-1]) == result["sites"][4]["paths"][1][-1]


def test_a_site_has_its_own_covariates_and_the_shared_ones(client):
    rain, snow = ({"name": name, "series": SITES[2]["series"]} for name in ("rain", "snow"))
    sites = [SITES[0] | {"covariates": [snow]}, SITES[1]]
    body = {"sites": sites, "covariates": [rain], "totals": [{"first_lead": 1, "last_lead": 3}]}
    first, second = answer(client, "/multisite/forecast", body)["sites"]
    assert [each["name"] for each in first["covariates"]] == ["snow", "rain"]
    alone = {"series": SITES[1]["series"], "covariates": [rain], "horizon": 3}
    assert second["quantiles"] == answer(client, "/forecast", alone)["quantiles"]


def test_a_forecast_without_paths_is_a_table_of_quantiles(client, automatic):
    body = {"sites": SITES, "model": automatic, "horizon": 2, "probabilities": [0.5]}
    header, *rows = table(client, "/multisite/forecast", body)
    assert header == ["site", "date", "mean", "standard_deviation", "q0.5"]
    assert [row[:2] for row in rows[-2:]] == [["site 3", "1956-10-01"], ["site 3", "1956-11-01"]]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"totals": [SPRING | {"sites": ["site 9"]}]}, "no site 'site 9'"),
        ({"horizon": 3}, "past the horizon"),
        ({"horizon": 3000, "n_paths": 1}, "max_fit_bytes"),
        ({"covariates": [{"name": "x", "series": noise(9)}]}, "Site 'site 1': Covariate 'x'"),
        ({"model": basin(*FIVE)}, "period 2"),
    ],
)
def test_a_forecast_that_has_no_answer_is_refused(client, change, words):
    reply = client.post("/multisite/forecast", json=FORECAST | change)
    assert (reply.status_code, words.lower() in reply.text.lower()) == (422, True), reply.text
