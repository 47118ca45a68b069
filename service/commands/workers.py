"""Tasks on a pool of processes, of which one may die without loss to the rest."""

import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any, TypeVar

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_job: list[Callable[[Any], Any]] = []  # in a worker; sent once, since it may hold a large model


def in_parallel(
    run: Callable[[Task], Outcome], tasks: Sequence[Task], workers: int | None, died: Outcome
) -> Generator[Outcome, None, None]:
    """In the order of `tasks`. If a process dies, the first task in doubt is tried alone."""
    waiting, alone = deque(tasks), False
    while waiting:
        batch = [waiting[0]] if alone else list(waiting)
        with closing(_pooled(run, batch, min(workers or _cores(), len(batch)))) as outcomes:
            try:
                for outcome in outcomes:
                    waiting.popleft()
                    yield outcome
                alone = False
            except BrokenProcessPool:
                if alone:
                    waiting.popleft()
                    yield died
                alone = not alone


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pooled(
    run: Callable[[Task], Outcome], tasks: list[Task], workers: int
) -> Generator[Outcome, None, None]:
    pool = ProcessPoolExecutor(workers, initializer=_start, initargs=(run,))
    try:
        futures = deque(pool.submit(_work, task) for task in tasks)
        while futures:
            yield futures.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _start(run: Callable[[Any], Any]) -> None:
    # On Ctrl-C the parent cancels what waits, and each worker finishes the file that it has.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    _job.append(run)


def _work(task: Any) -> Any:
    return _job[0](task)
