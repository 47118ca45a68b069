"""What runs inside a pool process. It knows nothing of the database."""

import signal
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from pfar_engine import PfarError
from pfar_engine.numerics.progress import Watcher
from service.jobs.part_format import decode_part, encode_part
from service.jobs.records import PREPARED
from service.limits import Limits
from service.operations.declaration import Operation, Plan
from service.operations.earlier_releases import as_accepted, must_restart
from service.operations.loading import load_catalogue
from service.operations.running import run_chunk, run_finish

_REPORT_SECONDS = 0.25

# A job was within the limits of the node that accepted it.
_NO_LIMITS = Limits.model_construct().model_copy(update=dict.fromkeys(Limits.model_fields, 2**62))


@dataclass(frozen=True)
class Inputs:
    operation: str
    chunks: int
    joins: bool
    request: bytes  # as it was stored
    other_release: str | None  # whose rule the job follows, unless that is this node's
    prepared: bytes | None  # None if the task is to make it
    parts: Sequence[bytes] = ()  # of every other chunk, if the task is to join them


@dataclass(frozen=True)
class Task:
    chunk: int
    inputs: Inputs | None  # None if they are those of the task before


@dataclass(frozen=True)
class Defect:
    """An exception that is no fault of the input."""

    traceback: str


@dataclass(frozen=True)
class Restart:
    """The job cannot go on under its release's rule. This is its plan under today's."""

    plan: Plan


Outcome = dict[int, bytes] | Restart | PfarError | Defect


def _load(operation: Operation[Any], inputs: Inputs) -> "_LoadedJob | Restart":
    request, release = inputs.request, inputs.other_release
    if release is not None:
        if must_restart(operation.name, request, release):
            return Restart(
                operation.plan(operation.request.model_validate_json(request), _NO_LIMITS)
            )
        request = as_accepted(operation.name, request, release)
    return _LoadedJob(operation, request, inputs)


class _LoadedJob:
    def __init__(self, operation: Operation[Any], request: bytes, inputs: Inputs) -> None:
        self._operation = operation
        self._request = operation.request.model_validate_json(request)
        self._inputs = inputs
        self._prepared = inputs.prepared
        plan = self._operation.plan(self._request, _NO_LIMITS)
        if (plan.tasks, plan.joins) != (inputs.chunks, inputs.joins):
            raise PfarError(
                "job-outdated",
                "The service was upgraded while this job was unfinished, and now divides the work "
                "differently. Submit the job again.",
            )

    def run(self, chunk: int, watcher: Watcher) -> dict[int, bytes]:
        if chunk != PREPARED:
            return {chunk: self._compute(chunk, watcher)}
        self._prepared = encode_part(self._operation.prepare(self._request))
        if self._inputs.chunks == 1:  # not worth a second wait in the queue
            return {PREPARED: self._prepared, 0: self._compute(0, watcher)}
        return {PREPARED: self._prepared}

    def _compute(self, chunk: int, watcher: Watcher) -> bytes:
        assert self._prepared is not None
        # Always from the stored form, so that it cannot matter which process prepared the job.
        shared = self._operation, self._request, decode_part(self._prepared)
        if self._inputs.parts:
            parts = [decode_part(part) for part in self._inputs.parts]
            return encode_part(run_finish(*shared, parts, watcher))
        return encode_part(run_chunk(*shared, chunk, watcher))


def serve_tasks(pipe: Connection, catalogue: str) -> None:
    # A terminal or an init system signals the whole group. The parent decides when we end.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    operations = load_catalogue(catalogue)
    pipe.send(None)  # so that a failure to get this far is not blamed on a job
    job = None
    while True:
        try:
            task: Task = pipe.recv()
        except (EOFError, OSError):
            return
        outcome: Outcome
        try:
            if task.inputs is not None:
                job = _load(operations[task.inputs.operation], task.inputs)
            assert job is not None
            outcome = job if isinstance(job, Restart) else job.run(task.chunk, _reporter(pipe))
        except PfarError as error:
            outcome = PfarError(error.code, error.message, error.pointer)
        except Exception:
            outcome = Defect(traceback.format_exc())
        pipe.send(outcome)
        del outcome, task


def _reporter(pipe: Connection) -> Watcher:
    """Sends the share of a chunk that is done, now and then."""
    sent, sent_at = 0.0, time.monotonic()

    def report(share: float) -> None:
        nonlocal sent, sent_at
        if share >= sent + 0.01 and time.monotonic() >= sent_at + _REPORT_SECONDS:
            pipe.send(float(share))
            sent, sent_at = share, time.monotonic()

    return report
