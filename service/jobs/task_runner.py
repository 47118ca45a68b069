"""Runs one task in the pool and stores what comes of it."""

import threading
import time
from collections.abc import Callable
from typing import TypeVar

from pfar_engine import PfarError
from service import logs
from service.jobs.computing import Defect, Inputs, Outcome
from service.jobs.database import cause_of, is_outage
from service.jobs.pool import Pool, ProcessDiedError, Slot
from service.jobs.records import PREPARED, JobRecord
from service.jobs.store import JobStore
from service.jobs.task_queue import task_id
from service.logs import fields, logger
from service.operations.earlier_releases import as_accepted
from service.problems import Problem, ProblemError, internal_error, refusal

Result = TypeVar("Result")

_ATTEMPTS = 3


class NodeStopping(BaseException):
    """DBOS records any Exception as a task's final outcome. This leaves the task to be resumed."""


class TaskRunner:
    def __init__(self, store: JobStore, pool: Pool, stopping: threading.Event) -> None:
        self._store = store
        self._pool = pool
        self._stopping = stopping
        self.running: list[str] = []  # a requeued task can be here twice

    def run(self, job_id: str, chunk: int) -> None:
        logs.job_id.set(job_id)
        self.running.append(task_id(job_id, chunk))
        try:
            with self._pool.slot() as slot:
                outcome = self._compute(slot, job_id, chunk)
            if isinstance(outcome, dict):
                self._patiently(lambda: self._store.save(job_id, outcome))
                logger.debug("chunk stored", extra=fields(chunk=chunk))
            elif isinstance(outcome, PfarError):
                self._fail(job_id, refusal(outcome).problem)
            elif isinstance(outcome, Defect):
                logger.error("chunk failed", extra=fields(chunk=chunk, cause=outcome.traceback))
                self._fail(job_id, internal_error(job_id).problem)
        except ProblemError as error:
            self._fail(job_id, error.problem)
        except Exception:
            logger.exception("chunk failed", extra=fields(chunk=chunk))
            self._fail(job_id, internal_error(job_id).problem)
        finally:
            self.running.remove(task_id(job_id, chunk))

    def _compute(self, slot: Slot, job_id: str, chunk: int) -> Outcome | None:
        job = self._patiently(lambda: self._store.job_needing(job_id, chunk))
        if job is None:
            return None
        if job.started is None:
            self._patiently(lambda: self._store.mark_started(job_id))
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return slot.run(
                    f"{job_id} joined" if chunk == job.joining_chunk else job_id,
                    chunk,
                    inputs=lambda: self._patiently(lambda: self._inputs(job, chunk)),
                    is_wanted=lambda: self._is_wanted(job_id, chunk),
                    watcher=lambda share: self._report(job_id, share),
                )
            except ProcessDiedError as error:
                if self._stopping.is_set():
                    raise NodeStopping from None
                cause = str(error)
                about = fields(chunk=chunk, attempt=attempt, cause=cause)
                logger.warning("a worker process died", extra=about)
        raise ProblemError(
            500,
            "worker-crashed",
            f"The process computing this job died {_ATTEMPTS} times on the same chunk ({cause}). "
            "It may have run out of memory: ask for less, or have the operator add memory or "
            "lower PFAR_WORKERS.",
        )

    def _inputs(self, job: JobRecord, chunk: int) -> Inputs:
        prepared = None if chunk == PREPARED else self._store.part(job.id, PREPARED)
        request = as_accepted(job.operation, self._store.request(job.id), job.pfar_version)
        joined = range(chunk) if chunk == job.joining_chunk else ()
        parts = [self._store.part(job.id, each) for each in joined]
        return Inputs(job.operation, job.chunks, job.joins, request, prepared, parts)

    def _report(self, job_id: str, chunk_share: float) -> None:
        try:
            self._store.mark_progress(job_id, chunk_share)
        except Exception as error:
            if not is_outage(error):
                raise

    def _is_wanted(self, job_id: str, chunk: int) -> bool:
        try:
            return self._store.job_needing(job_id, chunk) is not None
        except Exception as error:
            if is_outage(error):
                return True  # nobody can cancel it meanwhile
            raise

    def _fail(self, job_id: str, problem: Problem) -> None:
        self._patiently(lambda: self._store.fail(job_id, problem))

    def _patiently(self, call: Callable[[], Result]) -> Result:
        """Outlast an outage. DBOS retries its own queries, but not those made inside a step."""
        next_warning = 0.0
        while not self._stopping.is_set():
            try:
                return call()
            except Exception as error:
                if not is_outage(error):
                    raise
                if time.monotonic() > next_warning:
                    logger.warning("waiting for the database", extra=fields(cause=cause_of(error)))
                    next_warning = time.monotonic() + 60
                self._stopping.wait(0.5)
        raise NodeStopping
