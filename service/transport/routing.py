"""Readies a request for the router: the prefix that a proxy took off its path, and HEAD."""

import re

from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

# Only a plain path, since it is written into links and into the page at /docs.
_PREFIX = re.compile(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)+")


def prefix_of(request: Request) -> str:
    """What a client must put before each of our paths."""
    prefix: str = request.scope.get("root_path", "")
    return prefix


class Routing:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        routed = dict(scope)
        prefix = Headers(scope=scope).get("x-forwarded-prefix", "").rstrip("/")
        if _PREFIX.fullmatch(prefix):
            routed |= {"root_path": prefix, "path": prefix + scope["path"]}
        if scope["method"] == "HEAD":  # the server, which still sees HEAD, leaves out the body
            routed["method"] = "GET"
        try:
            await self._app(routed, receive, send)
        finally:
            scope["route"] = routed.get("route")  # for the log and the metrics
