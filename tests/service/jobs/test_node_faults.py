"""A real node that cannot start processes, or whose database another program has locked."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from service.jobs.store import JobStore
from tests.service.calls import metric, problem, result_of, submit
from tests.service.processes import ROOT, TOYS, eventually, is_running, pfar_command
from tests.service.toy_operations import NO_PROCESSES, Trace, expected


def end_processes(http, trace, count):
    """Cancelling a running job kills its processes, so the next job needs new ones."""
    job = submit(http, "/toy", trace.body(chunks=count, trouble="wait"))
    eventually(lambda: len(trace.starts()) == count, "the workers to be held")
    held = [psutil.Process(process) for _, process in trace.starts()]
    http.delete(job)
    eventually(lambda: not any(map(is_running, held)), "the processes to end", seconds=30)


def test_no_cleaner_can_cut_off_the_fork_server_and_its_death_harms_no_job(
    toy_node, trace, tmp_path
):
    http, body = toy_node.http, trace.body(trouble="wait")
    bystander = submit(http, "/toy", body)
    ((_, process),) = eventually(trace.starts, "a job to run")
    fork_server = psutil.Process(process).parent()
    assert fork_server.ppid() == toy_node.process.pid
    # Its sockets have no file to remove, and none of them is the node's port.
    assert {each.laddr for each in fork_server.net_connections("all")} == {""}
    fork_server.kill()
    end_processes(http, Trace(tmp_path / "cancelled"), 1)

    assert result_of(http, submit(http, "/toy", {"seed": 1})).json() == expected({"seed": 1})
    assert toy_node.logged("replacing the fork server, which has ended")
    trace.release()
    assert result_of(http, bystander).json() == expected(body)
    assert trace.chunks() == [0]
    end_processes(http, Trace(tmp_path / "orphans"), 2)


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


def test_a_change_that_got_503_from_a_locked_database_is_never_made(start_node):
    *python, code = pfar_command(TOYS)
    hasty = "import service.jobs.system as s; s._PATIENCE_SECONDS = 2; "  # not the real 20
    node = start_node(
        command=[*python, hasty + code], under=["env", f"PYTHONPATH={ROOT}"], workers=0
    )
    http = node.ready().http
    before = submit(http, "/toy", {})
    with closing(sqlite3.connect(node.data_dir / "jobs.sqlite", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with ThreadPoolExecutor(12) as clients:
            replies = list(clients.map(lambda _: http.post("/toy/jobs", json={}), range(12)))
            replies += clients.map(http.request, ["DELETE", "GET"], [before, "/readyz"])
        for reply in replies:
            assert "may have" not in problem(reply, 503, "database-unavailable")["detail"]
        assert http.get(before).status_code == 200

    after = submit(http, "/toy", {})  # it waits for the writers that were given up
    jobs = {f"/jobs/{job['id']}": job["status"] for job in http.get("/jobs").json()["jobs"]}
    assert jobs == {before: "accepted", after: "accepted"}


def test_a_503_says_so_if_the_job_may_have_been_stored(toys, monkeypatch):
    def submit_and_lose_the_answer(*arguments, submit=JobStore.submit):
        submit(*arguments)
        raise sqlite3.OperationalError("the connection was lost")

    monkeypatch.setattr(JobStore, "submit", submit_and_lose_the_answer)
    reply = toys.post("/toy/jobs", json={})
    assert "Idempotency-Key" in problem(reply, 503, "database-unavailable")["detail"]
