"""Runs an operation's stages, and tells a watcher how far they have come."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

from pfar_engine.numerics.progress import Watcher, watched
from service.operations.declaration import Operation, Part, Plan


class PartList(Sequence[Part]):
    """A caller's own place for parts, such as a folder."""

    @abstractmethod
    def append(self, part: Part) -> None: ...


def run_whole(
    operation: Operation[Any],
    request: Any,
    plan: Plan,
    watcher: Watcher,
    parts: PartList | list[Part] | None = None,
) -> tuple[Part, Sequence[Part]]:
    """What a renderer takes. `watcher` is called at least once a chunk, and may raise to stop."""
    with watched(lambda _: watcher(0.0)):
        prepared = operation.prepare(request)
    made = [] if parts is None else parts

    def within_chunk(share: float) -> None:
        watcher((len(made) + share) / plan.tasks)

    for index in range(plan.chunks):
        within_chunk(0.0)
        made.append(run_chunk(operation, request, prepared, index, within_chunk))
    if plan.joins:
        within_chunk(0.0)
        made = [run_finish(operation, request, prepared, made, within_chunk)]
    watcher(1.0)
    return prepared, made


def run_chunk(
    operation: Operation[Any], request: Any, prepared: Part, index: int, watcher: Watcher
) -> Part:
    with _watched(operation, watcher):
        return operation.compute(request, prepared, index)


def run_finish(
    operation: Operation[Any], request: Any, prepared: Part, parts: Sequence[Part], watcher: Watcher
) -> Part:
    assert operation.finish is not None, "a plan that joins needs a `finish`"
    with _watched(operation, watcher):
        return operation.finish(request, prepared, parts)


def _watched(operation: Operation[Any], watcher: Watcher) -> AbstractContextManager[None]:
    return watched(watcher if operation.reports_progress else lambda _: watcher(0.0))
