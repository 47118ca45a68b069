"""Mixed load on a `pfar serve` that this script starts on loopback, and stops.

It calls every operation of the catalogue in every format, at once and as a job, and uploads files.
It fails on any error but a 503 `busy` or a 429 `queue-full` with Retry-After, on a job that is lost
or differs from the immediate answer, and on memory that keeps growing. PFAR_* settings apply.
"""

import argparse
import itertools
import random
import statistics
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import httpx
import psutil

from benchmarks.samples import MONTHLY_MODEL, OFFERS, sample_body
from benchmarks.serving import local_server
from service.operations.declaration import CSV, NETCDF, XML

DRAIN_SECONDS = 300
MOST_GROWTH = 1.1  # of memory, from the second quarter of the run to the last
EXPECTED_REFUSALS = {(503, "busy"), (429, "queue-full")}

UPLOAD_ROUTES = ("/series", "/fit/file")
RECORD = {"model": MONTHLY_MODEL, "n": 600, "start": "1951-01-01", "seed": 1}


@dataclass(frozen=True)
class Call:
    """One kind of request, and the reply that it got from an idle server."""

    label: str
    path: str
    options: dict[str, Any]  # for httpx
    answer: bytes
    has_job_route: bool


def every_call(http: httpx.Client) -> list[Call]:
    """Each operation in each of its formats, and an upload of each format that is also read."""

    def tried(label: str, path: str, has_job_route: bool, **options: Any) -> Call:
        reply = http.post(path, **options)
        if not reply.is_success:
            sys.exit(f"{label} fails on an idle server: {reply.text}")
        return Call(label, path, options, reply.content, has_job_route)

    calls = [
        tried(
            f"POST {operation.path} {media_type}",
            operation.path,
            operation.has_job_route,
            json=sample_body(operation),
            headers={"Accept": media_type},
        )
        for operation, media_type in OFFERS
    ]
    for media_type in (CSV, NETCDF, XML):
        file = http.post("/simulate", json=RECORD, headers={"Accept": media_type}).content
        calls += [
            tried(f"POST {path} of {media_type}", path, False, files={"file": ("record", file)})
            for path in UPLOAD_ROUTES
        ]
    return calls


def memory_of(server: psutil.Process) -> int:
    """Resident bytes, with the pool's."""
    total = 0
    for process in [server, *server.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += process.memory_info().rss
    return total


class Run:
    def __init__(self, http: httpx.Client) -> None:
        self.http = http
        self.calls = every_call(http)
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.statuses: Counter[int] = Counter()
        self.jobs: list[tuple[Call, str]] = []
        self.faults: list[str] = []
        self.next_at_once = itertools.cycle(self.calls)  # in turn, so that none is left out
        self.untried = {call.label for call in self.calls}
        self.job_calls = [call for call in self.calls if call.has_job_route]
        self.lock = threading.Lock()

    def call(self, label: str, method: str, path: str, **options: Any) -> httpx.Response | None:
        """None unless it succeeded."""
        began = time.perf_counter()
        try:
            response = self.http.request(method, path, **options)
        except httpx.HTTPError as error:
            self.faults.append(f"{label}: {error!r}")
            return None
        with self.lock:
            self.statuses[response.status_code] += 1
            if response.is_success:
                self.seconds[label].append(time.perf_counter() - began)
                return response
        wait = response.headers.get("Retry-After")
        if wait and (response.status_code, response.json()["code"]) in EXPECTED_REFUSALS:
            time.sleep(float(wait))
        else:
            self.faults.append(f"{label}: {response.status_code} {response.text[:200]}")
        return None

    def submit(self, call: Call) -> None:
        if reply := self.call("POST …/jobs", "POST", f"{call.path}/jobs", **call.options):
            self.jobs.append((call, reply.headers["Location"]))

    def client(self, seed: int, deadline: float) -> None:
        choose = random.Random(seed)
        while time.monotonic() < deadline or self.untried:
            draw = choose.random()
            if draw < 0.5:
                call = next(self.next_at_once)
                self.untried.discard(call.label)
                reply = self.call(call.label, "POST", call.path, **call.options)
                if reply and reply.content != call.answer:
                    self.faults.append(f"{call.label} gave another answer under load")
            elif draw < 0.6:
                self.submit(choose.choice(self.job_calls))
            elif draw < 0.85 and self.jobs:
                self.call("GET /jobs/{id}", "GET", choose.choice(self.jobs)[1])
            else:
                path = choose.choice(["/healthz", "/healthz", "/jobs", "/metrics"])
                self.call(f"GET {path}", "GET", path)

    def collect_jobs(self) -> None:
        deadline = time.monotonic() + DRAIN_SECONDS
        for call, job in self.jobs:
            while not self.http.get(job, params={"wait": 5}).json()["finished"]:
                if time.monotonic() > deadline:
                    break
            result = self.http.get(f"{job}/result", headers=call.options["headers"])
            if result.content != call.answer:
                self.faults.append(f"{job} was lost or differs: {result.text[:200]}")


def report(run: Run, memory: list[int]) -> None:
    print(f"{'route':50}{'replies':>8}{'median ms':>11}{'99% ms':>9}")
    for label, seconds in sorted(run.seconds.items()):
        slow = sorted(seconds)[int(0.99 * len(seconds))]
        median = statistics.median(seconds)
        print(f"{label:50}{len(seconds):8}{1e3 * median:11.0f}{1e3 * slow:9.0f}")
    print("statuses:", dict(sorted(run.statuses.items())))
    print("jobs checked against the immediate answer:", len(run.jobs))
    quarter = len(memory) // 4
    levels = [statistics.median(memory[n * quarter : (n + 1) * quarter]) for n in range(4)]
    print("resident MB, by quarter:", [round(level / 1e6) for level in levels])
    if levels[3] > MOST_GROWTH * levels[1]:
        run.faults.append("memory kept growing")
    print("faults:", len(run.faults), *run.faults[:10], sep="\n  " if run.faults else " ")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--clients", type=int, default=32, help="1 to 256")
    parser.add_argument("--seconds", type=int, default=60, help="4 to 600")
    options = parser.parse_args()
    if not (1 <= options.clients <= 256 and 4 <= options.seconds <= 600):
        parser.error("--clients must be from 1 to 256, and --seconds from 4 to 600")

    connections = httpx.Limits(max_connections=None, max_keepalive_connections=None)
    with (
        local_server() as (url, server),
        httpx.Client(base_url=url, timeout=60, limits=connections, trust_env=False) as http,
        ThreadPoolExecutor(options.clients) as threads,
    ):
        run = Run(http)
        for call in run.job_calls:
            run.submit(call)
        deadline = time.monotonic() + options.seconds
        clients = [threads.submit(run.client, seed, deadline) for seed in range(options.clients)]
        memory = []
        while time.monotonic() < deadline:
            memory.append(memory_of(server))
            time.sleep(0.25)
        for client in clients:
            client.result()
        run.collect_jobs()
    report(run, memory)
    return 1 if run.faults else 0


if __name__ == "__main__":
    sys.exit(main())
