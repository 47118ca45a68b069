"""Listing, polling, cancelling and removing jobs."""

import asyncio
import re
import time
from typing import Annotated

from fastapi import FastAPI, Path, Query
from starlette.requests import Request

from service import logs
from service.jobs.records import JobRecord, job_not_found
from service.jobs.system import JobSystem
from service.problems import problem_responses
from service.routes.job_documents import Job, JobPage
from service.transport.access import owner_of
from service.transport.gate import limits_of

JobId = Annotated[str, Path(description="The job's `id`.")]

_JOB_ID = re.compile(r"[0-9a-f]{32}")
_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5


async def find_job(request: Request, jobs: JobSystem, job_id: str) -> JobRecord:
    if not _JOB_ID.fullmatch(job_id):  # PostgreSQL cannot even compare some text
        raise job_not_found()
    logs.job_id.set(job_id)
    return await jobs.ask(lambda store: store.find(owner_of(request), job_id))


def add_status_routes(app: FastAPI, jobs: JobSystem) -> None:
    @app.get(
        "/jobs",
        operation_id="list_jobs",
        summary="List your jobs",
        tags=["jobs"],
        response_description="One page of jobs.",
        responses=problem_responses(422),
    )
    async def list_jobs(
        request: Request,
        limit: Annotated[int, Query(ge=1, le=1_000, description="Jobs on a page.")] = 50,
        cursor: Annotated[
            str | None,
            Query(pattern=r"^[0-9]{1,18}$", description="The `next_cursor` of the page before."),
        ] = None,
    ) -> JobPage:
        """Newest first. With keys, each key sees only its own."""
        before = None if cursor is None else int(cursor)
        records = await jobs.ask(lambda store: store.page(owner_of(request), before, limit + 1))
        return JobPage(
            jobs=[Job.of(record, request) for record in records[:limit]],
            next_cursor=str(records[limit - 1].number) if len(records) > limit else None,
        )

    @app.get(
        "/jobs/{id}",
        operation_id="get_job",
        summary="Get a job's status",
        tags=["jobs"],
        response_description="The job.",
        responses=problem_responses(404, 422),
    )
    async def get_job(
        request: Request,
        id: JobId,
        wait: Annotated[
            float,
            Query(ge=0, allow_inf_nan=False, description="Seconds to hold for the job to end."),
        ] = 0,
    ) -> Job:
        """A long `wait` may be cut short, so ask again while the job is live."""
        deadline = time.monotonic() + min(wait, limits_of(request).max_wait_seconds)
        pause = _FIRST_PAUSE
        while True:
            record = await find_job(request, jobs, id)
            left = deadline - time.monotonic()
            if not record.is_live or left <= 0 or jobs.closing or await request.is_disconnected():
                return Job.of(record, request)
            await asyncio.sleep(min(pause, left))
            pause = min(1.3 * pause, _LONGEST_PAUSE)

    @app.delete(
        "/jobs/{id}",
        operation_id="delete_job",
        summary="Cancel or remove a job",
        tags=["jobs"],
        response_description="The job, now `dismissed`.",
        responses=problem_responses(404, 422),
    )
    async def delete_job(request: Request, id: JobId) -> Job:
        """Cancels a live job. Removes an ended one, with its result."""
        record = await find_job(request, jobs, id)
        return Job.of(await jobs.change(lambda store: store.dismiss(record)), request)
