"""Health checks and metrics."""

import asyncio
from typing import Literal

from fastapi import FastAPI
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel, Field
from starlette.responses import PlainTextResponse, Response

from service.jobs.store import JobStore
from service.jobs.system import JobSystem, database_unavailable
from service.problems import ProblemError, problem_responses
from service.routes.metrics import Metrics


class Health(BaseModel):
    """A passed check."""

    status: Literal["ok"] = Field(description="Always `ok`.")


def add_monitoring_routes(app: FastAPI, jobs: JobSystem, metrics: Metrics) -> None:
    @app.get(
        "/healthz",
        operation_id="get_health",
        summary="Check that the process is alive",
        tags=["monitoring"],
        response_description="It is alive.",
    )
    async def get_health() -> Health:
        """Needs no key, and does not touch the database."""
        return Health(status="ok")

    @app.get(
        "/readyz",
        operation_id="get_readiness",
        summary="Check that jobs can be accepted",
        tags=["monitoring"],
        response_description="The database takes changes, and any workers here can run.",
        responses={503: problem_responses()[503]},
    )
    async def get_readiness() -> Health:
        """Needs no key. The immediate routes work even when this fails."""
        if not await jobs.check(JobStore.try_writing):
            raise database_unavailable()
        if jobs.worker_fault is not None:
            raise ProblemError(
                503,
                "workers-unavailable",
                "This node cannot start a worker process, so it takes no jobs until it can. "
                "Accepted jobs are safe. The log has the cause.",
                headers={"Retry-After": "5"},
            )
        return Health(status="ok")

    @app.get(
        "/metrics",
        operation_id="get_metrics",
        summary="Get Prometheus metrics",
        tags=["monitoring"],
        response_class=PlainTextResponse,
        response_description="Prometheus's text format.",
        responses=problem_responses(),
    )
    async def get_metrics() -> Response:
        """Request figures are this replica's. Job figures are those of the whole database."""
        census, is_writable = await asyncio.gather(
            jobs.check(JobStore.census), jobs.check(JobStore.try_writing)
        )
        return Response(
            metrics.render(census, bool(is_writable)), media_type=CONTENT_TYPE_PLAIN_0_0_4
        )
