"""Every change to a job, each in one transaction with the tasks that it makes due."""

import time
import uuid
from collections.abc import Mapping
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import sqlalchemy as sa

from service.jobs import statements as sql
from service.jobs.database import Database
from service.jobs.outages import cause_of, is_outage
from service.jobs.records import (
    LIVE,
    PREPARED,
    Census,
    JobRecord,
    JobStatus,
    Submission,
    job_not_found,
)
from service.jobs.tables import jobs, nodes, outcomes
from service.jobs.task_queue import TaskId, TaskQueue
from service.logs import fields, logger
from service.operations.declaration import Plan
from service.problems import Problem, ProblemError

# A job has at most this many chunks in the queue: chunk i, when stored, enqueues chunk i + WINDOW.
# Unfinished jobs depend on the value, so it is part of the stored format.
WINDOW = 128

_SMALL_JOB_BYTES = 2**20  # such a job may use the disk's reserve
_SHORTEST_STALL_SECONDS, _LONGEST_STALL_SECONDS = 1, 30
VERSION = version("pfar")


class JobStore:
    def __init__(self, database: Database, retention_seconds: float) -> None:
        self.database = database
        self.queue = TaskQueue(database)
        self._retention_seconds = retention_seconds

    def submit(self, submission: Submission, max_live_jobs: int) -> JobRecord:
        with self.database.writing(alone=True) as connection:
            if earlier := _earlier_job(connection, submission):
                return earlier
            if connection.execute(sql.COUNT_LIVE).scalar_one() >= max_live_jobs:
                raise ProblemError(
                    429,
                    "queue-full",
                    f"The limit of {max_live_jobs:,} unfinished jobs has been reached. Try again "
                    "later, cancel a job, or have the operator raise PFAR_MAX_LIVE_JOBS.",
                    headers={"Retry-After": "5"},
                )
            self._require_room(connection, len(submission.request), times=1)
            row = {
                "id": uuid.uuid4().hex,
                "owner": submission.owner,
                "operation": submission.operation,
                "status": JobStatus.ACCEPTED.value,
                "idempotency_key": submission.idempotency_key,
                "body_hash": submission.body_hash,
                "pfar_version": VERSION,
                **_at_its_start(submission.plan),
                "retention_seconds": self._retention_seconds,
                "created": time.time(),
            }
            job = _record(connection.execute(sql.ADD_JOB, row).one())
            connection.execute(sql.ADD_REQUEST, {"job_id": job.id, "content": submission.request})
            self.queue.enqueue(connection, job, TaskId(job.id, PREPARED))
        logger.info("job accepted", extra=fields(job_id=job.id, operation=job.operation))
        return job

    def find(self, owner: str, job_id: str) -> JobRecord:
        found = self._rows(_visible_to(owner).where(jobs.c.id == job_id))
        if not found:
            raise job_not_found()
        return _record(found[0])

    def page(self, owner: str, before: int | None, size: int) -> list[JobRecord]:
        query = _visible_to(owner).order_by(jobs.c.number.desc()).limit(size)
        if before is not None:
            query = query.where(jobs.c.number < before)
        return [_record(row) for row in self._rows(query)]

    def request(self, job_id: str) -> bytes:
        return self._content(sql.READ_REQUEST, job=job_id)

    def part(self, job_id: str, chunk: int) -> bytes:
        return self._content(sql.READ_PART, job=job_id, index=chunk)

    def dismiss(self, job: JobRecord) -> JobRecord:
        """Cancel a live job, or make an ended one expire now."""
        if job.is_live:
            with self.database.writing() as connection:
                cancelled = self._end(connection, job.id, JobStatus.DISMISSED, None)
            if cancelled:
                self._after_early_end(cancelled)
                return cancelled
        with self.database.writing() as connection:
            connection.execute(sql.UPDATE_JOB, {"job": job.id, "expires": 0})
        now = time.time()
        return replace(job, status=JobStatus.DISMISSED, finished=job.finished or now, expires=now)

    def fail(self, task: TaskId, problem: Problem) -> None:
        with self.database.writing() as connection:
            if _lock_job_of(connection, task) is None:
                return
            failed = self._end(connection, task.job_id, JobStatus.FAILED, problem.model_dump_json())
        assert failed is not None
        self._after_early_end(failed)

    def restart(self, task: TaskId, plan: Plan) -> None:
        """Drop the job's parts, and begin it again under this release. Only the first call does."""
        with self.database.writing() as connection:
            job = _lock_job_of(connection, task)
            if job is None:
                return
            connection.execute(sql.REMOVE_PARTS, {"job": job.id})
            anew = {"job": job.id, "pfar_version": f"{job.pfar_version} {VERSION}"}
            update = sql.UPDATE_JOB.returning(jobs)
            job = _record(connection.execute(update, anew | _at_its_start(plan)).one())
            self.queue.enqueue(connection, job, TaskId(job.id, PREPARED, restarts=job.restarts))
        logger.info("job restarted", extra=fields(job_id=job.id, accepted_by=job.accepted_by))

    def job_needing(self, task: TaskId) -> JobRecord | None:
        """The job, unless it has ended or restarted, or this chunk is stored already."""
        found = self._rows(sql.LIVE_JOB_WITHOUT_PART, job=task.job_id, index=task.chunk)
        return _unless_restarted(found[0], task) if found else None

    def mark_started(self, job_id: str) -> None:
        with self.database.writing() as connection:
            connection.execute(sql.START_JOB, {"job": job_id, "now": time.time()})

    def mark_progress(self, job_id: str, chunk_share: float) -> None:
        with self.database.writing() as connection:
            connection.execute(sql.ADVANCE_CHUNK, {"job": job_id, "share": chunk_share})

    def save(self, task: TaskId, contents: Mapping[int, bytes]) -> None:
        """Store a task's parts, by chunk. Saving them again changes nothing."""
        job_id, ended = task.job_id, None
        with self.database.writing() as connection:
            job = _lock_job_of(connection, task)
            first_part = {"job": job_id, "index": min(contents)}
            if job is None or connection.execute(sql.FIND_PART, first_part).first():
                return
            self._require_room(connection, sum(map(len, contents.values())), times=job.chunks)
            for chunk, content in contents.items():
                connection.execute(
                    sql.ADD_PART, {"job_id": job_id, "chunk": chunk, "content": content}
                )
                following = range(WINDOW) if chunk == PREPARED else [chunk + WINDOW]
                for due in following:
                    if due < job.chunks - job.joins and due not in contents:
                        self.queue.enqueue(
                            connection, job, TaskId(job_id, due, restarts=job.restarts)
                        )
            done = job.chunks_done + len(contents.keys() - {PREPARED})
            unstalled = {"stalled_since": None, "stalled_until": None}
            connection.execute(
                sql.UPDATE_JOB, {"job": job_id, "chunks_done": done, "chunk_share": 0, **unstalled}
            )
            if done == job.joining_chunk:
                self.queue.enqueue(connection, job, TaskId(job_id, done, restarts=job.restarts))
            if done == job.chunks:
                ended = self._end(connection, job_id, JobStatus.SUCCESSFUL, None)
        _log_end(ended)

    def requeue(self, task: TaskId, delay_seconds: float = 0) -> None:
        with self.database.writing() as connection:
            if job := _lock_job_of(connection, task):
                self.queue.enqueue(connection, job, task, delay_seconds)

    def stall(self, task: TaskId, most_seconds: float) -> bool:
        """Set a job aside, and queue its task for later. False once it has waited long enough."""
        now = time.time()
        with self.database.writing() as connection:
            job = _lock_job_of(connection, task)
            if job is None:
                return True
            since = job.stalled_since or now
            left = most_seconds - (now - since)
            if left <= 0:
                return False
            pause = min(max(now - since, _SHORTEST_STALL_SECONDS), _LONGEST_STALL_SECONDS, left)
            stalled = {"job": job.id, "stalled_since": since, "stalled_until": now + pause}
            connection.execute(sql.UPDATE_JOB, stalled)
            self.queue.enqueue(connection, job, task, pause)
        return True

    def try_writing(self) -> bool:
        """A locked, full or read-only database can still be read. True, or else it raises."""
        past = {"workers": 0, "alive_until": self.database.now() - 3_600}  # so never a live node
        with self.database.writing() as connection:
            connection.execute(
                self.database.insert(nodes)
                .values(id="probe", **past)
                .on_conflict_do_update(index_elements=["id"], set_=past)
            )
        return True

    def census(self) -> Census:
        live = sa.select(jobs.c.status, sa.func.count()).where(sql.IS_LIVE)
        counts = dict(self._rows(live.group_by(jobs.c.status)))
        workers = sa.select(nodes.c.workers).where(nodes.c.alive_until > self.database.now())
        waiting = sa.select(sa.func.min(jobs.c.created)).where(jobs.c.status == JobStatus.ACCEPTED)
        ((oldest,),) = self._rows(waiting)
        stalled = sa.select(sa.func.count(jobs.c.stalled_since)).where(sql.IS_LIVE)
        return Census(
            live={status.value: counts.get(status, 0) for status in LIVE},
            ended={(row.operation, row.status): row.jobs for row in self._rows(outcomes.select())},
            workers=sum(row.workers for row in self._rows(workers)),
            stalled=self._rows(stalled)[0][0],
            longest_wait_seconds=max(0, time.time() - oldest) if oldest else 0,
            room_bytes=self.database.room(),
        )

    def _require_room(self, connection: sa.Connection, size: int, *, times: int) -> None:
        if self.database.file is not None and size * times > _SMALL_JOB_BYTES:
            self.database.file.require_room(connection, size)

    def _after_early_end(self, job: JobRecord) -> None:
        _log_end(job)
        try:
            self.queue.withdraw(job.id)
        except Exception as fault:  # the job has ended all the same
            if not is_outage(fault):
                raise
            logger.warning("the database is unavailable", extra=fields(cause=cause_of(fault)))

    def _end(
        self, connection: sa.Connection, job_id: str, status: JobStatus, error: str | None
    ) -> JobRecord | None:
        """None if the job has ended already: the first ending stands."""
        ending = {"job": job_id, "status": status.value, "error": error, "now": time.time()}
        row = connection.execute(sql.END_JOB, ending).first()
        if row is None:
            return None
        connection.execute(sql.COUNT_OUTCOME, {"operation": row.operation, "status": status.value})
        return _record(row)

    def _rows(self, query: sa.Executable, **parameters: object) -> list[Any]:
        with self.database.engine.connect() as connection:
            return list(connection.execute(query, parameters))

    def _content(self, query: sa.Executable, **parameters: object) -> bytes:
        found = self._rows(query, **parameters)
        if not found:
            raise job_not_found()
        return bytes(found[0].content)


def _earlier_job(connection: sa.Connection, submission: Submission) -> JobRecord | None:
    if submission.idempotency_key is None:
        return None
    has_key = jobs.c.idempotency_key == submission.idempotency_key
    row = connection.execute(_visible_to(submission.owner).where(has_key)).first()
    if row is None:  # an expired job may still hold the key
        holder = jobs.update().where(jobs.c.owner == submission.owner, has_key)
        connection.execute(holder.values(idempotency_key=None))
        return None
    if (row.operation, row.body_hash) != (submission.operation, submission.body_hash):
        raise ProblemError(
            422,
            "idempotency-key-reused",
            f"This Idempotency-Key belongs to job {row.id}, which had another route or body. "
            "Send the very same bytes to get that job, or use a new key.",
        )
    return _record(row)


def _at_its_start(plan: Plan) -> dict[str, object]:
    """The columns of a job that has nothing stored."""
    return {
        "estimated_seconds": plan.seconds,
        "chunks": plan.tasks,
        "joins": plan.joins,
        "chunks_done": 0,
        "chunk_share": 0,
        "stalled_since": None,
        "stalled_until": None,
    }


def _lock_job_of(connection: sa.Connection, task: TaskId) -> JobRecord | None:
    """None if the job has ended, or has restarted since the task was queued."""
    row = connection.execute(sql.LOCK_LIVE_JOB, {"job": task.job_id}).first()
    return None if row is None else _unless_restarted(row, task)


def _unless_restarted(row: Any, task: TaskId) -> JobRecord | None:
    job = _record(row)
    return job if job.restarts == task.restarts else None


def _visible_to(owner: str) -> sa.Select[Any]:
    unexpired = sa.or_(jobs.c.expires.is_(None), jobs.c.expires > time.time())
    return sa.select(jobs).where(jobs.c.owner == owner, unexpired)


def _record(row: Any) -> JobRecord:
    return JobRecord(**{**row._mapping, "status": JobStatus(row.status)})


def _log_end(job: JobRecord | None) -> None:
    if job is not None:
        code = job.problem.code if job.problem else None
        about = fields(job_id=job.id, operation=job.operation, status=job.status.value, code=code)
        logger.info("job ended", extra=about)
