"""Blocking work on a bounded number of threads, behind a bounded queue."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar, TypeVarTuple

import anyio
from starlette.requests import Request

from service.limits import Limits
from service.problems import ProblemError

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Gate:
    """Use it from the event loop only."""

    def __init__(self, threads: int, waiting: int) -> None:
        self._threads = anyio.CapacityLimiter(threads)
        self._places = threads + waiting
        self.admitted = 0

    @contextmanager
    def place(self) -> Iterator[None]:
        """Hold one for as long as a request holds memory: from its body to its reply."""
        if self.admitted >= self._places:
            raise ProblemError(
                503,
                "busy",
                "Every thread is busy and the queue is full. Try again in a moment.",
                headers={"Retry-After": "1"},
            )
        self.admitted += 1
        try:
            yield
        finally:
            self.admitted -= 1

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        return await anyio.to_thread.run_sync(work, *arguments, limiter=self._threads)


def computing_gate(request: Request) -> Gate:
    gate: Gate = request.app.state.computing_gate
    return gate


def transfer_gate(request: Request) -> Gate:
    """For submitting jobs and downloading results, which must not wait behind computations."""
    gate: Gate = request.app.state.transfer_gate
    return gate


def limits_of(request: Request) -> Limits:
    limits: Limits = request.app.state.limits
    return limits
