"""Caps the size of a body, and the time it takes to arrive, and how long a reply may go unread."""

import asyncio

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.limits import Limits
from service.logs import logger
from service.problems import ProblemError

_FORM_ALLOWANCE = 2**20  # for the boundaries and the fields beside a file


class _ReplyUnreadError(Exception):
    pass


class BodyLimits:
    """Starlette's `max_body_size` answers in plain text, and has no deadline."""

    def __init__(self, app: ASGIApp, limits: Limits) -> None:
        self._app = app
        self._limits = limits

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        is_form = headers.get("content-type", "").lower().startswith("multipart/")
        name = "max_upload_bytes" if is_form else "max_body_bytes"
        limit: int = getattr(self._limits, name)
        most = limit + _FORM_ALLOWANCE * is_form
        declared = headers.get("content-length", "")
        declared_too_large = declared.isdecimal() and int(declared) > most
        deadline = asyncio.get_running_loop().time() + self._limits.max_body_seconds
        size, complete = 0, False

        async def receive_within_limits() -> Message:
            nonlocal size, complete
            if complete:  # the caller is listening for a disconnection
                return await receive()
            if declared_too_large:
                raise _too_large(name, limit)
            try:
                async with asyncio.timeout_at(deadline):
                    message = await receive()
            except TimeoutError:
                raise _too_slow(self._limits.max_body_seconds) from None
            size += len(message.get("body", b""))
            if size > most:
                raise _too_large(name, limit)
            complete = not message.get("more_body", False)
            return message

        async def send_within_limits(message: Message) -> None:
            # Uvicorn would wait for ever, and the request would keep its place in the queue.
            try:
                async with asyncio.timeout(self._limits.max_body_seconds):
                    await send(message)
            except TimeoutError:
                raise _ReplyUnreadError from None

        try:
            await self._app(scope, receive_within_limits, send_within_limits)
        except _ReplyUnreadError:  # uvicorn drops the connection of an unfinished reply
            logger.warning("the client stopped reading its reply")


def _too_large(name: str, limit: int) -> ProblemError:
    return ProblemError(
        413,
        "body-too-large",
        f"The body is larger than the limit of {limit:,} bytes. Send less, or have the operator "
        f"raise PFAR_{name.upper()}.",
    )


def _too_slow(seconds: float) -> ProblemError:
    return ProblemError(
        408,
        "body-too-slow",
        f"The body did not arrive within {seconds:g} seconds. Send it again, or have the operator "
        "raise PFAR_MAX_BODY_SECONDS.",
        headers={"Connection": "close"},
    )
