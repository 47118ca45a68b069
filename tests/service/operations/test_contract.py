"""What holds for every operation."""

import pytest

from service.operations.catalogue import OPERATIONS
from tests.service.calls import problem
from tests.service.operations.bodies import LOG, MODEL, answer, noise, river


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.name)
def test_the_example_works_and_its_result_is_as_described(client, operation):
    result = answer(client, operation.path, operation.example())
    described = operation.response.model_validate(result).model_dump(exclude_unset=True)
    assert described == result


def test_a_fitted_model_goes_unchanged_into_every_request_that_takes_one(client):
    series = river()
    model = answer(client, "/fit", {"series": series, "transform": LOG, "order": 2})["model"]
    for path, rest in {
        "/simulate": {"n": 5},
        "/forecast": {"series": series, "horizon": 2},
        "/validate": {"series": series, "n_paths": 5},
    }.items():
        assert answer(client, path, {"model": model} | rest)["model"] == model
    assert min(answer(client, "/spectral-density", {"model": model})["density"]) > 0
    study = {"model": model, "sample_sizes": [240], "replications": 2, "seed": 1}
    assert answer(client, "/monte-carlo", study)["cells"][0]["failures"] == 0


def test_a_saved_model_document_keeps_its_meaning(client):
    saved = {
        "phi": [[0.5, 0.1], []],
        "hurst": 0.5,
        "sigma": [1.0, 2.0],
        "mean": [1.0, 3.0],
        "period": 2,
        "transform": {"kind": "box_cox", "shift": 1.0, "power": 0.5},
        "frequency": None,
        "nonnegative": True,
    }
    series = {"values": [3.0, 8.0], "period": 2}  # 2 and 4 once transformed
    body = {"model": saved, "series": series, "horizon": 1, "probabilities": [0.5]}
    result = answer(client, "/forecast", body)
    median = 1 + 0.5 * (4 - 3) + 0.1 * (2 - 1)
    assert result["quantiles"][0]["values"] == pytest.approx([(1 + median / 2) ** 2 - 1])
    assert result["model"] == saved


@pytest.mark.parametrize(
    ("path", "body", "setting"),
    [
        ("/simulate", {"model": MODEL, "n": 10**12}, "SERIES_LENGTH"),
        ("/simulate", {"model": MODEL, "n": 1, "n_paths": 10**9}, "PATHS"),
        ("/simulate/jobs", {"model": MODEL, "n": 10**6, "n_paths": 10**4}, "SIMULATED_VALUES"),
        ("/simulate", {"model": {"phi": [0.1] * 400, "hurst": 0.5}, "n": 1}, "PERIOD"),
        ("/simulate", {"model": {"phi": [[0.0] * 30], "hurst": 0.5}, "n": 1}, "ORDER"),
        ("/fit", {"series": noise(50), "order": 10**14}, "ORDER"),
        ("/fit", {"series": {"values": [1.0], "period": 10**14}}, "PERIOD"),
        ("/fit", {"series": noise(50, 365), "order": 3, "harmonics": 182}, "PARAMETERS"),
        (
            "/fit",
            {"series": {"values": [1, 2], "dates": ["0001", "9999"], "frequency": "daily"}},
            "SERIES_LENGTH",
        ),
        ("/forecast", {"series": noise(50), "horizon": 10**9}, "HORIZON"),
        ("/spectral-density", {"model": MODEL, "n_frequencies": 10**12}, "FREQUENCIES"),
        ("/monte-carlo/jobs", {"model": MODEL, "sample_sizes": [10**9]}, "SERIES_LENGTH"),
        (
            "/monte-carlo/jobs",
            {"model": MODEL, "sample_sizes": [99], "replications": 10**12},
            "REPLICATIONS",
        ),
        (
            "/monte-carlo/jobs",
            {"model": MODEL, "sample_sizes": [10**6], "replications": 10**5},
            "JOB_SECONDS",
        ),
        (
            "/compare",
            {"series": noise(50), "candidates": {str(i): {} for i in range(17)}},
            "CANDIDATES",
        ),
        (
            "/multisite/fit",
            {"sites": [{"name": str(i), "series": noise(2)} for i in range(201)]},
            "SITES",
        ),
    ],
)
def test_a_size_past_a_limit_is_refused_with_its_setting(client, path, body, setting):
    document = problem(client.post(path, json=body), 422, "limit-exceeded")
    assert f"PFAR_MAX_{setting}" in document["detail"]


def test_work_too_large_to_answer_at_once_names_its_job_route(client):
    body = {"model": MODEL, "sample_sizes": [2000], "replications": 10_000}
    document = problem(client.post("/monte-carlo", json=body), 422, "use-a-job")
    assert "/monte-carlo/jobs" in document["detail"]
    assert client.post("/monte-carlo/jobs", json=body).status_code == 202


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/simulate", {"n": 5}),
        ("/simulate", {"model": MODEL, "series": noise(50), "n": 5}),
        ("/simulate", {"model": MODEL, "n": 5, "parameter_uncertainty": True}),
        ("/forecast", {"model": MODEL, "fit": {}, "series": noise(50), "horizon": 1}),
        ("/spectral-density", {"model": MODEL, "frequencies": [1], "n_frequencies": 4}),
        ("/monte-carlo", {"model": MODEL, "sample_sizes": [50, 50]}),
        ("/compare", {"series": noise(50), "candidates": [{"name": "unheard of"}]}),
    ],
)
def test_fields_that_contradict_each_other_are_refused(client, path, body):
    problem(client.post(path, json=body), 422, "invalid-option")


@pytest.mark.parametrize("path", ["/forecast", "/validate", "/spectral-density"])
def test_a_model_and_a_series_of_different_periods_are_refused(client, path):
    body = {"model": MODEL, "series": river()} | ({"horizon": 1} if path == "/forecast" else {})
    problem(client.post(path, json=body), 422, "period-mismatch")
