"""Adds the warning `job-restarted` to a result, whatever its operation and its format."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import orjson

from pfar_engine import Notice
from pfar_engine.files.writing.export import Export
from service.jobs.records import JobRecord
from service.operations.declaration import Operation, Part, Renderer, to_json
from service.operations.exports import Exporter

_WARNINGS = b'"warnings":['


def telling_of_restart(operation: Operation[Any], job: JobRecord) -> Operation[Any]:
    """The operation, with the warning first in every format if the job was restarted."""
    if not job.restarts:
        return operation
    warning = Notice(
        "job-restarted",
        f"PFAR {job.accepted_by} accepted this job, and the service was upgraded before it ended. "
        f"It was computed again from its start, so the whole result follows the rule of PFAR "
        f"{job.release}, and may differ from what {job.accepted_by} would have given.",
    )

    def render(request: Any, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
        pieces = operation.render(request, prepared, parts)
        last = next(pieces)
        for piece in pieces:
            yield last
            last = piece
        yield _with_warning(last, warning)

    def notes(request: Any, prepared: Part, parts: Sequence[Part]) -> Part:
        own = operation.notes(request, prepared, parts) if operation.notes else {}
        return own | {"warnings": [warning, *own.get("warnings", ())]}

    formats = {name: _exporting(each, warning) for name, each in operation.formats.items()}
    return replace(operation, render=render, formats=formats, notes=notes)


def _with_warning(ending: bytes, warning: Notice) -> bytes:
    """The last piece of a JSON result, which holds its `warnings`, with one more of them."""
    start = len(ending)
    while (start := ending.rfind(_WARNINGS, 0, start)) >= 0:
        # After a site's or a model's own warnings, too many brackets close for this to parse.
        with suppress(orjson.JSONDecodeError):
            comma = b"," if orjson.loads(b"{" + ending[start:])["warnings"] else b""
            first = start + len(_WARNINGS)
            return ending[:first] + to_json(warning) + comma + ending[first:]
    raise ValueError("The last piece of a JSON result must hold its warnings.")


def _exporting(renderer: Renderer[Any], warning: Notice) -> Renderer[Any]:
    if not isinstance(renderer, Exporter):  # a table, whose warnings are in the headers alone
        return renderer

    def describe(request: Any, prepared: Part, parts: Sequence[Part]) -> Export:
        export = renderer.describe(request, prepared, parts)
        return replace(export, warnings=[warning, *export.warnings])

    return replace(renderer, describe=describe)
