"""Blocking work on a bounded number of threads, behind a bounded queue."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import TypeVar, TypeVarTuple

import anyio
from starlette.requests import ClientDisconnect, Request

from pfar_engine.numerics.progress import watched
from service.limits import Limits
from service.problems import ProblemError

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_WHOLE = Fraction(1)


class Gate:
    """Use it from the event loop only."""

    def __init__(self, threads: int, waiting: int) -> None:
        self._threads = anyio.CapacityLimiter(threads)
        self._free_places = Fraction(threads + waiting)
        self.admitted = 0

    @contextmanager
    def place(self, share: Fraction = _WHOLE) -> Iterator[None]:
        """Hold one for as long as a request holds memory: from its body to its reply."""
        with self.more_room(share):
            self.admitted += 1
            try:
                yield
            finally:
                self.admitted -= 1

    @contextmanager
    def more_room(self, share: Fraction) -> Iterator[None]:
        """For a request that took only a share of a place, and has outgrown it."""
        if share > self._free_places:
            raise ProblemError(
                503,
                "busy",
                "Every thread is busy and the queue is full. Try again in a moment.",
                headers={"Retry-After": "1"},
            )
        self._free_places -= share
        try:
            yield
        finally:
            self._free_places += share

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        return await anyio.to_thread.run_sync(work, *arguments, limiter=self._threads)

    async def run_for(
        self, request: Request, work: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """Like `run`, but only while the client is there. Read the request's body first.

        Work that is still queued is dropped. Running work ends at its next `stop_if_unwanted`, or
        at the engine's next report of progress.
        """

        def stoppable() -> Result:
            with watched(stop_if_unwanted):
                return work(*arguments)

        with anyio.CancelScope() as scope:
            listener = asyncio.create_task(_cancel_on_leaving(request, scope))
            try:
                return await self.run(stoppable)
            finally:
                listener.cancel()
        raise ClientDisconnect


def stop_if_unwanted(share_done: float = 0) -> None:
    """Call it from work that a gate runs. It serves as a watcher of progress."""
    anyio.from_thread.check_cancelled()


async def _cancel_on_leaving(request: Request, scope: anyio.CancelScope) -> None:
    with suppress(ProblemError):  # a GET's needless body is past a limit
        while (await request.receive())["type"] != "http.disconnect":
            pass
        scope.cancel()


def computing_gate(request: Request) -> Gate:
    gate: Gate = request.app.state.computing_gate
    return gate


def transfer_gate(request: Request) -> Gate:
    """For downloading results, which must not wait behind computations."""
    gate: Gate = request.app.state.transfer_gate
    return gate


def submission_gate(request: Request) -> Gate:
    """For submitting jobs, which must wait behind neither."""
    gate: Gate = request.app.state.submission_gate
    return gate


def limits_of(request: Request) -> Limits:
    limits: Limits = request.app.state.limits
    return limits
