"""An operation's route that answers at once."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from pfar_engine import PfarError
from service.limits import Limits
from service.operations.declaration import CSV, JSON, XML, Operation, Plan
from service.operations.running import run_whole
from service.problems import BODY_STATUSES, problem_responses
from service.transport.gate import computing_gate, limits_of, stop_if_unwanted
from service.transport.json_bodies import parse_json
from service.transport.json_route import add_json_route, read_json_body
from service.transport.note_headers import NOTE_HEADERS
from service.transport.replies import Form, RenderedResponse, Rendering, negotiate

_TEXT = {"type": "string"}
_BYTES = {"type": "string", "format": "binary"}


def add_immediate_route(app: FastAPI, operation: Operation[Any]) -> None:
    async def answer(request: Request) -> Response:
        form = negotiate(request, operation)
        gate = computing_gate(request)
        with ExitStack() as held:
            held.enter_context(gate.place())
            body = await read_json_body(request)
            rendering = await gate.run_for(
                request, _compute, operation, body, limits_of(request), form
            )
            return RenderedResponse(rendering, form.media_type, gate, held.pop_all())

    add_json_route(
        app,
        operation.path,
        answer,
        operation.request,
        operation_id=operation.name,
        summary=operation.summary,
        description=operation.description,
        tags=["operations"],
        response_model=operation.response,
        responses=result_response([operation]) | problem_responses(406, *BODY_STATUSES),
    )


def result_response(operations: Sequence[Operation[Any]]) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses=`: the formats besides JSON that any of `operations` offers."""
    content = {
        media_type: {"schema": _TEXT if media_type in (CSV, XML) else _BYTES}
        for operation in operations
        for media_type in operation.renderers
        if media_type != JSON
    }
    if not content:
        return {200: {"description": "The result."}}
    description = f"The result: JSON, or {' or '.join(content)} if `Accept` asks for it."
    return {200: {"description": description, "content": content, "headers": NOTE_HEADERS}}


def require_immediate(operation: Operation[Any], plan: Plan, limits: Limits) -> None:
    """Refuse work that is too large to answer at once."""
    if plan.seconds <= limits.max_immediate_seconds:
        return
    if not operation.has_job_route:
        limits.require("max_immediate_seconds", plan.seconds, "The estimated work, in seconds,")
    require_job_sized(plan, limits)  # or the advice below would lead nowhere
    raise PfarError(
        "use-a-job",
        f"This is about {plan.seconds:,.0f} seconds of work, and the most that is answered at once "
        f"is {limits.max_immediate_seconds:g}. Send the same body to POST {operation.path}/jobs.",
    )


def require_job_sized(plan: Plan, limits: Limits) -> None:
    limits.require("max_job_seconds", plan.seconds, "The estimated work, in seconds,")


def _compute(operation: Operation[Any], body: bytes, limits: Limits, form: Form) -> Rendering:
    request = parse_json(operation.request, body, limits)
    plan = operation.plan(request, limits)
    require_immediate(operation, plan, limits)
    prepared, parts = run_whole(operation, request, plan, stop_if_unwanted)
    return form.begin(request, prepared, parts)
