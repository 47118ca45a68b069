"""Processes that can be killed one at a time, which `concurrent.futures` does not allow.

Killing is the only way to stop a compiled kernel.
"""

import queue
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from pfar_engine.numerics.progress import Watcher
from service.jobs.computing import Inputs, Outcome, Task
from service.jobs.fork_server import Process, start_process
from service.logs import fields, logger

_CHECK_SECONDS = 0.25
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.5, 30  # between tries to start a process


class CannotStartError(Exception):
    """The node's fault, and no job's."""


class ProcessDiedError(Exception):
    """Its argument says how."""


class Slot:
    """One process, started again when it is next needed. One thread uses it at a time."""

    def __init__(self, catalogue: str) -> None:
        self._catalogue = catalogue
        self._running: tuple[Process, Connection] | None = None
        self._loaded: str | None = None
        self._closed = False
        self.fault: str | None = None  # why its process could not be started, until one can

    def start(self) -> Connection:
        if self._running is not None and self._running[0].status() is not None:
            self._discard()
        if self._running is None:
            if self._closed:
                raise CannotStartError
            try:
                self._running = start_process(self._catalogue)
                self._running[1].recv()
            except (EOFError, OSError) as error:
                ending = self._discard()
                self.fault = str(error) or f"it ended as it started ({ending})"
                if not self._closed:
                    logger.error("could not start a worker process", extra=fields(cause=self.fault))
                raise CannotStartError from None
            self.fault = None
        return self._running[1]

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
        pipe = self.start()
        try:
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
            return "no status"
        process, pipe = running
        process.kill()
        status = process.status(wait_seconds=5) or 0
        pipe.close()
        return f"signal {-status}" if status < 0 else f"exit status {status}"


class Pool:
    """A slot whose process cannot be started is kept from tasks, and tried until it can."""

    def __init__(self, size: int, catalogue: str) -> None:
        self._slots = [Slot(catalogue) for _ in range(size)]
        self._idle: queue.LifoQueue[Slot] = queue.LifoQueue()
        self._unready: queue.SimpleQueue[Slot] = queue.SimpleQueue()
        self._closed = threading.Event()
        for slot in self._slots:
            self._unready.put(slot)
        # A fresh fork server takes seconds to load, and requests need not wait for it.
        threading.Thread(target=self._keep_starting, name="pfar-pool", daemon=True).start()

    @property
    def faults(self) -> list[str]:
        """One for each slot that is out of use."""
        return [fault for slot in self._slots if (fault := slot.fault)]

    @property
    def usable(self) -> int:
        return len(self._slots) - len(self.faults)

    @contextmanager
    def slot(self) -> Iterator[Slot]:
        slot = self._take()
        try:
            yield slot
        finally:
            (self._unready if slot.fault else self._idle).put(slot)

    def close(self) -> None:
        self._closed.set()
        for slot in self._slots:
            slot.close()

    def _take(self) -> Slot:
        while self.usable and not self._closed.is_set():
            with suppress(queue.Empty):
                return self._idle.get(timeout=_CHECK_SECONDS)
        raise CannotStartError

    def _keep_starting(self) -> None:
        pause = _FIRST_PAUSE_SECONDS
        while not self._closed.is_set():
            slots = [self._unready.get()]
            slots += [self._unready.get() for _ in range(self._unready.qsize())]
            for slot in slots:
                with suppress(CannotStartError):
                    slot.start()
                (self._unready if slot.fault else self._idle).put(slot)
            if self.faults:
                self._closed.wait(pause)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS) if self.faults else _FIRST_PAUSE_SECONDS
