"""Upkeep of the queue and the tables. It is safe to run on several nodes at once."""

import time

import sqlalchemy as sa

from service.jobs.records import JobStatus
from service.jobs.store import JobStore
from service.jobs.tables import jobs, parts, requests
from service.jobs.task_queue import TaskId
from service.logs import fields, logger
from service.problems import Problem, ProblemError

# Few at a time, since a deletion holds SQLite's only write lock.
_PARTS_AT_ONCE = 8
_JOBS_AT_ONCE = 100
_AMPLE_ROOM_BYTES = 2**28
_MOST_FAULTS = 8  # of one task; the waits between them double from a second


def mend_tasks(store: JobStore) -> None:
    """Deal with the tasks that DBOS will not run again, or their jobs would be live for ever."""
    faulted, fatal = store.queue.faulted(), store.queue.fatal()
    for name in faulted + fatal:
        task = TaskId.parse(name)
        about = fields(job_id=task.job_id, task=name)
        if name in faulted and task.faults < _MOST_FAULTS:
            logger.warning("requeueing a task that ended in an error", extra=about)
            store.requeue(task.after_fault(), 2**task.faults - 1)
        else:
            logger.error("the queue gave up on a task", extra=about)
            store.fail(task, _abandoned(task.job_id))
    store.queue.forget(faulted + fatal)
    store.queue.forget_finished()


def _abandoned(job_id: str) -> Problem:
    return ProblemError(
        500,
        "job-abandoned",
        "A chunk of this job could not be finished, or took its node down again and again. "
        f"Ask the operator to look for job {job_id} in the log, then submit it again.",
    ).problem


def reclaim_space(store: JobStore) -> None:
    """Remove whatever nobody can ask for any more."""
    expired = jobs.c.expires <= time.time()
    without_result = jobs.c.status.in_([JobStatus.FAILED, JobStatus.DISMISSED])
    freed = True  # after a fault too: emptying the journal may make the room that was lacking
    try:
        removed = _remove_parts(store, sa.or_(expired, without_result))
        freed = removed + _remove_jobs(store, expired) > 0
    finally:
        if store.database.file is not None:  # PostgreSQL's autovacuum needs no help
            store.database.file.shrink(freed=freed)


def _remove_parts(store: JobStore, of_jobs: sa.ColumnElement[bool]) -> int:
    key = (parts.c.job_id, parts.c.chunk)
    doomed = sa.select(*key).where(parts.c.job_id.in_(sa.select(jobs.c.id).where(of_jobs)))
    removed = 0
    while True:
        # A deletion needs room of its own, as SQLite moves the file's last pages into the gap.
        room = store.database.room()
        at_once = 1 if room is not None and room < _AMPLE_ROOM_BYTES else _PARTS_AT_ONCE
        with store.database.engine.connect() as connection:
            batch = connection.execute(doomed.limit(at_once)).all()
        if not batch:
            return removed
        with store.database.writing() as connection:
            for job_id, chunk in batch:
                connection.execute(parts.delete().where(key[0] == job_id, key[1] == chunk))
        removed += len(batch)
        time.sleep(0.01)  # SQLite has no queue of writers, so leave them a gap


def _remove_jobs(store: JobStore, which: sa.ColumnElement[bool]) -> int:
    doomed = sa.select(jobs.c.id).where(which, ~sa.exists().where(parts.c.job_id == jobs.c.id))
    removed = 0
    while True:
        with store.database.engine.connect() as connection:
            batch = connection.scalars(doomed.limit(_JOBS_AT_ONCE)).all()
        if not batch:
            return removed
        with store.database.writing() as connection:
            connection.execute(requests.delete().where(requests.c.job_id.in_(batch)))
            connection.execute(jobs.delete().where(jobs.c.id.in_(batch)))
        removed += len(batch)
