"""Assembles the HTTP service."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from importlib.metadata import version

import anyio
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware

from service.jobs.system import JobSystem
from service.limits import Limits
from service.operations.kernels import load_kernels
from service.operations.loading import CATALOGUE, load_catalogue
from service.routes.files import add_file_routes
from service.routes.immediate import add_immediate_route
from service.routes.job_results import add_result_routes
from service.routes.job_status import add_status_routes
from service.routes.job_submission import add_submission_route
from service.routes.metrics import Metrics
from service.routes.monitoring import add_monitoring_routes
from service.routes.spec import build_spec
from service.settings import Settings
from service.transport.access import Access
from service.transport.body_limits import BodyLimits
from service.transport.error_handlers import add_error_handlers
from service.transport.gate import Gate
from service.transport.note_headers import NOTE_HEADERS
from service.transport.observation import Observation
from service.transport.routing import Routing
from service.web import add_page


def create_app(
    settings: Settings | None = None, limits: Limits | None = None, *, catalogue: str = CATALOGUE
) -> FastAPI:
    """Settings and limits default to the environment's. Nothing is opened until start-up."""
    settings = settings or Settings()
    limits = limits or Limits()
    operations = list(load_catalogue(catalogue).values())
    jobs = JobSystem(settings, catalogue)
    computing = Gate(settings.threads, limits.max_waiting_requests)
    transfer = Gate(max(2, settings.threads), limits.max_waiting_requests)
    submission = Gate(2, limits.max_waiting_requests)
    metrics = Metrics({"computing": computing, "transfer": transfer, "submission": submission})

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        load_kernels()  # before any worker starts, so that only one process compiles
        app.openapi()
        await anyio.to_thread.run_sync(jobs.start)
        yield
        await anyio.to_thread.run_sync(jobs.stop)

    app = FastAPIOffline(
        title="PFAR",
        version=version("pfar"),
        redoc_url=None,
        static_url="/docs/static",
        swagger_ui_parameters={"validatorUrl": None},  # or the page calls swagger.io
        redirect_slashes=False,
        telemetry={"tracing": False, "metrics": False, "logs": False},
        lifespan=lifespan,
        middleware=_middleware(settings, limits, metrics),
    )
    app.state.limits = limits
    app.state.jobs = jobs
    app.state.computing_gate = computing
    app.state.transfer_gate = transfer
    app.state.submission_gate = submission
    add_error_handlers(app)

    for operation in operations:
        add_immediate_route(app, operation)
    job_operations = [operation for operation in operations if operation.has_job_route]
    for operation in job_operations:
        add_submission_route(app, operation, jobs)
    add_status_routes(app, jobs)
    add_result_routes(app, job_operations, jobs)
    add_monitoring_routes(app, jobs, metrics)
    add_file_routes(app)
    add_page(app)

    app.openapi = cache(lambda: build_spec(app, operations))  # type: ignore[method-assign]
    return app


def _middleware(settings: Settings, limits: Limits, metrics: Metrics) -> list[Middleware]:
    """Outermost first. CORS precedes the keys, because a browser's preflight carries none."""
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST", "DELETE"],
        allow_headers=["Authorization", "Idempotency-Key", "X-Request-ID"],
        expose_headers=["Location", "Retry-After", "X-Request-ID", *NOTE_HEADERS],
    )
    return [
        Middleware(Observation, metrics.latency),
        *([cors] if settings.cors_origins else []),
        Middleware(Access, settings),
        Middleware(BodyLimits, limits),
        Middleware(Routing),
    ]
