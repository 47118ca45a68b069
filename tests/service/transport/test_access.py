"""Hosts, other sites and keys. These requests never leave the process."""

import pytest

from tests.service.calls import problem, submit
from tests.service.processes import TOYS

ANA = {"Authorization": "Bearer key-of-ana"}
BEN = {"Authorization": "bearer key-of-ben"}
OTHER_SITE = "https://other.example"


@pytest.fixture
def keyed(make_client):
    return make_client(catalogue=TOYS, api_keys="key-of-ana, key-of-ben")


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:8000"])
def test_loopback_names_are_served(toys, host):
    assert toys.get("/jobs", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["other.example", "localhost.other.example", "127.0.0.1.example"])
def test_other_names_are_refused_except_by_health_checks(toys, host):
    problem(toys.get("/jobs", headers={"Host": host}), 400, "unknown-host")
    assert toys.get("/healthz", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize(
    ("settings", "status"),
    [
        ({"allowed_hosts": "pfar.example"}, 200),
        ({"api_keys": "key-of-ana"}, 200),
        ({"allow_unauthenticated": True}, 200),
        ({"api_keys": "key-of-ana", "allowed_hosts": "other.example"}, 400),
    ],
)
def test_settings_that_admit_another_name(make_client, settings, status):
    client = make_client(catalogue=TOYS, **settings)
    assert client.get("/jobs", headers={"Host": "pfar.example:80", **ANA}).status_code == status


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": OTHER_SITE},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:9"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Origin": "http://127.0.0.1:9"},
    ],
)
def test_a_page_on_another_site_cannot_post_or_delete(toys, headers):
    problem(toys.post("/toy", json={}, headers=headers), 403, "cross-site")
    problem(toys.delete("/jobs/1", headers=headers), 403, "cross-site")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://127.0.0.1"},
        {"Origin": "https://proxy.example", "Sec-Fetch-Site": "same-origin"},
    ],
)
def test_our_own_page_can_post(toys, headers):
    assert toys.post("/toy", json={}, headers=headers).status_code == 200


def test_cors_is_off_unless_configured(toys, make_client):
    preflight = {
        "Origin": OTHER_SITE,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization, content-type",
    }
    assert "Access-Control-Allow-Origin" not in toys.options("/toy", headers=preflight).headers

    client = make_client(catalogue=TOYS, cors_origins=OTHER_SITE, api_keys="key-of-ana")
    assert client.options("/toy", headers=preflight).status_code == 200
    allowed = client.post("/toy", json={}, headers={"Origin": OTHER_SITE, **ANA})
    assert allowed.status_code == 200
    assert allowed.headers["Access-Control-Allow-Origin"] == OTHER_SITE
    assert "PFAR-Warnings" in allowed.headers["Access-Control-Expose-Headers"]
    third = client.post("/toy", json={}, headers={"Origin": "https://third.example", **ANA})
    problem(third, 403, "cross-site")


def test_every_route_but_the_health_checks_needs_a_key(make_client):
    client = make_client(api_keys="key-of-ana")
    paths = client.get("/openapi.json").json()["paths"]
    open_paths = {
        path
        for path, methods in paths.items()
        for method in methods
        if client.request(method, path).status_code != 401
    }
    assert open_paths == {"/healthz", "/readyz"}
    for path in ("/docs", "/docs/static/swagger-ui.css"):
        assert client.get(path).status_code == 200


def test_only_a_whole_key_will_do(keyed):
    assert keyed.get("/jobs", headers=BEN).status_code == 200
    for value in (b"", b"Bearer", b"Bearer key-of-an", b"Basic key-of-ana", b"Bearer \xe9"):
        response = keyed.get("/jobs", headers={"Authorization": value})
        problem(response, 401, "unauthorized")
        assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_key_sees_only_its_own_jobs(keyed):
    same_key = {"Idempotency-Key": "1"}
    job = submit(keyed, "/toy", {}, headers=ANA | same_key)
    assert keyed.get("/jobs", headers=BEN).json()["jobs"] == []
    for method, path in [("GET", job), ("GET", f"{job}/result"), ("DELETE", job)]:
        problem(keyed.request(method, path, headers=BEN), 404, "job-not-found")
    assert submit(keyed, "/toy", {}, headers=BEN | same_key) != job
    assert keyed.get(job, headers=ANA).json()["status"] == "accepted"
