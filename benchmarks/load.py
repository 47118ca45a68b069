"""Mixed load on a `pfar serve` that this script starts on loopback, and stops.

It fails on any error but a 503 `busy` or a 429 `queue-full` with Retry-After, on a job that is lost
or differs from the immediate answer, and on memory that keeps growing. PFAR_* settings apply.
"""

import argparse
import random
import statistics
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil

from benchmarks.serving import local_server

DRAIN_SECONDS = 300
MOST_GROWTH = 1.1  # of memory, from the second quarter of the run to the last
EXPECTED_REFUSALS = {(503, "busy"), (429, "queue-full")}

MODEL = {"phi": [0.7, 0.6, 0.5, 0.4, 0.5, 0.6, 0.7, 0.8, 0.7, 0.6, 0.5, 0.6], "hurst": 0.75}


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
        path = http.post("/simulate", json={"model": MODEL, "n": 1_200, "seed": 1}).json()["paths"]
        series = {"values": path[0], "period": 12}
        study = {"sample_sizes": [240], "replications": 10, "methods": ["mle"], "seed": 1}
        self.bodies = {
            "/fit": {"series": series},
            "/simulate": {"model": MODEL, "n": 1_200, "n_paths": 20, "seed": 1},
            "/forecast": {"series": series, "model": MODEL, "horizon": 24, "seed": 1},
            "/spectral-density": {"model": MODEL},
            "/monte-carlo": {"model": MODEL, **study},
        }
        self.answers = {
            route: http.post(route, json=body).raise_for_status().content
            for route, body in self.bodies.items()
        }
        self.seconds: dict[str, list[float]] = defaultdict(list)
        self.statuses: Counter[int] = Counter()
        self.jobs: list[tuple[str, str]] = []
        self.faults: list[str] = []
        self.lock = threading.Lock()

    def call(
        self, label: str, method: str, path: str, body: object = None
    ) -> httpx.Response | None:
        """None unless it succeeded."""
        began = time.perf_counter()
        try:
            response = self.http.request(method, path, json=body)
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

    def client(self, seed: int, deadline: float) -> None:
        choose = random.Random(seed)
        while time.monotonic() < deadline:
            draw = choose.random()
            if draw < 0.5:
                route = choose.choice(["/fit", "/simulate", "/forecast", "/spectral-density"])
                reply = self.call(f"POST {route}", "POST", route, self.bodies[route])
                if reply and reply.content != self.answers[route]:
                    self.faults.append(f"POST {route} gave another answer under load")
            elif draw < 0.6:
                route = choose.choice(["/fit", "/simulate", "/monte-carlo"])
                if reply := self.call("POST …/jobs", "POST", f"{route}/jobs", self.bodies[route]):
                    self.jobs.append((route, reply.headers["Location"]))
            elif draw < 0.85 and self.jobs:
                self.call("GET /jobs/{id}", "GET", choose.choice(self.jobs)[1])
            else:
                path = choose.choice(["/healthz", "/healthz", "/jobs", "/metrics"])
                self.call(f"GET {path}", "GET", path)

    def collect_jobs(self) -> None:
        deadline = time.monotonic() + DRAIN_SECONDS
        for route, job in self.jobs:
            result = self.http.get(f"{job}/result")
            while result.status_code == 409 and time.monotonic() < deadline:
                self.http.get(job, params={"wait": 5})
                result = self.http.get(f"{job}/result")
            if result.content != self.answers[route]:
                self.faults.append(f"{job} was lost or differs: {result.text[:200]}")


def report(run: Run, memory: list[int]) -> None:
    print(f"{'route':26}{'replies':>8}{'median ms':>11}{'99% ms':>9}")
    for label, seconds in sorted(run.seconds.items()):
        slow = sorted(seconds)[int(0.99 * len(seconds))]
        median = statistics.median(seconds)
        print(f"{label:26}{len(seconds):8}{1e3 * median:11.0f}{1e3 * slow:9.0f}")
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
