"""A `pfar serve` on loopback for the length of a benchmark, and jobs to run on it."""

import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import httpx
import psutil
from rich.console import Console
from rich.progress import Progress

START_SECONDS = 300
Key = TypeVar("Key")


@contextmanager
def local_server(**settings: str) -> Iterator[tuple[str, psutil.Process]]:
    """Its URL and its process. `settings` are environment variables."""
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "log"), "w") as log:
        environment = os.environ | {"PFAR_DATA_DIR": folder, "PFAR_LOG_LEVEL": "info"} | settings
        for name in ("PFAR_DATABASE_URL", "PFAR_API_KEYS"):  # never a database in real use
            environment.pop(name, None)
        command = [str(Path(sys.executable).with_name("pfar")), "serve", "--port", "0"]
        with subprocess.Popen(command, env=environment, stderr=log) as server:
            try:
                yield announced_url(Path(log.name), server), psutil.Process(server.pid)
            finally:
                server.terminate()


def announced_url(log: Path, server: subprocess.Popen[bytes]) -> str:
    deadline = time.monotonic() + START_SECONDS
    while server.poll() is None and time.monotonic() < deadline:
        for line in log.read_text().split("\n")[:-1]:
            if '"message": "listening"' in line:
                return str(json.loads(line)["url"])
        time.sleep(0.2)
    sys.exit(f"The server did not start:\n{log.read_text()}")


@contextmanager
def local_client(**settings: str) -> Iterator[httpx.Client]:
    with (
        local_server(**settings) as (url, _),
        httpx.Client(base_url=url, timeout=120, trust_env=False) as http,
    ):
        yield http


async def post(url: str, path: str, body: bytes) -> int:
    """The status, on a connection of its own. Hundreds at once would cost httpx more than us."""
    address = httpx.URL(url)
    reader, writer = await asyncio.open_connection(address.host, address.port)
    writer.write(
        f"POST {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n".encode()
        + body
    )
    reply = await reader.read()
    writer.close()
    return int(reply.split(maxsplit=2)[1])


def run_jobs(http: httpx.Client, route: str, bodies: Mapping[Key, object]) -> dict[Key, Any]:
    """Submit every body at once, and show a progress bar until all have their results."""
    jobs = {
        key: http.post(f"{route}/jobs", json=body).raise_for_status().json()
        for key, body in bodies.items()
    }
    with Progress(console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task(f"{len(jobs)} jobs", total=100 * len(jobs))
        while live := [job["id"] for job in jobs.values() if job["finished"] is None]:
            http.get(f"/jobs/{live[0]}", params={"wait": 1}).raise_for_status()
            newest = http.get("/jobs", params={"limit": len(jobs)}).raise_for_status().json()
            by_id = {job["id"]: job for job in newest["jobs"]}
            jobs = {key: by_id[job["id"]] for key, job in jobs.items()}
            progress.update(bar, completed=sum(job["progress"] for job in jobs.values()))
    return {
        key: http.get(f"/jobs/{job['id']}/result").raise_for_status().json()
        for key, job in jobs.items()
    }
