"""A job as clients see it."""

from datetime import UTC, datetime
from typing import Self

from pydantic import BaseModel, Field
from starlette.requests import Request

from service.jobs.records import JobRecord, JobStatus
from service.problems import Problem
from service.transport.routing import prefix_of


class JobLink(BaseModel):
    """Where to go next."""

    rel: str = Field(description="`self` for the job, or `result` for its result.")
    href: str = Field(description="A path on this service.")


class Job(BaseModel):
    """Work that runs in the background and outlives restarts."""

    id: str = Field(description="Names the job in `/jobs/{id}`.")
    operation: str = Field(description="What it computes: `fit`, `monte_carlo`, and so on.")
    status: JobStatus = Field(description="`accepted` and `running` are live; the rest are final.")
    progress: int = Field(ge=0, le=100, description="The percentage of its work that is done.")
    created: datetime = Field(description="When it was accepted.")
    started: datetime | None = Field(description="When a worker first took it up.")
    finished: datetime | None = Field(description="When it ended.")
    expires: datetime | None = Field(description="When it will be removed; set once it has ended.")
    error: Problem | None = Field(description="Why it failed.")
    links: list[JobLink] = Field(description="The job itself, and its result.")

    @classmethod
    def of(cls, record: JobRecord, request: Request) -> Self:
        path = f"{prefix_of(request)}/jobs/{record.id}"
        return cls(
            id=record.id,
            operation=record.operation,
            status=record.status,
            progress=record.percent_done,
            created=datetime.fromtimestamp(record.created, UTC),
            started=_moment(record.started),
            finished=_moment(record.finished),
            expires=_moment(record.expires),
            error=record.problem,
            links=[
                JobLink(rel="self", href=path),
                JobLink(rel="result", href=f"{path}/result"),
            ],
        )


class JobPage(BaseModel):
    """Some of the caller's jobs, newest first."""

    jobs: list[Job] = Field(description="The jobs on this page.")
    next_cursor: str | None = Field(description="The next page's `cursor`; null on the last page.")


def _moment(seconds: float | None) -> datetime | None:
    return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
