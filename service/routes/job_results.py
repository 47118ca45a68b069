"""A job's result, rendered from its stored parts as it is sent."""

import operator
from collections.abc import Sequence
from contextlib import ExitStack
from functools import reduce
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from service.jobs.parts import StoredParts
from service.jobs.records import JobRecord, JobStatus
from service.jobs.system import JobSystem
from service.operations.declaration import Operation
from service.operations.earlier_releases import as_accepted
from service.problems import ProblemError, problem_response, problem_responses
from service.routes.immediate import result_response
from service.routes.job_restarts import telling_of_restart
from service.routes.job_status import JobId, find_job
from service.transport.gate import transfer_gate
from service.transport.replies import RenderedResponse, Rendering, negotiate


def add_result_routes(app: FastAPI, operations: Sequence[Operation[Any]], jobs: JobSystem) -> None:
    """One route for any job, and one for each operation, so that clients get a single type."""
    _add_route(app, jobs, operations, "", "get_job_result", "Get the result of any job")
    for each in operations:
        summary = f"Get the result of POST {each.path}/jobs"
        _add_route(app, jobs, [each], each.path, f"get_{each.name}_result", summary)


def _add_route(
    app: FastAPI,
    jobs: JobSystem,
    operations: Sequence[Operation[Any]],
    prefix: str,
    operation_id: str,
    summary: str,
) -> None:
    by_name = {operation.name: operation for operation in operations}
    results = [operation.response for operation in operations]

    @app.get(
        prefix + "/jobs/{id}/result",
        operation_id=operation_id,
        summary=summary,
        description="What the immediate route would have answered: the result or the problem.",
        tags=["jobs"],
        response_model=reduce(operator.or_, results) if results else None,
        responses=result_response(operations) | problem_responses(404, 406, 409, 422),
    )
    async def get_result(request: Request, id: JobId) -> Response:
        record = await find_job(request, jobs, id)
        if record.operation not in by_name:
            raise ProblemError(
                404,
                "job-not-found",
                f"This is a {record.operation} job. Ask /jobs/{record.id}/result for its result.",
            )
        if record.problem is not None:
            return problem_response(record.problem)
        _require_success(record)
        operation = telling_of_restart(by_name[record.operation], record)
        form = negotiate(request, operation)

        def begin() -> Rendering:
            store = jobs.store
            body = as_accepted(record.operation, store.request(record.id), record.release)
            stored = operation.request.model_validate_json(body)
            parts = StoredParts(store, record)
            return form.begin(stored, parts.prepared(), parts)

        gate = transfer_gate(request)
        with ExitStack() as held, jobs.outages_as_problems():
            held.enter_context(gate.place())
            rendering = await gate.run_for(request, begin)
            return RenderedResponse(rendering, form.media_type, gate, held.pop_all())


def _require_success(record: JobRecord) -> None:
    if record.status is JobStatus.DISMISSED:
        raise ProblemError(
            409, "job-dismissed", "The job was cancelled, so it has no result. Submit it again."
        )
    if record.is_live:
        raise ProblemError(
            409,
            "job-not-finished",
            f"The job has not ended. GET /jobs/{record.id}?wait=60 holds until it has.",
            headers={"Retry-After": "1"},
        )
