"""A real node that cannot start processes, or whose database another program has locked."""

import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from traceback import walk_stack

import psutil
import pytest

from service.jobs.store import JobStore
from tests.service.calls import metric, problem, result_of, submit
from tests.service.processes import TOYS, eventually, is_running
from tests.service.toy_operations import NO_PROCESSES, Trace, expected


def end_processes(http, trace, count):
    """Cancelling a running job kills its processes, so the next job needs new ones."""
    job = submit(http, "/toy", trace.body(chunks=count, trouble="wait"))
    eventually(lambda: len(trace.starts()) == count, "the workers to be held")
    held = [psutil.Process(process) for _, process in trace.starts()]
    http.delete(job)
    eventually(lambda: not any(map(is_running, held)), "the processes to end", seconds=30)


def test_a_cleaner_that_removes_the_fork_servers_socket_harms_no_job(toy_node, trace, tmp_path):
    http, body = toy_node.http, trace.body(trouble="wait")
    bystander = submit(http, "/toy", body)
    ((_, process),) = eventually(trace.starts, "a job to run")
    fork_server = psutil.Process(process).parent()
    (socket,) = {each.laddr for each in fork_server.net_connections("unix") if each.laddr}
    shutil.rmtree(Path(socket).parent)
    end_processes(http, Trace(tmp_path / "cancelled"), 1)

    assert result_of(http, submit(http, "/toy", {"seed": 1})).json() == expected({"seed": 1})
    assert toy_node.logged("replacing the fork server, whose socket is gone")
    trace.release()
    assert result_of(http, bystander).json() == expected(body)
    assert trace.chunks() == [0]


def test_a_node_that_cannot_start_processes_says_so_and_keeps_its_jobs(toy_node, trace):
    http, obstacle = toy_node.http, toy_node.folder / NO_PROCESSES
    end_processes(http, trace, 2)
    obstacle.touch()
    try:
        jobs = [submit(http, "/toy", {"seed": 1}) for _ in range(3)]
        eventually(lambda: metric(http, "pfar_workers") == 0, "the workers to be out of use", 30)
        problem(http.get("/readyz"), 503, "workers-unavailable")
        assert "exit status 3" in toy_node.logged("could not start a worker process")[0]["cause"]
        assert [http.get(job).json()["status"] for job in jobs] == ["accepted"] * 3
        assert metric(http, "pfar_jobs_longest_wait_seconds") > 0
    finally:
        obstacle.unlink()
    assert [result_of(http, job).json() for job in jobs] == [expected({"seed": 1})] * 3
    assert http.get("/readyz").status_code == 200
    eventually(lambda: metric(http, "pfar_workers") == 2, "both workers to be back", 30)


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics", "/jobs"])
def test_head_is_get_without_the_body(toy_node, path):
    reply = toy_node.http.head(path)
    assert (reply.status_code, reply.content) == (200, b"")
    assert int(reply.headers["Content-Length"]) > 0


@pytest.fixture
def hasty(make_client, monkeypatch):
    """In this process, so as not to wait out the real 20 seconds."""
    monkeypatch.setattr("service.jobs.system._PATIENCE_SECONDS", 1)
    monkeypatch.setattr("service.jobs.system._CHECK_SECONDS", 0.2)
    return make_client(catalogue=TOYS)


def test_a_change_that_got_503_from_a_locked_database_is_never_made(hasty, tmp_path):
    kept = submit(hasty, "/toy", {})
    with closing(sqlite3.connect(tmp_path / "data/jobs.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        replies = [hasty.delete(kept)]
        with ThreadPoolExecutor(12) as clients:
            replies += clients.map(lambda _: hasty.post("/toy/jobs", json={}), range(12))
        for reply in [*replies, hasty.get("/readyz")]:
            assert "may have" not in problem(reply, 503, "database-unavailable")["detail"]
        assert hasty.get(kept).status_code == 200

    def writers():
        frames = sys._current_frames().values()
        return any(f.f_code.co_name == "writing" for top in frames for f, _ in walk_stack(top))

    eventually(lambda: not writers(), "the threads that were given up to end")
    jobs = hasty.get("/jobs").json()["jobs"]
    assert [(f"/jobs/{job['id']}", job["status"]) for job in jobs] == [(kept, "accepted")]


def test_a_503_says_so_if_the_job_may_have_been_stored(hasty, monkeypatch):
    def submit_and_lose_the_answer(*arguments, submit=JobStore.submit):
        submit(*arguments)
        raise sqlite3.OperationalError("the connection was lost")

    monkeypatch.setattr(JobStore, "submit", submit_and_lose_the_answer)
    reply = hasty.post("/toy/jobs", json={})
    assert "Idempotency-Key" in problem(reply, 503, "database-unavailable")["detail"]
