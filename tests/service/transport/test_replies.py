"""The immediate route of an operation."""

import pytest

from tests.service.calls import metric, problem
from tests.service.toy_operations import expected


@pytest.mark.parametrize("width", [3, 100_000], ids=["at once", "streamed"])
def test_every_chunk_arrives_in_order(toys, width):
    body = {"seed": 1, "chunks": 7, "width": width}
    response = toys.post("/toy", json=body)
    assert response.json() == expected(body)
    assert ("Content-Length" in response.headers) == (width == 3)


@pytest.mark.parametrize(
    ("accept", "media_type"),
    [
        ("*/*", "application/json"),
        ("", "application/json"),
        ("text/csv", "text/csv"),
        ("text/csv, */*", "text/csv"),
        ("TEXT/*", "text/csv"),
        ("text/csv;q=0.2, application/json;q=0.9", "application/json"),
        ("application/json; q=0, */*", "text/csv"),
        ("text/html,application/xml;q=0.9,*/*;q=0.8", "application/json"),
        ("application/json, text/xml, application/xml, */*", "application/json"),  # R's httr
        ("application/*", "application/json"),
        ("application/xml, */*;q=0.1", "application/xml"),
        ("application/x-netcdf", "application/x-netcdf"),
    ],
)
def test_accept_chooses_the_form(toys, accept, media_type):
    response = toys.post("/toy", json={"seed": 1}, headers={"Accept": accept})
    assert response.headers["Content-Type"].split(";")[0] == media_type
    assert response.text.startswith("{") == (media_type == "application/json")
    assert ("PFAR-Seed" in response.headers) == (media_type != "application/json")


@pytest.mark.parametrize("header", ["Via", "Forwarded", "X-Forwarded-For"])
def test_behind_a_proxy_a_long_reply_has_a_length_and_a_late_fault_has_a_status(toys, header):
    body, proxied = {"seed": 1, "chunks": 3, "width": 60_000}, {header: "127.0.0.1"}
    response = toys.post("/toy", json=body, headers=proxied)
    assert int(response.headers["Content-Length"]) == len(response.content)
    assert response.json() == expected(body)
    late_fault = body | {"trouble": "bad_render", "from_chunk": 2}
    problem(toys.post("/toy", json=late_fault, headers=proxied), 500, "internal-error")


@pytest.mark.parametrize(
    ("prefix", "kept"),
    [
        ("/a/b.c/", "/a/b.c"),
        ("/toy", "/toy"),
        ("//host", ""),
        ("/..", ""),
        ('/"><b>', ""),
        ("a", ""),
    ],
)
def test_only_a_plain_prefix_is_put_on_links(toys, prefix, kept):
    response = toys.post("/toy/jobs", json={}, headers={"X-Forwarded-Prefix": prefix})
    assert response.headers["Location"] == f"{kept}/jobs/{response.json()['id']}"


def test_a_format_may_refuse_a_result(toys):
    response = toys.post("/toy", json={"width": 4}, headers={"Accept": "application/xml"})
    problem(response, 422, "toy-too-wide")


def test_every_format_is_documented_where_it_is_offered(toys):
    paths = toys.get("/openapi.json").json()["paths"]

    def offered(path, method):
        return list(paths[path][method]["responses"]["200"]["content"])

    every = ["application/json", "text/csv", "application/x-netcdf", "application/xml"]
    assert offered("/toy", "post") == offered("/toy/jobs/{id}/result", "get") == every
    assert offered("/jobs/{id}/result", "get") == every
    assert offered("/plain", "post") == offered("/plain/jobs/{id}/result", "get") == every[:1]


def test_csv_is_refused_where_there_is_none(toys):
    problem(toys.post("/plain", json={}, headers={"Accept": "text/csv"}), 406, "not-acceptable")


def test_large_work_is_sent_to_the_job_route_before_it_starts(toys, trace):
    response = toys.post("/toy", json=trace.body(seconds=21))
    assert "POST /toy/jobs" in problem(response, 422, "use-a-job")["detail"]
    assert trace.starts() == []


@pytest.mark.parametrize(
    ("path", "seconds", "setting"),
    [
        ("/quick", 21, "PFAR_MAX_IMMEDIATE_SECONDS"),
        ("/toy", 1e6, "PFAR_MAX_JOB_SECONDS"),
        ("/toy/jobs", 1e6, "PFAR_MAX_JOB_SECONDS"),
    ],
)
def test_work_that_no_route_takes_names_the_limit(toys, path, seconds, setting):
    response = toys.post(path, json={"seconds": seconds})
    assert setting in problem(response, 422, "limit-exceeded")["detail"]


def test_every_outcome_gives_its_place_in_the_queue_back(toys):
    for body in ({}, {"x": 1}, {"trouble": "defect"}, {"width": 300_000, "chunks": 2}):
        toys.post("/toy", json=body)
    assert metric(toys, 'pfar_requests_admitted{kind="computing"}') == 0


def test_latency_is_counted_by_route_and_never_by_path(toys):
    sample = 'pfar_request_duration_seconds_count{method="GET",route="/jobs/{id}",status="404"}'
    before = metric(toys, sample)
    toys.get("/jobs/one-of-a-kind")
    toys.get("/one-of-a-kind")
    assert metric(toys, sample) == before + 1
    assert "one-of-a-kind" not in toys.get("/metrics").text


def test_a_request_id_is_kept_only_if_it_is_plain(toys):
    def echo(offered):
        return toys.get("/healthz", headers={"X-Request-ID": offered}).headers["X-Request-ID"]

    assert echo("trace-1.a") == "trace-1.a"
    assert echo('"}, {"level": "error').isalnum()
