"""A route that FastAPI documents but does not parse, since FastAPI parses on the event loop."""

from collections.abc import Callable, Coroutine
from inspect import Parameter, Signature
from typing import Annotated, Any

from fastapi import Body, FastAPI
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from service.problems import ProblemError

Handler = Callable[[Request], Coroutine[Any, Any, Response]]


class _UnparsedRoute(APIRoute):
    def get_route_handler(self) -> Handler:
        return self.endpoint


def add_json_route(
    app: FastAPI, path: str, handler: Handler, body: type[BaseModel], **documentation: Any
) -> None:
    """POST `path` calls `handler`, which reads the body with `read_json_body`."""
    documented = Parameter("body", Parameter.KEYWORD_ONLY, annotation=Annotated[body, Body()])
    handler.__signature__ = Signature([documented])  # type: ignore[attr-defined]
    app.router.add_api_route(
        path, handler, methods=["POST"], route_class_override=_UnparsedRoute, **documentation
    )


async def read_json_body(request: Request) -> bytes:
    require_json(request)
    return await request.body()


def require_json(request: Request) -> None:
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if media_type != "application/json":
        raise ProblemError(
            415,
            "unsupported-media-type",
            "This route takes JSON. Send the header 'Content-Type: application/json'.",
        )
