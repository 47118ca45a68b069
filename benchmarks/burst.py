"""Tiny jobs, submitted at once to a `pfar serve` on SQLite: how many are accepted, and how fast.

It fails unless every one is accepted and succeeds. PFAR_* settings apply.
"""

import argparse
import asyncio
import json
import sys
import time
from collections import Counter
from datetime import datetime

import httpx

from benchmarks.serving import local_server, post, run_jobs

TINY = {"model": {"phi": [0.6, 0.8], "hurst": 0.7}, "n": 24}


async def submit_all(url: str, count: int) -> Counter[int]:
    bodies = (json.dumps(TINY | {"seed": seed}).encode() for seed in range(count))
    return Counter(await asyncio.gather(*(post(url, "/simulate/jobs", body) for body in bodies)))


def ended_jobs(http: httpx.Client, count: int) -> list[dict[str, str]]:
    while True:
        jobs: list[dict[str, str]] = http.get("/jobs", params={"limit": count}).json()["jobs"]
        if not (live := [job for job in jobs if job["finished"] is None]):
            return jobs
        http.get(f"/jobs/{live[0]['id']}", params={"wait": 60})


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--jobs", type=int, default=300, help="1 to 1,000")
    count = parser.parse_args().jobs
    if not 1 <= count <= 1_000:
        parser.error("--jobs must be from 1 to 1,000")

    with (
        local_server() as (url, server),
        httpx.Client(base_url=url, timeout=120, trust_env=False) as http,
    ):
        run_jobs(http, "/simulate", dict.fromkeys(range(8), TINY))  # until the workers have started
        processes = [server, *server.children(recursive=True)]

        def cpu_seconds() -> float:
            return float(sum(sum(process.cpu_times()[:2]) for process in processes))

        began, began_cpu = time.time(), cpu_seconds()
        statuses = asyncio.run(submit_all(url, count))
        answered = time.time() - began
        jobs = ended_jobs(http, max(1, statuses[202]))
        cpu = cpu_seconds() - began_cpu
    seconds = max(datetime.fromisoformat(job["finished"]).timestamp() for job in jobs) - began
    successful = sum(job["status"] == "successful" for job in jobs)
    print(f"replies by status: {dict(statuses)}, all within {answered:.1f} s")
    print(f"{successful} succeeded in {seconds:.1f} s: {successful / seconds:.0f} jobs a second")
    print(f"processor time of the node and its workers: {1e3 * cpu / len(jobs):.1f} ms a job")
    return 0 if statuses[202] == successful == count else 1


if __name__ == "__main__":
    sys.exit(main())
