"""A real server that is busy, or whose clients misbehave."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.service.calls import metric, problem, submit
from tests.service.processes import PATIENCE, TOYS, Node, eventually
from tests.service.toy_operations import Trace

ADMITTED = 'pfar_requests_admitted{kind="computing"}'
KEY = "a-key-that-must-stay-secret"


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    settings = {"threads": 2, "max_waiting_requests": 1, "max_body_seconds": 3, "api_keys": KEY}
    with Node(tmp_path_factory.mktemp("busy"), catalogue=TOYS, workers=0, **settings) as node:
        node.ready().http.headers["Authorization"] = f"Bearer {KEY}"
        yield node


def test_past_the_threads_and_the_queue_is_a_503_and_other_routes_still_answer(node, trace):
    http = node.http
    body = trace.body(trouble="wait")
    with ThreadPoolExecutor(3) as clients:
        try:
            held = [clients.submit(http.post, "/toy", json=body) for _ in range(3)]
            eventually(lambda: metric(http, ADMITTED) == 3, "a full queue")
            eventually(lambda: len(trace.starts()) >= 2, "busy threads")
            refused = http.post("/toy", json={})
            problem(refused, 503, "busy")
            assert refused.headers["Retry-After"] == "1"
            assert http.get("/healthz").status_code == 200
            assert http.get(submit(http, "/toy", {})).status_code == 200
            assert len(trace.starts()) == 2
        finally:
            trace.release()
    assert [reply.result().status_code for reply in held] == [200] * 3


def test_a_client_that_stops_sending_or_reading_loses_its_place(node):
    """Both at once, since each waits out the same limit."""
    url = httpx.URL(node.url)
    with (
        socket.create_connection((url.host, url.port), timeout=PATIENCE) as connection,
        node.http.stream("POST", "/toy", json={"chunks": 40, "width": 100_000}) as unread,
    ):
        connection.sendall(
            f"POST /toy HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {KEY}\r\n"
            "Content-Type: application/json\r\nContent-Length: 100\r\n\r\n{".encode()
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 408")
        eventually(lambda: metric(node.http, ADMITTED) == 0, "an empty queue", seconds=30)
        with pytest.raises(httpx.RemoteProtocolError):
            unread.read()


def test_a_client_that_leaves_mid_reply_loses_its_place(node):
    with node.http.stream("POST", "/toy", json={"chunks": 40, "width": 100_000}) as response:
        assert next(response.iter_raw())
    assert logged_status(node, response.headers["X-Request-ID"]) == 499
    eventually(lambda: metric(node.http, ADMITTED) == 0, "an empty queue")


def left_waiting(node, path, body, name):
    """The connection of a request whose reply nobody will read."""
    url, content = httpx.URL(node.url), json.dumps(body)
    connection = socket.create_connection((url.host, url.port))
    connection.sendall(
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {KEY}\r\n"
        f"X-Request-ID: {name}\r\nContent-Type: application/json\r\n"
        f"Content-Length: {len(content)}\r\n\r\n{content}".encode()
    )
    return connection


def logged_status(node, name):
    def lines():
        return [line for line in node.logged("request") if line["request_id"] == name]

    return eventually(lines, f"the log line of {name}", seconds=30)[0]["status"]


def test_work_for_clients_that_have_left_is_dropped(node, trace, tmp_path):
    searching, queued = Trace(tmp_path / "searching"), Trace(tmp_path / "queued")
    try:
        with (
            left_waiting(node, "/toy", trace.body(chunks=5, trouble="wait"), "in-a-chunk"),
            left_waiting(node, "/toy", searching.body(trouble="search"), "in-a-search"),
        ):
            eventually(lambda: trace.starts() and searching.starts(), "busy threads")
            with left_waiting(node, "/toy", queued.body(), "queued"):
                eventually(lambda: metric(node.http, ADMITTED) == 3, "a full queue")
            assert logged_status(node, "queued") == 499
        assert logged_status(node, "in-a-search") == 499
    finally:
        trace.release()
        searching.release()
    assert logged_status(node, "in-a-chunk") == 499
    assert (trace.chunks(), queued.chunks()) == ([0], [])


def test_a_reply_that_fails_part_way_cannot_be_taken_for_whole(node):
    body = {"chunks": 9, "width": 100_000, "trouble": "bad_render", "from_chunk": 8}
    with pytest.raises(httpx.RemoteProtocolError):
        node.http.post("/toy", json=body, headers={"Accept": "application/json"})


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="needs Linux's prlimit")
@pytest.mark.parametrize(
    ("unit", "status"), [(b"0,", 422), (b"[],", 422), (b"[", 422), (b'"a",', 422), (b"0,  ", 413)]
)
def test_a_huge_body_is_refused_within_2_gb_of_address_space(node, unit, status):
    psutil.Process(node.process.pid).rlimit(psutil.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
    size = (95 if status == 422 else 97) * 2**20
    body = b'{"phi": [' + unit * (size // len(unit)) + b"0]}"
    # In pieces, since httpx copies all that is left of a body after each write.
    pieces = (body[start : start + 2**20] for start in range(0, len(body), 2**20))
    headers = {"Content-Type": "application/json", "Content-Length": str(len(body))}
    response = node.http.post("/toy", content=pieces, headers=headers)
    problem(response, status, "limit-exceeded" if status == 422 else "body-too-large")


def test_the_log_is_json_with_ids_and_without_keys(node):
    job = submit(node.http, "/toy", {}, headers={"X-Request-ID": "follow-me"})
    node.http.get(f"/{KEY}/%0Aforged?key={KEY}")
    eventually(lambda: "forged" in node.log_text(), "the request's line")

    lines = [json.loads(line) for line in node.log_text().splitlines()]
    followed = [line for line in lines if line.get("request_id") == "follow-me"]
    assert [line["message"] for line in followed] == ["job accepted", "request"]
    assert {f"/jobs/{line['job_id']}" for line in followed} == {job}
    assert KEY not in node.log_text()
    assert not any(KEY.encode() in file.read_bytes() for file in node.data_dir.iterdir())
