"""Answers each exception that a route or the router raises with a problem document."""

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

from pfar_engine import PfarError
from service.problems import ProblemError, refusal
from service.transport.field_errors import invalid_fields
from service.transport.routing import prefix_of


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(PfarError)
    async def refuse(request: Request, error: PfarError) -> Response:
        return refusal(error).response()

    @app.exception_handler(RequestValidationError)
    async def refuse_parameters(request: Request, error: RequestValidationError) -> Response:
        # Each location starts with "query", "header" or "body", and then names the parameter.
        errors = [{**each, "loc": each["loc"][1:]} for each in error.errors()]
        names = {e["loc"][0]: None for e in errors if e["loc"]}
        return invalid_fields(errors, names).response()

    @app.exception_handler(ClientDisconnect)
    async def give_up(request: Request, error: ClientDisconnect) -> Response:
        return ProblemError(400, "bad-request", "The body was cut short. Send it again.").response()

    @app.exception_handler(HTTPException)
    async def explain(request: Request, error: HTTPException) -> Response:
        if isinstance(error, ProblemError):
            return error.response()
        if error.status_code == 404:
            detail = "There is no such route. /docs lists them all."
            return ProblemError(404, "not-found", detail).response()
        if error.status_code == 405:
            allowed = _allowed_methods(app, request.scope["path"].removeprefix(prefix_of(request)))
            detail = f"This route does not take that method. Use {allowed}."
            headers = {"Allow": allowed}
            return ProblemError(405, "method-not-allowed", detail, headers=headers).response()
        detail = f"{error.detail.rstrip('.')}. /docs shows what this route takes."
        return ProblemError(error.status_code, "bad-request", detail).response()


def _allowed_methods(app: FastAPI, path: str) -> str:
    """Starlette names only the methods of the first route that has this path."""
    methods = {
        method
        for route in iter_route_contexts(app.routes)
        if getattr(route, "methods", None) and route.path_regex.match(path)
        for method in route.methods or ()
    }
    return ", ".join(sorted(methods)) or "GET, HEAD"  # otherwise it is a static file
