"""Gives each request an ID, a log line and a latency sample, and turns a crash into a problem."""

import asyncio
import logging
import math
import re
import time
import uuid

from prometheus_client import Histogram
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service import logs
from service.logs import fields, logger
from service.problems import ProblemError, internal_error
from service.transport.access import HEALTH_PATHS

_USABLE_ID = re.compile(r"[A-Za-z0-9._-]{1,64}")
_METHODS = ("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")
_NO_REPLY = 499  # nginx's status for a client that left


class _Exchange:
    """Follows one request's messages, to know what its client really got."""

    def __init__(self, request_id: str, receive: Receive, send: Send) -> None:
        self._request_id, self._receive, self._send = request_id, receive, send
        self.status: int | None = None
        self._bytes_due = math.inf
        self._has_left = False

    async def receive(self) -> Message:
        message = await self._receive()
        self._has_left |= message["type"] == "http.disconnect" and self._bytes_due > 0
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.status = message["status"]
            message["headers"] = [
                *message.get("headers", ()),
                (b"x-request-id", self._request_id.encode()),
                (b"x-content-type-options", b"nosniff"),
            ]
            self._bytes_due = float(dict(message["headers"]).get(b"content-length", math.inf))
        await self._send(message)
        if message["type"] == "http.response.body":
            size = len(message.get("body", b""))
            self._bytes_due = self._bytes_due - size if message.get("more_body") else 0

    def outcome(self) -> int:
        is_cut_off = self.status == 200 and self._bytes_due > 0
        return _NO_REPLY if self.status is None or self._has_left or is_cut_off else self.status


class Observation:
    def __init__(self, app: ASGIApp, latency: Histogram) -> None:
        self._app = app
        self._latency = latency

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()
        offered = Headers(scope=scope).get("x-request-id", "")
        request_id = offered if _USABLE_ID.fullmatch(offered) else uuid.uuid4().hex
        exchange = _Exchange(request_id, receive, send)
        # Both are set anew, since uvicorn can start a request in the context of the one before.
        logs.request_id.set(request_id)
        logs.job_id.set(None)
        try:
            await self._app(scope, exchange.receive, exchange.send)
        except asyncio.CancelledError:  # uvicorn's way to end what outlasts a shutdown
            if exchange.status is not None:
                exchange.status = 503
                raise
            await _shutting_down().response()(scope, receive, exchange.send)
        except Exception:
            if exchange.status is not None:
                exchange.status = 500
                raise  # too late for a problem: uvicorn logs it and drops the connection
            logger.exception("request failed")
            await internal_error(request_id).response()(scope, receive, exchange.send)
        finally:
            self._record(scope, exchange.outcome(), time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # Labels come from fixed sets, never from the caller.
        route = getattr(scope.get("route"), "path", "unmatched")
        method = scope["method"] if scope["method"] in _METHODS else "OTHER"
        self._latency.labels(method, route, status).observe(seconds)
        logger.log(
            logging.DEBUG if route in HEALTH_PATHS and status == 200 else logging.INFO,
            "request",
            extra=fields(
                method=method,
                path=scope["path"],
                route=route,
                status=status,
                seconds=round(seconds, 4),
            ),
        )


def _shutting_down() -> ProblemError:
    return ProblemError(
        503,
        "shutting-down",
        "The service was stopped before it could answer. Send the request again.",
        headers={"Retry-After": "5"},
    )
