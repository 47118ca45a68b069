"""Every error as an RFC 9457 problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.responses import Response

from pfar_engine import PfarError

MEDIA_TYPE = "application/problem+json"

# Python's own phrases for these change between versions.
_TITLES = {413: "Content Too Large", 422: "Unprocessable Content"}

_MEANINGS = {
    400: "The request is malformed, or its `Host` is not served here.",
    401: "The service has keys, and the request has no valid one.",
    403: "A browser sent the request from another site.",
    404: "No such job: it has expired, was deleted, or belongs to another key.",
    406: "The result has no form that `Accept` allows.",
    408: "The body took too long to arrive.",
    409: "The job has not ended yet, or was dismissed.",
    413: "The body is too large.",
    415: "The body is not of the type that the route takes.",
    422: "The input has no right answer. `detail` names the cause and the remedy.",
    429: "Too many jobs are waiting. Try again after `Retry-After` seconds.",
    500: "The service failed.",
    503: "The service is busy, or its database is down. Try again after `Retry-After` seconds.",
}


class FieldProblem(BaseModel):
    """What is wrong with one field."""

    pointer: str = Field(
        description="A JSON pointer into the body, or `/name` for a parameter or a form field."
    )
    detail: str = Field(description="The cause and the remedy.")


class Problem(BaseModel):
    """An error, as in RFC 9457."""

    type: str = Field(description="`urn:pfar:problem:` followed by `code`.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(description="The cause and the remedy, for a person to read.")
    code: str = Field(description="A stable name for this kind of error, for a program to test.")
    errors: list[FieldProblem] = Field([], description="The fields at fault, if any are known.")


class ProblemError(HTTPException):
    """Raise it anywhere under a route. FastAPI's form parser lets only HTTPException through."""

    def __init__(
        self,
        status: int,
        code: str,
        detail: str,
        *,
        errors: Sequence[FieldProblem] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, detail, headers)
        self.problem = Problem(
            type=f"urn:pfar:problem:{code}",
            title=_TITLES.get(status) or HTTPStatus(status).phrase,
            status=status,
            detail=encodable(detail),
            code=code,
            errors=list(errors),
        )

    def response(self) -> Response:
        return problem_response(self.problem, self.headers)


def encodable(text: str) -> str:
    """A message may quote a user's text, and UTF-8 has no lone surrogates."""
    return text.encode(errors="backslashreplace").decode()


def problem_response(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, MEDIA_TYPE)


def refusal(error: PfarError) -> ProblemError:
    errors = []
    if error.pointer is not None:
        errors = [FieldProblem(pointer=encodable(error.pointer), detail=encodable(error.message))]
    return ProblemError(422, error.code, error.message, errors=errors)


def internal_error(reference: str) -> ProblemError:
    return ProblemError(
        500,
        "internal-error",
        f"The service failed, through no fault in the input. Give the operator this reference, "
        f"which finds the cause in the log: {reference}.",
    )


def problem_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses=`: `statuses`, and those that any guarded route may give."""
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    responses: dict[int | str, dict[str, Any]] = {}
    for status in sorted({400, 401, 403, 500, 503, *statuses}):
        responses[status] = {"description": _MEANINGS[status], "content": content}
        if status in (429, 503):
            wait = {"description": "Seconds to wait.", "schema": {"type": "integer"}}
            responses[status]["headers"] = {"Retry-After": wait}
    return responses


# What a route that takes a body may add.
BODY_STATUSES = (408, 413, 415, 422)
