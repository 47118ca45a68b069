"""Puts a command's request through its operation, stage by stage as the routes do."""

import pickle
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import IO, Any

import numpy as np
import orjson

from pfar_engine import Notice, PfarError
from pfar_engine.files.writing.export import Export
from pfar_engine.intake.calendars import calendar_of
from pfar_engine.numerics.progress import Watcher
from pfar_engine.seasons import DAYS_IN_STEP
from service.commands.invocation import Invocation
from service.commands.records import Records
from service.commands.refusals import limits, validated
from service.operations.declaration import JSON, XML, Operation, Part
from service.operations.exports import Exporter, notices
from service.operations.running import PartList, run_whole

_DEFAULT_YEARS = 100
_PARTS_IN_MEMORY = 2**24  # bytes


class SpooledParts(PartList):
    """Keeps the parts in a temporary file, so that an ensemble need not fit in memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._offsets: list[int] = []

    def append(self, part: Part) -> None:
        self._offsets.append(self._file.seek(0, 2))
        pickle.dump(part, self._file, pickle.HIGHEST_PROTOCOL)

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[each] for each in range(len(self))[index]]
        self._file.seek(self._offsets[index])
        return pickle.load(self._file)


@dataclass(frozen=True)
class Result:
    view: str  # how to show it: the operation's name, unless an option chose another view
    operation: Operation[Any]
    request: Any
    prepared: Part
    parts: Sequence[Part]
    records: Records

    def render(self, media_type: str) -> Iterator[bytes]:
        return self.operation.renderers[media_type](self.request, self.prepared, self.parts)

    def export(self) -> Export:
        exporter = self.operation.renderers[XML]
        assert isinstance(exporter, Exporter)
        return exporter.describe(self.request, self.prepared, self.parts)

    @cached_property
    def reply(self) -> Part:
        """The whole JSON reply; not for a simulation's, which may be huge."""
        document: Part = orjson.loads(b"".join(self.render(JSON)))
        return document

    @cached_property
    def notes(self) -> Part:
        """The reply's small fields, such as `warnings`, whatever its size."""
        notes = self.operation.notes
        return notes(self.request, self.prepared, self.parts) if notes else self.reply

    @property
    def warnings(self) -> list[Notice]:
        return self.records.warnings + notices(self.notes)


def operation_for(invocation: Invocation) -> Operation[Any]:
    verb = invocation.verb
    if invocation.is_basin and not verb.has_basins:
        raise PfarError("invalid-option", f"`pfar {verb.name}` takes one site at a time.")
    return verb.operation(basin=invocation.is_basin)


def view_of(invocation: Invocation) -> str:
    if invocation.extras.storage and invocation.is_basin:
        raise PfarError("invalid-option", "`storage` is for one site. Leave it out.")
    if invocation.extras.outlook and "totals" not in invocation.request:
        raise PfarError("invalid-option", "`outlook` shows `totals`. Give at least one.")
    name = "storage" if invocation.extras.storage else operation_for(invocation).name
    return name.replace("forecast", "outlook") if invocation.extras.outlook else name


@contextmanager
def computed(invocation: Invocation, records: Records, watcher: Watcher) -> Iterator[Result]:
    operation, fields = operation_for(invocation), _fields(invocation, records)
    if unknown := [name for name in fields if name not in operation.request.model_fields]:
        what = f"`{next(iter(invocation.fitting)) if unknown[0] == 'fit' else unknown[0]}`"
        source = "a saved model of " if invocation.model else ""
        sites = "several sites" if invocation.is_basin else "one site"
        raise PfarError(
            "invalid-option", f"{what} does not apply to {source}{sites}. Leave it out."
        )
    request = validated(operation.request, fields)
    plan = operation.plan(request, limits())
    limits().require("max_job_seconds", plan.seconds, "The estimated work, in seconds,")
    with tempfile.SpooledTemporaryFile(_PARTS_IN_MEMORY) as file:
        prepared, parts = run_whole(operation, request, plan, watcher, SpooledParts(file))
        yield Result(view_of(invocation), operation, request, prepared, parts, records)


def _fields(invocation: Invocation, records: Records) -> Part:
    fields = invocation.request | records.fields
    fitting = _with_indices(invocation.fitting, records)
    if invocation.verb.name == "fit" and not invocation.is_basin:
        fields |= fitting
    elif fitting:
        fields["fit"] = fitting
    if invocation.model:
        fields["model"] = invocation.model
    if invocation.verb.name == "forecast" and "totals" not in fields:
        fields.setdefault("horizon", records.series[0].period)
    if invocation.verb.name == "simulate":
        if invocation.model:  # which says all that the record would
            fields.pop("sites" if invocation.is_basin else "series", None)
            fields["model"] = _relabelled(invocation)
        if "n" in fields and invocation.extras.years:
            raise PfarError("invalid-option", "Give `years` or `n`, not both.")
        if "n" not in fields:
            fields["n"] = _steps_in_years(invocation, records)
    return fields


def _with_indices(fitting: Part, records: Records) -> Part:
    """1995 was taken for a year, but in a record without dates it is an index."""
    if "level_shifts" not in fitting or all(each.calendar.start for each in records.series):
        return fitting
    shifts = [int(each) if str(each).isdecimal() else each for each in fitting["level_shifts"]]
    return fitting | {"level_shifts": shifts}


def _relabelled(invocation: Invocation) -> Part:
    assert invocation.model is not None
    labels = invocation.extras.model_dump(include={"name", "unit"}, exclude_none=True)
    if labels and invocation.is_basin:
        raise PfarError("invalid-option", "Give `name` and `unit` when the basin is fitted.")
    return invocation.model | labels


def _steps_in_years(invocation: Invocation, records: Records) -> int:
    years, start = invocation.extras.years or _DEFAULT_YEARS, invocation.request.get("start")
    period: int
    if invocation.model:
        schema = operation_for(invocation).request
        model = validated(schema, {"model": invocation.model, "n": 1}).model
        limited = model.checked(limits(), **({} if invocation.is_basin else {"covariates": True}))
        period, frequency = limited.step
    else:
        period, frequency = records.series[0].period, records.series[0].calendar.frequency
    if start is None or years > 10_000:
        return years * period
    calendar = calendar_of(period, None, start, frequency)
    if calendar.frequency not in DAYS_IN_STEP:
        return years * period
    month = np.datetime64(calendar.start, "M")
    days = np.diff(np.array([month, month + 12 * years]).astype("datetime64[D]")).astype(int)[0]
    return int(days) // DAYS_IN_STEP[calendar.frequency]
