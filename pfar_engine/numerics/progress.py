"""Tells a watcher how far a long calculation has come. With no watcher it does nothing.

A calculation divides itself into stages, and its inner loop calls `step`. The watcher is called on
the calculating thread, so an exception that it raises ends the calculation.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

Watcher = Callable[[float], None]  # takes the share that is done, from 0 to 1; it never falls


@dataclass
class _Stage:
    watcher: Watcher
    start: float
    stop: float
    expected_steps: int | None  # None if steps do not move it
    steps: int = 0

    def share_done(self) -> float:
        if self.expected_steps is None:
            return self.start
        # A search may take any number of steps: even at first, then ever slower.
        part = self.steps / float((self.steps**4 + self.expected_steps**4) ** 0.25)
        return self.start + part * (self.stop - self.start)


_current: ContextVar[_Stage | None] = ContextVar("pfar_stage", default=None)


@contextmanager
def watched(watcher: Watcher) -> Iterator[None]:
    with _entered(_Stage(watcher, 0.0, 1.0, None)):
        yield


@contextmanager
def stage(share: float, steps: int | None = None) -> Iterator[None]:
    """The work inside is `share` of what is left of the stage around it, in about `steps` steps."""
    outer = _current.get()
    if outer is None:
        yield
        return
    start = outer.share_done()
    stop = start + share * (outer.stop - start)
    with _entered(_Stage(outer.watcher, start, stop, steps)):
        yield
    outer.start, outer.steps = stop, 0
    outer.watcher(stop)


def step() -> None:
    if (current := _current.get()) is not None:
        current.steps += 1
        current.watcher(current.share_done())


@contextmanager
def _entered(inner: _Stage) -> Iterator[None]:
    token = _current.set(inner)
    try:
        yield
    finally:
        _current.reset(token)
