"""The job routes, on a node with no workers."""

from fractions import Fraction

import pytest

from tests.service.calls import metric, problem, submit
from tests.service.processes import TOYS


@pytest.fixture
def http(make_client):
    return make_client(catalogue=TOYS, limits={"max_live_jobs": 5, "max_wait_seconds": 0.1})


def test_an_accepted_job(http):
    response = http.post("/toy/jobs", json={})
    job, path = response.json(), response.headers["Location"]
    assert (response.status_code, response.headers["Retry-After"]) == (202, "1")
    assert (job["operation"], job["status"], job["progress"]) == ("toy", "accepted", 0)
    assert job["started"] is job["finished"] is job["error"] is None
    assert [link["href"] for link in job["links"]] == [path, f"{path}/result"]
    assert http.get(path, params={"wait": 1e9}).json() == job
    problem(http.get(f"{path}/result"), 409, "job-not-finished")
    problem(http.get(f"/plain{path}/result"), 404, "job-not-found")


def test_bad_input_makes_no_job(http):
    problem(http.post("/toy/jobs", json={"chunsk": 1}), 422, "invalid-request")
    problem(http.post("/toy/jobs", json={"chunks": 10**9}), 422, "limit-exceeded")
    assert http.get("/jobs").json() == {"jobs": [], "next_cursor": None}


def test_delete_cancels_and_then_removes(http):
    job = submit(http, "/toy", {})
    assert http.delete(job).json()["status"] == "dismissed"
    assert http.get(job).json()["status"] == "dismissed"
    problem(http.get(f"{job}/result"), 409, "job-dismissed")
    assert http.delete(job).status_code == 200
    problem(http.get(job), 404, "job-not-found")
    assert metric(http, 'pfar_jobs_ended_total{operation="toy",status="dismissed"}') == 1


def test_pages_hold_each_job_once_though_more_arrive(http):
    jobs = [submit(http, "/toy", {}) for _ in range(4)]
    first = http.get("/jobs", params={"limit": 2}).json()
    submit(http, "/toy", {})
    second = http.get("/jobs", params={"limit": 2, "cursor": first["next_cursor"]}).json()
    assert [f"/jobs/{job['id']}" for job in first["jobs"] + second["jobs"]] == jobs[::-1]
    assert second["next_cursor"] is None


def test_an_idempotency_key_returns_its_job_though_each_validation_draws_a_seed(http):
    key = {"Idempotency-Key": "'; drop table pfar_jobs --"}
    job = submit(http, "/toy", {"chunks": 2}, headers=key)
    assert submit(http, "/toy", {"chunks": 2}, headers=key) == job
    for path, body in [("/toy/jobs", {"chunks": 3}), ("/plain/jobs", {"chunks": 2})]:
        problem(http.post(path, json=body, headers=key), 422, "idempotency-key-reused")

    http.delete(job)
    http.delete(job)
    assert submit(http, "/toy", {"chunks": 3}, headers=key) != job


def test_large_submissions_wait_only_as_far_as_their_memory_allows(make_client):
    http = make_client(catalogue=TOYS, limits={"max_waiting_requests": 0, "max_body_bytes": 1_000})
    large = {"phi": [0] * 250}
    with http.app.state.submission_gate.place(Fraction(3, 2)):  # of its two places
        submit(http, "/toy", {})
        problem(http.post("/toy/jobs", json=large), 503, "busy")
    submit(http, "/toy", large)


def test_a_full_queue_answers_429_but_still_knows_its_jobs(http):
    key = {"Idempotency-Key": "first"}
    first = submit(http, "/toy", {}, headers=key)
    for _ in range(4):
        submit(http, "/toy", {})
    refused = http.post("/toy/jobs", json={})
    problem(refused, 429, "queue-full")
    assert int(refused.headers["Retry-After"]) > 0
    assert metric(http, 'pfar_jobs_live{status="accepted"}') == 5
    assert submit(http, "/toy", {}, headers=key) == first
    http.delete(first)
    submit(http, "/toy", {})
