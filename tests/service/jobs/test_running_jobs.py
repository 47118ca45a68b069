"""Jobs on one real node with two worker processes."""

import asyncio
import json
import os
import signal
import sqlite3
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from benchmarks.serving import post
from service.jobs.store import WINDOW
from tests.service.calls import ended, problem, result_of, submit
from tests.service.processes import eventually, is_running
from tests.service.toy_operations import expected


@pytest.fixture
def node(toy_node):
    return toy_node


@pytest.fixture
def http(node):
    return node.http


@pytest.mark.parametrize("chunks", [1, 5])
@pytest.mark.parametrize("accept", ["application/json", "text/csv"])
def test_both_routes_give_the_same_bytes(http, chunks, accept):
    body, headers = {"seed": 3, "chunks": chunks}, {"Accept": accept}
    job = submit(http, "/toy", body)
    at_once = http.post("/toy", json=body, headers=headers).content
    assert result_of(http, job, headers=headers).content == at_once
    assert http.get(f"/toy{job}/result", headers=headers).content == at_once


def test_a_drawn_seed_is_the_same_in_every_chunk(http):
    result = result_of(http, submit(http, "/toy", {"chunks": 4})).json()
    assert result == expected({"chunks": 4, "seed": result["seed"]})


def test_a_job_with_more_chunks_than_the_queue_holds_runs_each_once(http, trace):
    body = trace.body(chunks=WINDOW + 3)
    assert result_of(http, submit(http, "/toy", body)).json() == expected(body)
    assert trace.chunks() == list(range(WINDOW + 3))


def test_progress_counts_stored_chunks_and_both_workers_are_used(http, trace):
    job = submit(http, "/toy", trace.body(chunks=10, seconds=10, trouble="wait", from_chunk=3))
    eventually(lambda: len(trace.starts()) == 5, "both workers to be held")
    state = http.get(job).json()
    assert (state["status"], state["progress"]) == ("running", 30)
    trace.release()
    state = ended(http, job)
    assert state["progress"] == 100
    assert state["created"] <= state["started"] <= state["finished"] < state["expires"]


def test_progress_moves_within_a_chunk(http, trace):
    job = submit(http, "/toy", trace.body(trouble="search"))
    assert eventually(lambda: http.get(job).json()["progress"], "a report") == 40
    trace.release()
    assert ended(http, job)["progress"] == 100


@pytest.mark.parametrize("chunks", [1, 4])
def test_chunks_are_joined_once_and_last(http, trace, chunks):
    body = trace.body(chunks=chunks, joins=True, trouble="wait", from_chunk=chunks)
    job = submit(http, "/toy", body)
    eventually(lambda: trace.processes(chunks), "the join to begin")
    assert http.get(job).json()["progress"] == 100 * chunks // (chunks + 1)
    trace.release()
    assert result_of(http, job).json() == expected(body)
    assert trace.chunks() == list(range(chunks + 1))
    assert http.post("/toy", json=body).json() == expected(body)


def test_hundreds_of_jobs_at_once_are_accepted_while_every_thread_computes(node, trace):
    async def flood():
        def body(seed):
            return json.dumps({"seed": seed}).encode()

        return await asyncio.gather(*(post(node.url, "/toy/jobs", body(n)) for n in range(300)))

    with ThreadPoolExecutor(2) as clients:
        try:
            for _ in range(2):
                clients.submit(node.http.post, "/toy", json=trace.body(trouble="wait"))
            eventually(lambda: len(trace.starts()) == 2, "busy threads")
            assert Counter(asyncio.run(flood())) == {202: 300}
        finally:
            trace.release()

    def statuses():
        jobs = node.http.get("/jobs", params={"limit": 300}).json()["jobs"]
        ended(node.http, f"/jobs/{jobs[0]['id']}")
        return all(job["finished"] for job in jobs) and {job["status"] for job in jobs}

    assert eventually(statuses, "every job to end") == {"successful"}


def test_a_small_job_passes_a_large_one(http, trace):
    large = submit(http, "/toy", trace.body(chunks=60, seconds=60, trouble="wait"))
    eventually(lambda: len(trace.starts()) == 2, "the large job to fill the pool")
    small = submit(http, "/toy", {})
    trace.release()
    assert ended(http, small)["finished"] < ended(http, large)["finished"]


def test_cancelling_ends_the_processes_even_inside_compiled_code(http, trace):
    job = submit(http, "/toy", trace.body(chunks=50, trouble="spin"))
    eventually(lambda: len(trace.starts()) == 2, "both workers to spin")
    spinning = [psutil.Process(process) for _, process in trace.starts()]
    assert http.delete(job).json()["status"] == "dismissed"
    eventually(lambda: not any(map(is_running, spinning)), "the cores to be freed", seconds=30)

    assert result_of(http, submit(http, "/toy", {"seed": 1})).json() == expected({"seed": 1})
    assert len(trace.starts()) == 2
    assert http.get(job).json()["status"] == "dismissed"


def test_only_the_chunk_of_a_killed_process_is_run_again(http, trace):
    body = trace.body(chunks=6, seconds=6, trouble="wait", from_chunk=3)
    job = submit(http, "/toy", body)
    eventually(lambda: len(trace.starts()) == 5, "both workers to be held")
    os.kill(trace.processes(3)[0], signal.SIGKILL)
    eventually(lambda: len(trace.processes(3)) == 2, "the chunk to start again")
    trace.release()
    assert result_of(http, job).json() == expected(body)
    assert trace.chunks() == [0, 1, 2, 3, 3, 4, 5]


def test_a_chunk_that_always_crashes_fails_its_job_after_three_tries(http, trace):
    job = submit(http, "/toy", trace.body(chunks=3, trouble="crash", from_chunk=2))
    state = ended(http, job)
    assert state["status"] == "failed"
    assert "signal 9" in state["error"]["detail"]
    assert problem(http.get(f"{job}/result"), 500, "worker-crashed") == state["error"]
    assert len(trace.processes(2)) == 3


def test_a_refusal_fails_the_job_with_the_same_problem_and_no_retry(http, trace):
    job = submit(http, "/toy", trace.body(trouble="refuse"))
    at_once = http.post("/toy", json={"trouble": "refuse"}).json()
    assert ended(http, job)["error"] == at_once
    assert problem(http.get(f"{job}/result"), 422, "toy-refusal") == at_once
    assert trace.chunks() == [0]


def test_a_defect_is_told_to_the_log_and_not_to_the_client(node, http):
    state = ended(http, submit(http, "/toy", {"trouble": "defect"}))
    assert state["error"]["code"] == "internal-error"
    assert "private" not in state["error"]["detail"]
    (line,) = [line for line in node.logged("chunk failed") if line["job_id"] == state["id"]]
    assert "a private detail" in line["cause"]


def job_with_an_altered_task(node, trace, change, *values):
    job = submit(node.http, "/toy", trace.body(chunks=3, seconds=3, trouble="wait"))
    eventually(lambda: len(trace.starts()) == 2, "both workers to be held")
    with closing(sqlite3.connect(node.data_dir / "jobs.sqlite", timeout=30)) as database, database:
        altered = database.execute(
            f"UPDATE workflow_status SET {change} WHERE workflow_uuid = ? AND status = 'ENQUEUED'",
            [*values, f"{job.removeprefix('/jobs/')}:2"],
        )
        assert altered.rowcount == 1
    trace.release()
    return ended(node.http, job)


def test_a_task_that_has_taken_down_many_nodes_fails_its_job(node, trace):
    state = job_with_an_altered_task(node, trace, "recovery_attempts = 99")
    assert state["error"]["code"] == "job-abandoned"


def test_a_task_that_ended_in_an_error_of_the_queue_is_run_again(node, trace):
    assert job_with_an_altered_task(node, trace, "status = 'ERROR'")["status"] == "successful"
    assert trace.chunks() == [0, 1, 2]


def test_a_task_that_always_ends_in_such_an_error_fails_its_job(node, trace):
    eighth_fault = "status = 'ERROR', workflow_uuid = workflow_uuid || ':8:0'"
    assert job_with_an_altered_task(node, trace, eighth_fault)["error"]["code"] == "job-abandoned"


def test_a_task_that_a_live_node_took_and_dropped_is_run_again(node, trace):
    node_id = node.logged("taking jobs")[0]["node"]
    state = job_with_an_altered_task(node, trace, "status = 'PENDING', executor_id = ?", node_id)
    assert state["status"] == "successful"
    assert trace.chunks() == [0, 1, 2]


def test_a_removed_result_gives_its_space_back_and_a_backup_meanwhile_stops_nothing(node, http):
    def size():
        return sum(file.stat().st_size for file in node.data_dir.iterdir())

    job = submit(http, "/toy", {"chunks": 20, "width": 250_000})
    assert ended(http, job)["status"] == "successful"
    assert size() > 40e6
    file, its_row = node.data_dir / "jobs.sqlite", "SELECT 1 FROM pfar_jobs WHERE id = ?"
    with closing(sqlite3.connect(file)) as backup, closing(sqlite3.connect(file)) as watcher:
        backup.execute("BEGIN")  # one long read, which no checkpoint can pass
        assert backup.execute(its_row, [job[-32:]]).fetchall()
        http.delete(job)
        eventually(lambda: not watcher.execute(its_row, [job[-32:]]).fetchall(), "the sweep")
        assert result_of(http, submit(http, "/toy", {"seed": 1})).json() == expected({"seed": 1})
    eventually(lambda: size() < 3e6, "the file to shrink")
