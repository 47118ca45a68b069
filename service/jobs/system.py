"""One node's jobs: the store, the worker if it has one, and what an outage looks like."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import anyio

from service.jobs.database import Database, cause_of, is_outage
from service.jobs.store import JobStore
from service.jobs.worker import Worker
from service.logs import fields, logger
from service.problems import ProblemError
from service.settings import Settings

Result = TypeVar("Result")

_THREADS = 8
_PATIENCE_SECONDS = 20  # SQLAlchemy has no time-out for a server that connects but never answers
_RETRY_SECONDS = 1


class JobSystem:
    def __init__(self, settings: Settings, catalogue: str) -> None:
        self.closing = False  # set when the process is told to stop; long polls then return
        self._settings = settings
        self._catalogue = catalogue
        self._threads = anyio.CapacityLimiter(_THREADS)
        self._stopped = threading.Event()
        self._database = Database(settings)
        self._store: JobStore | None = None
        self._worker: Worker | None = None

    def start(self) -> None:
        """If PostgreSQL is down, keep trying in the background. Any other failure is raised."""
        if not self._open():
            threading.Thread(target=self._keep_opening, name="pfar-connect", daemon=True).start()

    def stop(self) -> None:
        self.closing = True
        self._stopped.set()
        if self._worker is not None:
            self._worker.stop()
        self._database.engine.dispose()

    @property
    def store(self) -> JobStore:
        if self._store is None:
            raise _unavailable()
        return self._store

    async def ask(self, question: Callable[[JobStore], Result]) -> Result:
        """Use the store from the event loop."""
        with self.outages_as_problems(), anyio.move_on_after(_PATIENCE_SECONDS):
            return await anyio.to_thread.run_sync(
                question, self.store, limiter=self._threads, abandon_on_cancel=True
            )
        logger.warning("the database did not answer in time")
        raise _unavailable()

    @contextmanager
    def outages_as_problems(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not is_outage(error):
                raise
            logger.warning("the database is unavailable", extra=fields(cause=cause_of(error)))
            raise _unavailable() from None

    def _open(self) -> bool:
        try:
            self._database.migrate()
            store = JobStore(self._database, self._settings.retention_days * 86_400)
            if self._settings.workers:
                self._worker = self._worker or Worker(store, self._settings, self._catalogue)
                self._worker.start()
        except Exception as error:
            if self._database.is_sqlite or not is_outage(error):
                raise
            logger.warning("waiting for the database", extra=fields(cause=cause_of(error)))
            return False
        self._store = store
        return True

    def _keep_opening(self) -> None:
        while not self._stopped.wait(_RETRY_SECONDS):
            try:
                if self._open():
                    return
            except Exception:
                logger.exception("could not open the job database")
                self._stopped.wait(30)


def _unavailable() -> ProblemError:
    return ProblemError(
        503,
        "database-unavailable",
        "The job database is not answering. Accepted jobs are safe, and the routes that answer at "
        "once still work. Try again shortly.",
        headers={"Retry-After": "5"},
    )
