"""Health checks and metrics."""

from typing import Literal

from fastapi import FastAPI
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from pydantic import BaseModel, Field
from starlette.responses import PlainTextResponse, Response

from service.jobs.store import JobStore
from service.jobs.system import JobSystem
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
        response_description="The database answers.",
        responses={503: problem_responses()[503]},
    )
    async def get_readiness() -> Health:
        """Needs no key. The immediate routes work even when this fails."""
        await jobs.ask(JobStore.ping)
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
        try:
            census = await jobs.ask(JobStore.census)
        except ProblemError:
            census = None
        return Response(metrics.render(census), media_type=CONTENT_TYPE_PLAIN_0_0_4)
