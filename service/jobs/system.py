"""One node's jobs: the store, the worker if it has one, and what an outage looks like."""

import asyncio
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import anyio

from service.jobs.changes import Change, current_change
from service.jobs.database import Database
from service.jobs.migrations.upgrading import upgrade
from service.jobs.outages import NoRoomError, cause_of, is_outage
from service.jobs.store import JobStore
from service.jobs.worker import Worker
from service.logs import fields, logger
from service.problems import ProblemError
from service.settings import Settings

Result = TypeVar("Result")

_THREADS = 8
_PATIENCE_SECONDS = 20  # SQLAlchemy has no time-out for a server that connects but never answers
_CHECK_SECONDS = 2  # for monitoring, which gives up sooner than a client
_RETRY_SECONDS = 1

_NO_ANSWER = (
    "The job database is not answering, or takes no changes. Accepted jobs are safe, and the "
    "routes that answer at once still work. Try again shortly."
)
_NO_ROOM = (
    "The job database has no room for a request this large, so no job was made. Delete jobs that "
    "you no longer need, or have the operator make room."
)
_OUTCOME_UNKNOWN = (
    "The job database stopped answering as it stored this change, which may have been made. Send "
    "it again with the same Idempotency-Key, or look at GET /jobs first."
)


class JobSystem:
    def __init__(self, settings: Settings, catalogue: str) -> None:
        self.closing = False  # set when the process is told to stop; long polls then return
        self._settings = settings
        self._catalogue = catalogue
        self._threads = anyio.CapacityLimiter(_THREADS)
        self._turn_to_change = anyio.Lock()
        self._last_change = 0.0
        self._checkers = ThreadPoolExecutor(thread_name_prefix="pfar-check")
        self._checks: dict[object, Future[Any]] = {}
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
        self._checkers.shutdown(wait=False)
        self._database.engine.dispose()

    @property
    def store(self) -> JobStore:
        if self._store is None:
            raise database_unavailable()
        return self._store

    @property
    def worker_fault(self) -> str | None:
        """Why this node, though it has workers, can run no job."""
        return self._worker.fault if self._worker else None

    async def ask(self, question: Callable[[JobStore], Result]) -> Result:
        """Read the store from the event loop."""
        return await self._call(question, _PATIENCE_SECONDS)

    async def change(self, write: Callable[[JobStore], Result]) -> Result:
        """Write to the store from the event loop. After a 503, nothing more is committed."""
        arrived, change = time.monotonic(), Change()
        # In turn, as the database takes them. So a locked one leaves the threads to readers.
        async with self._turn_to_change:
            waited = time.monotonic() - max(arrived, self._last_change)  # with the line at a halt
            token = current_change.set(change)
            try:
                result = await self._call(write, _PATIENCE_SECONDS - waited)
            except ProblemError as error:
                change.give_up()
                if error.status_code == 503 and change.may_be_stored:
                    raise database_unavailable(_OUTCOME_UNKNOWN) from None
                raise
            finally:
                change.give_up()  # if the service is stopping
                current_change.reset(token)
            self._last_change = time.monotonic()
            return result

    async def check(self, question: Callable[[JobStore], Result]) -> Result | None:
        """For monitoring: None unless it is answered soon. Callers share a check that is out."""
        if self._store is None:
            return None
        if question not in self._checks or self._checks[question].done():
            self._checks[question] = self._checkers.submit(_answer_if_any, question, self._store)
        with anyio.move_on_after(_CHECK_SECONDS):
            answer: Result | None = await asyncio.shield(
                asyncio.wrap_future(self._checks[question])
            )
            return answer
        logger.warning("the database did not answer in time")
        return None

    @contextmanager
    def outages_as_problems(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not is_outage(error):
                raise
            logger.warning("the database is unavailable", extra=fields(cause=cause_of(error)))
            detail = _NO_ROOM if isinstance(error, NoRoomError) else _NO_ANSWER
            raise database_unavailable(detail) from None

    async def _call(self, call: Callable[[JobStore], Result], seconds: float) -> Result:
        with self.outages_as_problems(), anyio.move_on_after(seconds):
            return await anyio.to_thread.run_sync(
                call, self.store, limiter=self._threads, abandon_on_cancel=True
            )
        logger.warning("the database did not answer in time")
        raise database_unavailable()

    def _open(self) -> bool:
        try:
            upgrade(self._database)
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


def _answer_if_any(question: Callable[[JobStore], Result], store: JobStore) -> Result | None:
    try:
        return question(store)
    except Exception as error:
        about = fields(cause=cause_of(error))
        logger.warning("the database is unavailable", exc_info=not is_outage(error), extra=about)
        return None


def database_unavailable(detail: str = _NO_ANSWER) -> ProblemError:
    return ProblemError(503, "database-unavailable", detail, headers={"Retry-After": "5"})
