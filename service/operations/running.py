"""Runs an operation's stages, and tells a watcher how far they have come."""

from typing import Any

from pfar_engine.numerics.progress import Watcher, watched
from service.operations.declaration import Operation, Part, Plan


def run_whole(
    operation: Operation[Any], request: Any, plan: Plan, watcher: Watcher
) -> tuple[Part, list[Part]]:
    """What a renderer takes. `watcher` is called at least once a chunk, and may raise to stop."""
    with watched(lambda _: watcher(0.0)):
        prepared = operation.prepare(request)
    parts: list[Part] = []

    def within_chunk(share: float) -> None:
        watcher((len(parts) + share) / plan.chunks)

    for index in range(plan.chunks):
        within_chunk(0.0)
        parts.append(run_chunk(operation, request, prepared, index, within_chunk))
    watcher(1.0)
    return prepared, parts


def run_chunk(
    operation: Operation[Any], request: Any, prepared: Part, index: int, watcher: Watcher
) -> Part:
    with watched(watcher if operation.reports_progress else lambda _: watcher(0.0)):
        return operation.compute(request, prepared, index)
