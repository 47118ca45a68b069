"""Processes that can be killed one at a time, which `concurrent.futures` does not allow.

Killing is the only way to stop a compiled kernel. Processes come from a fork server that has the
kernels loaded, so replacing one costs milliseconds, not seconds of a core.
"""

import multiprocessing
import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from pfar_engine.numerics.progress import Watcher
from service.jobs.computing import Inputs, Outcome, Task, serve_tasks

_CONTEXT = multiprocessing.get_context("forkserver")
_CHECK_SECONDS = 0.25


class ProcessDiedError(Exception):
    """Its argument says how."""


class Slot:
    """One process, started again when it is next needed. One thread uses it at a time."""

    def __init__(self, catalogue: str) -> None:
        self._catalogue = catalogue
        self._running: tuple[BaseProcess, Connection] | None = None
        self._loaded: str | None = None
        self._closed = False

    def start(self) -> tuple[BaseProcess, Connection]:
        if self._running is not None and not self._running[0].is_alive():
            self._discard()
        if self._running is None:
            if self._closed:
                raise ProcessDiedError("the pool is closed")
            ours, theirs = _CONTEXT.Pipe()
            with theirs:
                process = _CONTEXT.Process(target=serve_tasks, args=(theirs, self._catalogue))
                process.start()
            self._running = process, ours
        return self._running

    def run(
        self,
        inputs_key: str,
        chunk: int,
        inputs: Callable[[], Inputs],
        is_wanted: Callable[[], bool],
        watcher: Watcher,
    ) -> Outcome | None:
        """None if the task stopped being wanted, in which case its process has been killed.

        Tasks with the same `inputs_key` have the same inputs, which are then sent only once.
        """
        try:
            _, pipe = self.start()
            task = Task(chunk, None if inputs_key == self._loaded else inputs())
            self._loaded = None
            pipe.send(task)
            while True:
                if pipe.poll(_CHECK_SECONDS):
                    outcome: Outcome | float = pipe.recv()
                    if not isinstance(outcome, float):
                        break
                    watcher(outcome)
                if not is_wanted():
                    self._discard()
                    return None
        except (EOFError, OSError):
            raise ProcessDiedError(self._discard()) from None
        except BaseException:
            self._discard()  # or its late answer would be taken for the next task's
            raise
        if isinstance(outcome, dict) and chunk >= 0:
            self._loaded = inputs_key
        return outcome

    def close(self) -> None:
        """From any thread."""
        self._closed = True
        if running := self._running:
            running[0].kill()

    def _discard(self) -> str:
        running, self._running, self._loaded = self._running, None, None
        if running is None:
            return "it could not be started"
        process, pipe = running
        process.kill()
        process.join(5)
        pipe.close()
        status = process.exitcode or 0
        return f"signal {-status}" if status < 0 else f"exit status {status}"


class Pool:
    def __init__(self, size: int, catalogue: str) -> None:
        _CONTEXT.set_forkserver_preload([serve_tasks.__module__, catalogue, "service.jobs.preload"])
        self._slots = [Slot(catalogue) for _ in range(size)]
        self._idle: queue.LifoQueue[Slot] = queue.LifoQueue()
        # The fork server takes seconds to load, and requests need not wait for it.
        threading.Thread(target=self._fill, name="pfar-pool", daemon=True).start()

    @contextmanager
    def slot(self) -> Iterator[Slot]:
        slot = self._idle.get()
        try:
            yield slot
        finally:
            self._idle.put(slot)

    def close(self) -> None:
        for slot in self._slots:
            slot.close()

    def _fill(self) -> None:
        for slot in self._slots:
            with suppress(EOFError, OSError, ProcessDiedError):  # its first task tries again
                slot.start()
            self._idle.put(slot)
