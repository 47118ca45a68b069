"""Timing calls in turns, and the rows that compare their times."""

import re
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from pfar_engine import warm_up

Row = list[str]
SECONDS_A_ROW = 3


def medians(
    *calls: Callable[[], object], rounds: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The calls take turns, so that a busy moment hits them all, for at least these rounds."""

    def seconds_of(call: Callable[[], object]) -> float:
        began = clock()
        call()
        return clock() - began

    times: list[list[float]] = []
    deadline = clock() + SECONDS_A_ROW
    while len(times) < rounds or clock() < deadline:
        times.append([seconds_of(call) for call in calls])
    return [statistics.median(column) for column in zip(*times, strict=True)]


def alone(prepare: Callable[[int], Callable[[], object]], size: int) -> tuple[float, float]:
    """CPU seconds of the call that `prepare(size)` returns, and its new process's peak in MB."""
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        return fresh.submit(_measure, prepare, size).result()


def _measure(prepare: Callable[[int], Callable[[], object]], size: int) -> tuple[float, float]:
    warm_up()
    (seconds,) = medians(prepare(size), rounds=1)
    status = Path("/proc/self/status").read_text()
    return seconds, int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6


def shown(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def faster(work: str, peer: str, ours: float, theirs: float, target: float) -> Row:
    verdict = f"{target:g}× faster" + ("" if theirs / ours >= target else ": **missed**")
    return [work, shown(ours), peer, shown(theirs), f"**{theirs / ours:.3g}× faster**", verdict]


def at_most(work: str, base: str, ours: float, theirs: float, target: float) -> Row:
    verdict = f"at most {target:g}×" + ("" if ours / theirs <= target else ": **missed**")
    return [work, shown(ours), base, shown(theirs), f"{ours / theirs:.2f}× its time", verdict]
