"""A real node whose disk fails for a moment, or is too small for a job."""

import subprocess
import time
from contextlib import contextmanager

import psutil
import pytest

from tests.service.calls import ended, metric, problem, result_of, submit
from tests.service.processes import TOYS, Node, eventually
from tests.service.toy_operations import expected

pytestmark = pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs prlimit")

DISK_BYTES = 40 * 2**20
# A file system that only the node sees, and that goes when the node does.
ON_A_SMALL_DISK = [
    *("unshare", "--map-root-user", "--mount", "sh", "-c"),
    f'mkdir -p data && mount -t tmpfs -o size={DISK_BYTES} tmpfs data && exec "$0" "$@"',
]
TOO_LARGE = {"chunks": 200, "seconds": 200, "width": 125_000}  # a second and a megabyte each


@pytest.fixture(scope="module")
def can_mount(tmp_path_factory):
    trial = ["env", *ON_A_SMALL_DISK, "true"]
    return not subprocess.run(trial, cwd=tmp_path_factory.mktemp("trial")).returncode


@pytest.fixture(scope="module")
def node(tmp_path_factory, can_mount):
    settings = {"workers": 2, "node_timeout_seconds": 2, "stall_timeout_seconds": 5}
    folder, under = tmp_path_factory.mktemp("disk"), ON_A_SMALL_DISK * can_mount
    with Node(folder, catalogue=TOYS, under=under, **settings) as node:
        yield node.ready()


@contextmanager
def files_limited_to(node, size):
    process = psutil.Process(node.process.pid)
    before = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, before)


def test_brief_disk_errors_fail_no_job(node, trace):
    body = trace.body(chunks=3, trouble="wait")
    jobs = [submit(node.http, "/toy", body) for _ in range(30)]
    trace.release()
    # The sleeps are the fault. It must be brief enough to fail one write and spare the next.
    for _ in range(1_000):
        with files_limited_to(node, 1):
            time.sleep(0.0005)
        time.sleep(0.004)
    assert [result_of(node.http, job).json() for job in jobs] == [expected(body)] * 30


def test_monitoring_shows_a_database_that_takes_no_writes(node):
    with files_limited_to(node, 1):
        problem(node.http.get("/readyz"), 503, "database-unavailable")
        shown = [metric(node.http, f"pfar_database_{name}") for name in ("up", "writable")]
    assert shown == [1, 0]
    assert metric(node.http, "pfar_database_writable") == 1


def test_a_stalled_job_goes_on_when_there_is_room(node):
    body = {"seed": 1, "chunks": 6, "width": 125_000}
    with files_limited_to(node, 6 * 2**20):
        job = submit(node.http, "/toy", body)
        eventually(lambda: metric(node.http, "pfar_jobs_stalled"), "the job to stall", 30)
    assert result_of(node.http, job).json() == expected(body)
    assert metric(node.http, "pfar_jobs_stalled") == 0
    node.http.delete(job)


def test_a_job_too_large_for_the_disk_is_passed_shown_and_failed(node, can_mount):
    http = node.http
    with files_limited_to(node, psutil.RLIM_INFINITY if can_mount else DISK_BYTES):
        large = submit(http, "/toy", TOO_LARGE)
        eventually(lambda: metric(http, "pfar_jobs_stalled"), "the job to stall", 60)
        small = submit(http, "/toy", {"seed": 1})
        refused = http.post("/toy/jobs", json={"phi": [0.123456789] * 1_000_000})
        assert "no room" in problem(refused, 503, "database-unavailable")["detail"]
        assert result_of(http, small).json() == expected({"seed": 1})

        state = ended(http, large)
        assert ended(http, small)["finished"] < state["finished"]
        assert "the disk has room for" in state["error"]["detail"]
        assert problem(http.get(f"{large}/result"), 500, "storage-failed") == state["error"]
        assert metric(http, "pfar_jobs_stalled") == 0
        eventually(lambda: metric(http, "pfar_database_room_bytes") > 12e6, "its space back", 60)
