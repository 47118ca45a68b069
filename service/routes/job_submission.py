"""An operation's route that starts a job."""

import hashlib
from contextlib import ExitStack
from fractions import Fraction
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from service import logs
from service.jobs.records import Submission
from service.jobs.system import JobSystem
from service.operations.declaration import JSON, Operation
from service.problems import BODY_STATUSES, FieldProblem, ProblemError, problem_responses
from service.routes.immediate import require_job_sized
from service.routes.job_documents import Job
from service.transport.access import owner_of
from service.transport.gate import Gate, limits_of, submission_gate
from service.transport.json_bodies import parse_json
from service.transport.json_route import add_json_route, require_json

_LEAST_SHARE = Fraction(1, 1_024)  # of a place, for a request with the smallest body
_LONGEST_KEY = 255
_KEY_PARAMETER = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Any text of yours. Sent again with the same body, it returns the same job.",
    "schema": {"type": "string", "maxLength": _LONGEST_KEY},
}
_ACCEPTED = {
    "description": "The job is stored, and will run.",
    "headers": {
        "Location": {"description": "The job's path.", "schema": {"type": "string"}},
        "Retry-After": {"description": "Seconds between polls.", "schema": {"type": "integer"}},
    },
}


def add_submission_route(app: FastAPI, operation: Operation[Any], jobs: JobSystem) -> None:
    async def submit(request: Request) -> Response:
        key = _idempotency_key(request)
        limits = limits_of(request)

        def validate(body: bytes) -> Submission:
            validated = parse_json(operation.request, body, limits)
            plan = operation.plan(validated, limits)
            require_job_sized(plan, limits)
            return Submission(
                owner=owner_of(request),
                operation=operation.name,
                request=validated.model_dump_json(by_alias=True, round_trip=True).encode(),
                plan=plan,
                idempotency_key=key,
                # Of the body as sent: validation draws a new seed each time one is left out.
                body_hash=hashlib.sha256(body).hexdigest(),
            )

        gate = submission_gate(request)
        with ExitStack() as held:
            submission = await gate.run_for(request, validate, await _admit(request, gate, held))
            record = await jobs.change(lambda store: store.submit(submission, limits.max_live_jobs))
        logs.job_id.set(record.id)
        job = Job.of(record, request)
        headers = {"Location": job.links[0].href, "Retry-After": "1"}
        return Response(job.model_dump_json(), 202, headers, JSON)

    add_json_route(
        app,
        f"{operation.path}/jobs",
        submit,
        operation.request,
        operation_id=f"{operation.name}_job",
        summary=f"{operation.summary.rstrip('.')}, as a job",
        description=f"Takes the same body as `POST {operation.path}`, and gives the same result.",
        tags=["jobs"],
        status_code=202,
        response_model=Job,
        responses={202: _ACCEPTED} | problem_responses(429, *BODY_STATUSES),
        openapi_extra={"parameters": [_KEY_PARAMETER]},
    )


async def _admit(request: Request, gate: Gate, held: ExitStack) -> bytes:
    """Its body. It takes room by its size, so thousands of small ones can wait together."""
    require_json(request)
    held.enter_context(gate.place(_LEAST_SHARE))
    pieces = []
    async for piece in request.stream():
        held.enter_context(gate.more_room(Fraction(len(piece), limits_of(request).max_body_bytes)))
        pieces.append(piece)
    return b"".join(pieces)


def _idempotency_key(request: Request) -> str | None:
    key = request.headers.get("idempotency-key")
    if not key:
        return None
    if len(key) > _LONGEST_KEY:
        detail = f"The Idempotency-Key is longer than {_LONGEST_KEY} characters. Use a UUID."
        errors = [FieldProblem(pointer="/Idempotency-Key", detail=detail)]
        raise ProblemError(422, "invalid-request", detail, errors=errors)
    return hashlib.sha256(key.encode()).hexdigest()
