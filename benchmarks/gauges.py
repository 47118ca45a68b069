"""How quickly `pfar` starts, and how many gauges a second it gets through.

    python -m benchmarks.gauges [SMALL]

It runs SMALL files (100 if left out), then ten times as many, each a monthly record of 80 years.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.tables import print_table
from pfar_engine import Calendar, fit, read, simulate
from service.examples import EXAMPLE_FILE

PFAR = [sys.executable, "-c", "from service.commands.main import main; main()"]
WORK = {"fit": ["fit", "--transform", "log"], "forecast": ["forecast", "--horizon", "12"]}


def seconds(*arguments: object) -> tuple[float, float]:
    """On the clock, and of CPU in every process."""
    start, used = time.perf_counter(), os.times()
    subprocess.run([*PFAR, *map(str, arguments)], check=True, capture_output=True)
    cpu = sum(os.times()[2:4]) - sum(used[2:4])
    return time.perf_counter() - start, cpu


def write_gauges(folder: Path, count: int) -> None:
    """Synthetic Delawares, each different."""
    record = read(EXAMPLE_FILE.read_bytes()).series
    model = fit(record, transform="log").model
    calendar: Calendar = record.calendar
    dates = np.datetime_as_string(calendar.dates(len(record)), "M")
    folder.mkdir()
    paths = simulate(model, len(record), n_paths=count, seed=1, calendar=calendar).paths
    for index, path in enumerate(paths):
        rows = (f"{date},{value:.1f}" for date, value in zip(dates, path, strict=True))
        (folder / f"{index:05}.csv").write_text("\n".join(["month,flow", *rows]))


def start_up_rows():
    commands = [["--version"], ["--help"], *([*work, EXAMPLE_FILE] for work in WORK.values())]
    for command in commands:
        seconds(*command)  # so that nothing is left to compile
        clock, cpu = zip(*(seconds(*command) for _ in range(5)), strict=True)
        yield f"`pfar {command[0]}`", statistics.median(clock), statistics.median(cpu)


def batch_rows(root: Path, small: int):
    for name, work in WORK.items():
        first = None
        for count in (small, 10 * small):
            clock, cpu = seconds(*work, root / str(count), "-o", root / "out/{name}.json")
            first = first or clock
            yield name, count, clock, count / clock, clock / first, cpu / clock


def main() -> None:
    small = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    print_table("One warm run, median of 5", ["command", "seconds", "CPU seconds"], start_up_rows())
    with tempfile.TemporaryDirectory() as scratch:
        for count in (small, 10 * small):
            write_gauges(Path(scratch, str(count)), count)
        header = [
            "command",
            "files",
            "seconds",
            "gauges a second",
            "over the smaller",
            "cores busy",
        ]
        print_table("Many files, start-up included", header, batch_rows(Path(scratch), small))


if __name__ == "__main__":
    main()
