"""Reclaims the space of whatever nobody can ask for any more."""

import time

import sqlalchemy as sa

from service.jobs.records import JobStatus
from service.jobs.store import JobStore
from service.jobs.tables import jobs, parts, requests
from service.logs import fields, logger
from service.problems import ProblemError

# Few at a time, since a deletion holds SQLite's only write lock.
_PARTS_AT_ONCE = 8
_JOBS_AT_ONCE = 100


def sweep(store: JobStore) -> None:
    """Safe to run on several nodes at once."""
    _fail_abandoned_jobs(store)
    store.queue.forget_finished()
    expired = jobs.c.expires <= time.time()
    without_result = jobs.c.status.in_([JobStatus.FAILED, JobStatus.DISMISSED])
    removed = _remove_parts(store, sa.or_(expired, without_result)) + _remove_jobs(store, expired)
    store.database.release_space(freed=removed > 0)


def _fail_abandoned_jobs(store: JobStore) -> None:
    """Or such a job would be `running` for ever."""
    abandoned = store.queue.abandoned()
    for task, job_id in abandoned.items():
        logger.error("the queue gave up on a task", extra=fields(job_id=job_id, task=task))
        error = ProblemError(
            500,
            "job-abandoned",
            "A chunk of this job could not be finished, or took its node down again and again. "
            f"Ask the operator to look for job {job_id} in the log, then submit it again.",
        )
        store.fail(job_id, error.problem)
    store.queue.forget(list(abandoned))


def _remove_parts(store: JobStore, of_jobs: sa.ColumnElement[bool]) -> int:
    key = (parts.c.job_id, parts.c.chunk)
    doomed = sa.select(*key).where(parts.c.job_id.in_(sa.select(jobs.c.id).where(of_jobs)))
    removed = 0
    while True:
        with store.database.engine.connect() as connection:
            batch = connection.execute(doomed.limit(_PARTS_AT_ONCE)).all()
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
