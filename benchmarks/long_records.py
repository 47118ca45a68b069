"""Time and peak memory of fits to long daily records, as jobs on a one-worker service."""

import time
from collections.abc import Iterator
from pathlib import Path

import httpx
import numpy as np

from benchmarks.records import record
from benchmarks.serving import local_server, run_jobs
from benchmarks.tables import print_table

RECORDS = {
    "French Broad": "french_broad_asheville_daily",
    "Crowsnest": "crowsnest_frank_daily_gaps",
}


def peak_megabytes(pid: int) -> float:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6


def rows() -> Iterator[list[object]]:
    for name, file in RECORDS.items():
        series = record(file)
        values = np.where(series.observed, series.values, None).tolist()
        wire = {"values": values, "start": str(series.calendar.start), "frequency": "daily"}
        body = {"series": wire, "transform": {"kind": "log"}}
        with (
            local_server(PFAR_WORKERS="1") as (url, server),
            httpx.Client(base_url=url, timeout=120, trust_env=False) as http,
        ):
            began = time.perf_counter()
            result = run_jobs(http, "/fit", {name: body})[name]
            seconds = time.perf_counter() - began
            peak = max(peak_megabytes(each.pid) for each in [server, *server.children(True)])
        missing = len(series) - series.n_observed
        sizes = [f"{len(series):,}", f"{missing:,}", result["n_parameters"]]
        yield [name, *sizes, f"{seconds:.1f} s", f"{peak:.0f} MB"]


def main() -> None:
    header = ["", "days", "missing", "parameters", "time", "largest process"]
    print_table("The default fit of the logs", header, rows())


if __name__ == "__main__":
    main()
