"""A finished job's parts, for a renderer."""

from collections.abc import Sequence
from typing import overload

from service.jobs.part_format import decode_part
from service.jobs.records import PREPARED, JobRecord
from service.jobs.store import JobStore
from service.operations.declaration import Part


class StoredParts(Sequence[Part]):
    """Loads each part when it is asked for, and holds no connection in between."""

    def __init__(self, store: JobStore, job: JobRecord) -> None:
        self._store = store
        self._job_id = job.id
        self._chunks = range(job.joining_chunk or 0, job.chunks)

    def prepared(self) -> Part:
        return self._load(PREPARED)

    def __len__(self) -> int:
        return len(self._chunks)

    @overload
    def __getitem__(self, index: int) -> Part: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Part]: ...
    def __getitem__(self, index: int | slice) -> Part | Sequence[Part]:
        if isinstance(index, slice):
            return [self._load(chunk) for chunk in self._chunks[index]]
        return self._load(self._chunks[index])

    def _load(self, chunk: int) -> Part:
        # A part that has gone is not an IndexError, which would end a loop as if all were well.
        return decode_part(self._store.part(self._job_id, chunk))
