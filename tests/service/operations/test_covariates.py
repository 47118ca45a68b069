"""Covariates in each operation that takes them."""

import numpy as np
import pytest

from service.examples import BASIN_FILE, example_basin, snow_basin
from service.operations.hindcast import HINDCAST
from tests.service.calls import problem
from tests.service.operations.bodies import answer, codes, table

BASIN = example_basin(20)
SNOW, RAIN, INDEX = BASIN["covariates"]
SEASON = {"totals": [{"start": "2025-04", "end": "2025-07", "volume": True}]}


@pytest.fixture(scope="module")
def model(client):
    return answer(client, "/fit", BASIN | {"diagnostics": False})["model"]


def test_the_example_is_what_its_script_makes():
    assert BASIN_FILE.read_text().splitlines() == list(snow_basin.rows())


def test_a_stored_model_needs_only_the_names(client, model):
    named = [{"name": each["name"], "series": each["series"]} for each in (INDEX, SNOW, RAIN)]
    stored = answer(client, "/forecast", BASIN | SEASON | {"model": model, "covariates": named})
    fitted = answer(client, "/forecast", BASIN | SEASON)
    assert stored["model"] == fitted["model"] == model
    assert stored["totals"][0]["mean"] == pytest.approx(fitted["totals"][0]["mean"], rel=0.03)
    assert stored["covariates"][0]["effect"] == fitted["covariates"][0]["effect"]
    assert stored["covariates"][0]["beta_standard_errors"] is None
    assert fitted["covariates"][0]["beta_standard_errors"][4] > 0


def snow(**changes):
    return [SNOW | {"series": SNOW["series"] | changes}, RAIN, INDEX]


@pytest.mark.parametrize(
    ("covariates", "code", "words"),
    [
        ([], "missing-covariate", "'snow'"),
        ([SNOW | {"name": "swe"}, RAIN, INDEX], "unknown-covariate", "'snow', 'rain', 'index'"),
        ([SNOW, SNOW, RAIN, INDEX], "invalid-option", "name of its own"),
        ([SNOW | {"accumulate_from": 1}, RAIN, INDEX], "invalid-option", "accumulate_from"),
        (snow(start="1900"), "covariate-no-overlap", "1900-01-01"),
        (snow(frequency="daily"), "covariate-step", "`last`"),
        (snow(frequency="annual"), "covariate-step", "coarser"),
        (snow(start=None), "covariate-step", "dates"),
        ([SNOW | {"name": str(k)} for k in range(9)], "limit-exceeded", "PFAR_MAX_COVARIATES"),
    ],
)
def test_a_wrong_covariate_is_a_clear_refusal(client, model, covariates, code, words):
    body = BASIN | {"model": model, "covariates": covariates, "horizon": 3}
    assert words in problem(client.post("/forecast", json=body), 422, code)["detail"]


def test_an_operation_that_cannot_use_them_refuses_the_model(client, model):
    for path, rest in {"/monte-carlo": {"sample_sizes": [99]}, "/spectral-density": {}}.items():
        problem(client.post(path, json={"model": model} | rest), 422, "covariates-unsupported")


def test_simulated_paths_follow_the_covariates_where_those_are_given(client, model):
    flow = np.reshape(BASIN["series"]["values"][:240], (20, 12)).sum(axis=1)
    span = {"n": 240, "n_paths": 8, "seed": 1, "start": BASIN["series"]["start"]}

    def likeness(body):
        result = answer(client, "/simulate", body | span)
        years = np.reshape(result["paths"], (8, 20, 12)).sum(axis=2).mean(axis=0)
        return np.corrcoef(flow, years)[0, 1], "covariates-short-memory" in codes(result)

    for body in (BASIN, {"model": model, "covariates": BASIN["covariates"]}):
        assert likeness(body) == (pytest.approx(1, abs=0.15), False)
    assert likeness({"model": model}) == (pytest.approx(0, abs=0.7), True)


def test_candidates_with_and_without_them_are_compared(client):
    candidates = [{"name": "auto"}, {"name": "snow", "covariates": ["snow"]}]
    body = BASIN | {"horizon": 1, "candidates": candidates}
    alone, driven = answer(client, "/compare", body)["candidates"]
    assert [term["name"] for term in driven["model"]["covariates"]] == ["snow"]
    assert driven["out_of_sample"]["crps"][0] < alone["out_of_sample"]["crps"][0]
    body["candidates"] = candidates[:1]
    problem(client.post("/compare", json=body), 422, "invalid-option")


def test_a_hindcast_is_also_a_table(client):
    header, *rows = table(client, "/hindcast", HINDCAST.example())
    assert (header[:3], [row[1] for row in rows]) == (
        ["year", "issue_date", "observed"],
        ["2024-01-01", "2024-04-01"],
    )


def test_too_many_years_are_refused_before_any_fit(client):
    series = {"values": [1.0] * 12 * 300, "start": "1700", "frequency": "monthly"}
    body = {"series": series, "issue_months": [4], "season": {"first_month": 4, "last_month": 7}}
    document = problem(client.post("/hindcast/jobs", json=body), 422, "limit-exceeded")
    assert "PFAR_MAX_HINDCAST_YEARS" in document["detail"]
