"""Chooses a format, and sends what a renderer writes without holding all of it."""

from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

from starlette.requests import Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from service.operations.declaration import JSON, XML, Operation, Part, Renderer
from service.problems import ProblemError
from service.transport.gate import Gate, stop_if_unwanted
from service.transport.note_headers import note_headers

_BATCH_BYTES = 2**20  # rendered in one visit to a thread
_SLICE_BYTES = 2**20  # handed to the socket at once; asyncio copies whatever does not fit
_PROXY_HEADERS = ("via", "forwarded", "x-forwarded-for")


@dataclass(frozen=True)
class Form:
    media_type: str
    render: Renderer[Any]
    notes: Callable[[Any, Part, Sequence[Part]], Part] | None
    needs_length: bool

    def begin(self, request: Any, prepared: Part, parts: Sequence[Part]) -> "Rendering":
        """Call it on a gate's thread."""
        headers = note_headers(self.notes(request, prepared, parts)) if self.notes else {}
        rendering = Rendering(self.render(request, prepared, parts), headers)
        if rendering.finished:
            headers["Content-Length"] = str(sum(map(len, rendering.batch)))
        elif self.needs_length:
            # Rendered twice, since memory and the temporary folder may both be too small for it.
            headers["Content-Length"] = str(rendering.count_to_end())
            rendering = Rendering(self.render(request, prepared, parts), headers)
        return rendering


def _needs_length(request: Request) -> bool:
    """Whether a reply that is cut off could otherwise pass for a whole one.

    HTTP/1.1 marks the end of a body. HTTP/1.0, which nginx speaks to us by default and which any
    proxy's own client may speak, only closes the connection.
    """
    is_proxied = any(name in request.headers for name in _PROXY_HEADERS)
    return is_proxied or request.scope["http_version"] == "1.0"


def negotiate(request: Request, operation: Operation[Any]) -> Form:
    needs_length = _needs_length(request)
    forms = [
        Form(media_type, render, None if media_type == JSON else operation.notes, needs_length)
        for media_type, render in operation.renderers.items()
    ]
    accept = ",".join(request.headers.getlist("accept")) or "*/*"
    best = max(forms, key=lambda form: _preference(accept, form.media_type))
    if _preference(accept, best.media_type)[0] <= 0:
        offered = " or ".join(form.media_type for form in forms)
        raise ProblemError(
            406, "not-acceptable", f"This result comes as {offered}. Change the Accept header."
        )
    return best


def _preference(accept: str, media_type: str) -> tuple[float, int]:
    """The weight that `accept` gives a type, and how exactly it names it."""
    weights = {}
    for entry in accept.lower().replace(" ", "").split(","):
        name, *parameters = entry.split(";")
        try:
            weights[name] = next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
        except ValueError:
            weights[name] = 1.0
    if "text/html" in weights:  # a browser, which lists XML whatever its user wants
        weights.pop(XML, None)
    for vagueness, name in enumerate([media_type, media_type.split("/")[0] + "/*", "*/*"]):
        if name in weights:
            return weights[name], -vagueness
    return 0.0, 0


class Rendering:
    """It renders the first batch at once, so an early error gets a status."""

    def __init__(self, pieces: Iterator[bytes], headers: dict[str, str]) -> None:
        self.headers = headers
        self._pieces = pieces
        self.finished = False
        self.batch: list[bytes] = []
        self.advance()

    def advance(self) -> None:
        pieces, size = [], 0
        for piece in self._pieces:
            pieces.append(piece)
            size += len(piece)
            if size >= _BATCH_BYTES:
                break
        else:
            self.finished = True
        # Join small pieces, to save a write for each; leave large ones, to save a copy.
        self.batch = [b"".join(pieces)] if size < len(pieces) * _SLICE_BYTES // 4 else pieces

    def count_to_end(self) -> int:
        """The bytes from this batch on, which are then spent."""
        size = sum(map(len, self.batch))
        for piece in self._pieces:
            stop_if_unwanted()
            size += len(piece)
        return size


class RenderedResponse(StreamingResponse):
    """An error part-way drops the connection, so a client never takes a part for the whole."""

    def __init__(self, rendering: Rendering, media_type: str, gate: Gate, held: ExitStack) -> None:
        """`held` is closed when the reply has been sent or abandoned."""
        headers = {"Vary": "Accept", **rendering.headers}
        super().__init__(_slices(rendering, gate), headers=headers, media_type=media_type)
        self._is_small = rendering.finished
        self._held = held

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._held:
            if self._is_small:  # not worth a task that listens for a disconnection
                await self.stream_response(send)
            else:
                await super().__call__(scope, receive, send)


async def _slices(rendering: Rendering, gate: Gate) -> AsyncIterator[bytes]:
    while True:
        for piece in rendering.batch:
            for start in range(0, len(piece), _SLICE_BYTES):
                yield piece[start : start + _SLICE_BYTES]
        if rendering.finished:
            return
        await gate.run(rendering.advance)
