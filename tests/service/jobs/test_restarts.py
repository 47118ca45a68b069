"""A job outlives its node, however the node ends."""

import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

from tests.service.calls import ended, problem, result_of, submit
from tests.service.processes import TOYS, eventually, is_running
from tests.service.toy_operations import Trace, expected


@contextmanager
def a_long_request(node, trace):
    """An immediate computation, which must not hold up the exit."""
    with ThreadPoolExecutor() as clients:
        try:
            reply = clients.submit(node.http.post, "/toy", json=trace.body(trouble="wait"))
            eventually(trace.starts, "the computation to begin")
            yield reply
        finally:
            trace.release()


def test_a_job_resumes_after_each_way_of_stopping(start_node, trace, tmp_path):
    """One job through all three, since starting a node is what takes the time."""
    body = trace.body(chunks=5, trouble="wait", from_chunk=4, seconds=5)
    stops = [
        (os.kill, signal.SIGKILL, -signal.SIGKILL),
        (os.killpg, signal.SIGINT, 0),  # Ctrl-C
        (os.kill, signal.SIGTERM, 0),
    ]
    job = None
    for starts, (send, number, status) in enumerate(stops, 1):
        # The long time-out shows that a restart does not wait to be sure of its predecessor.
        node = start_node(catalogue=TOYS, node_timeout_seconds=3_600).ready()
        job = job or submit(node.http, "/toy", body)
        eventually(lambda n=starts: len(trace.processes(4)) == n, "the job to reach chunk 4")
        children = node.descendants()
        assert children
        with a_long_request(node, Trace(tmp_path / number.name)) as reply:
            send(node.process.pid, number)
            assert node.process.wait(60) == status
        if number != signal.SIGKILL:
            problem(reply.result(), 503, "shutting-down")
        eventually(lambda c=children: not any(map(is_running, c)), "the children to end", 30)
        assert "Traceback" not in node.log_text()

    trace.release()
    node = start_node(catalogue=TOYS, workers=2).ready()
    assert result_of(node.http, job).json() == expected(body)
    assert trace.chunks() == [0, 1, 2, 3, 4, 4, 4, 4]


def test_what_a_worker_makes_of_the_jobs_that_it_finds(make_client, start_node):
    brief = make_client(catalogue=TOYS, retention_days=1e-6)
    lasting = make_client(catalogue=TOYS)
    expiring = submit(brief, "/toy", {})
    kept = submit(lasting, "/toy", {})
    outdated = submit(lasting, "/toy", {"chunks": 3})
    file = lasting.app.state.jobs.store.database.engine.url.database

    with closing(sqlite3.connect(file, timeout=30, isolation_level=None)) as database:
        # As if an earlier version had divided the same request into two chunks.
        database.execute("UPDATE pfar_jobs SET chunks = 2 WHERE chunks = 3")
        start_node("worker", catalogue=TOYS).ready()
        assert ended(lasting, outdated)["error"]["code"] == "job-outdated"
        assert ended(lasting, kept)["status"] == "successful"

        def traces_of_the_expired_job():
            places = [("pfar_jobs", "id"), ("pfar_requests", "job_id"), ("pfar_parts", "job_id")]
            return [
                row
                for table, column in [*places, ("workflow_status", "workflow_uuid")]
                for row in database.execute(
                    f"SELECT 1 FROM {table} WHERE {column} LIKE ?", [f"{expiring[-32:]}%"]
                )
            ]

        eventually(lambda: not traces_of_the_expired_job(), "the expired job to be swept")
    problem(lasting.get(expiring), 404, "job-not-found")
    assert lasting.get(f"{kept}/result").status_code == 200
