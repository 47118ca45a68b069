"""Has DBOS take the next tasks as soon as there is room, and not at its next poll."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_error

from service.jobs.task_queue import POLL_SECONDS, QUEUE


class Waker:
    """A task keeps its place until DBOS has recorded its end, on its thread, with this engine."""

    def __init__(self, engine: sa.Engine) -> None:
        self._began: dict[int, float] = {}  # by thread
        self._thread = threading.local()
        sa.event.listen(engine, "checkin", self._after_transaction)

    @contextmanager
    def task(self) -> Iterator[None]:
        self._began[threading.get_ident()] = time.monotonic()
        try:
            yield
        finally:
            self._thread.has_run_task = True

    def _after_transaction(self, *_: object) -> None:
        if not getattr(self._thread, "has_run_task", False):
            return
        self._thread.has_run_task = False
        self._began.pop(threading.get_ident(), None)
        # Taking tasks costs more than a tiny job does, and no more for several than for one. So
        # leave it to a task that has just begun, which may be as tiny.
        if time.monotonic() - max(self._began.copy().values(), default=0) > POLL_SECONDS:
            with suppress(dbos_error.DBOSException):  # it is stopping
                DBOS.wake_queue(QUEUE)
