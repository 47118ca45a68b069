"""Runs one task in the pool and stores what comes of it."""

import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from pfar_engine import PfarError
from service import logs
from service.jobs.computing import Defect, Inputs, Outcome, Restart
from service.jobs.outages import cause_of, is_outage
from service.jobs.pool import CannotStartError, Pool, ProcessDiedError, Slot
from service.jobs.records import PREPARED, JobRecord
from service.jobs.store import VERSION, JobStore
from service.jobs.task_queue import TaskId
from service.logs import fields, logger
from service.problems import Problem, ProblemError, internal_error, refusal

Result = TypeVar("Result")

_ATTEMPTS = 3
_RETRY_SECONDS = 0.5


class NodeStopping(BaseException):
    """DBOS records any Exception as a task's final outcome. This leaves the task to be resumed."""


class _RefusedError(Exception):
    """The database takes small writes, but keeps failing this call. Its argument says why."""


class TaskRunner:
    def __init__(
        self, store: JobStore, pool: Pool, stall_seconds: float, stopping: threading.Event
    ) -> None:
        self._store = store
        self._pool = pool
        self._stall_seconds = stall_seconds
        self._stopping = stopping
        self.running: list[str] = []  # a requeued task can be here twice

    def run(self, task: TaskId) -> None:
        job_id, chunk = task.job_id, task.chunk
        logs.job_id.set(job_id)
        self.running.append(str(task))
        try:
            self._compute_and_store(task)
        except CannotStartError:
            self._hand_over(task)
        except _RefusedError as error:
            self._stall(task, str(error))
        except ProblemError as error:
            self._fail(task, error.problem)
        except Exception:
            logger.exception("chunk failed", extra=fields(chunk=chunk))
            self._fail(task, internal_error(job_id).problem)
        finally:
            self.running.remove(str(task))

    def _compute_and_store(self, task: TaskId) -> None:
        job_id, chunk = task.job_id, task.chunk
        with self._pool.slot() as slot:
            job = self._patiently(lambda: self._store.job_needing(task))
            if job is None:
                return
            if (pause := (job.stalled_until or 0) - time.time()) > 0:
                self._patiently(lambda: self._store.requeue(task.after_delay(), pause))
                return
            began = time.monotonic()
            outcome = self._compute(slot, job, task)
        if isinstance(outcome, dict):
            worth = (time.monotonic() - began) / 4  # a long chunk is not thrown away lightly
            self._patiently(lambda: self._store.save(task, outcome), refused_after=worth)
            logger.debug("chunk stored", extra=fields(chunk=chunk))
        elif isinstance(outcome, Restart):
            self._patiently(lambda: self._store.restart(task, outcome.plan), refused_after=0)
        elif isinstance(outcome, PfarError):
            self._fail(task, refusal(outcome).problem)
        elif isinstance(outcome, Defect):
            logger.error("chunk failed", extra=fields(chunk=chunk, cause=outcome.traceback))
            self._fail(task, internal_error(job_id).problem)

    def _hand_over(self, task: TaskId) -> None:
        """Queue it for any other worker. Then keep its place, so that DBOS sends no more here."""
        self._patiently(lambda: self._store.requeue(task.after_delay()))
        while self._pool.faults:
            if self._stopping.wait(_RETRY_SECONDS):
                raise NodeStopping

    def _stall(self, task: TaskId, cause: str) -> None:
        """Let other jobs pass one that cannot be stored, and fail it if that lasts."""
        logger.warning("a job is stalled", extra=fields(chunk=task.chunk, cause=cause))
        if self._patiently(lambda: self._store.stall(task.after_delay(), self._stall_seconds)):
            return
        error = ProblemError(
            500,
            "storage-failed",
            f"For {self._stall_seconds:g} seconds the database could not take this job's data "
            f"({cause}). Ask for less, or have the operator make room or lift the database's "
            "limit, then submit it again.",
        )
        self._fail(task, error.problem)

    def _compute(self, slot: Slot, job: JobRecord, task: TaskId) -> Outcome | None:
        job_id, chunk = job.id, task.chunk
        slot.start()  # first, so that a job is not `running` on a node that cannot run it
        if job.started is None:
            self._patiently(lambda: self._store.mark_started(job_id))
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return slot.run(
                    f"{job_id} {job.restarts}" + " joined" * (chunk == job.joining_chunk),
                    chunk,
                    inputs=lambda: self._patiently(
                        lambda: self._inputs(job, chunk), refused_after=0
                    ),
                    is_wanted=lambda: self._is_wanted(task),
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
        request = self._store.request(job.id)
        other_release = None if job.release == VERSION else job.release
        joined = range(chunk) if chunk == job.joining_chunk else ()
        parts = [self._store.part(job.id, each) for each in joined]
        return Inputs(job.operation, job.chunks, job.joins, request, other_release, prepared, parts)

    def _report(self, job_id: str, chunk_share: float) -> None:
        try:
            self._store.mark_progress(job_id, chunk_share)
        except Exception as error:
            if not is_outage(error):
                raise

    def _is_wanted(self, task: TaskId) -> bool:
        try:
            return self._store.job_needing(task) is not None
        except Exception as error:
            if is_outage(error):
                return True  # nobody can cancel it meanwhile
            raise

    def _fail(self, task: TaskId, problem: Problem) -> None:
        self._patiently(lambda: self._store.fail(task, problem))

    def _patiently(self, call: Callable[[], Result], refused_after: float = math.inf) -> Result:
        """Outlast an outage. DBOS retries its own queries, but not ours.

        Raises _RefusedError if `call` alone has kept failing, for `refused_after` seconds.
        """
        next_warning = 0.0
        lone_failures: list[float] = []  # when each happened
        while not self._stopping.is_set():
            try:
                return call()
            except Exception as error:
                if not is_outage(error):
                    raise
                cause, now = cause_of(error), time.monotonic()
            if refused_after < math.inf and self._takes_small_writes():
                lone_failures.append(now)
                if len(lone_failures) >= _ATTEMPTS and now - lone_failures[0] >= refused_after:
                    raise _RefusedError(cause.partition("\n")[0])
            else:
                lone_failures.clear()
                if now > next_warning:
                    logger.warning("waiting for the database", extra=fields(cause=cause))
                    next_warning = now + 60
            self._stopping.wait(_RETRY_SECONDS)
        raise NodeStopping

    def _takes_small_writes(self) -> bool:
        try:
            return self._store.try_writing()
        except Exception as error:
            if not is_outage(error):
                raise
            return False
