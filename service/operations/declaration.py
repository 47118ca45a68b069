"""An operation is declared once; its immediate route and its job route both follow from that.

Both routes do the same: `plan`, `prepare`, `compute` for each chunk, `finish` if the plan joins the
chunks, then `render`. Each of these is a pure function of the request, so a result does not depend
on where or when its chunks ran.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import orjson
from pydantic import BaseModel

from service.limits import Limits

Request = TypeVar("Request", bound=BaseModel)

# What a stage hands on. Jobs store it, so each value is either plain JSON data or a float64
# numpy array; arrays appear only at the top level.
Part = dict[str, Any]

# (request, prepared, parts) -> the result's bytes, in pieces
Renderer = Callable[[Request, Part, Sequence[Part]], Iterator[bytes]]

JSON = "application/json"
CSV = "text/csv"
NETCDF = "application/x-netcdf"
XML = "application/xml"


@dataclass(frozen=True)
class Plan:
    """The size of a request's work, judged from the request alone."""

    seconds: float  # on one core
    chunks: int = 1
    joins: bool = False  # whether `finish` makes one part of the chunks', for the renderers

    @property
    def tasks(self) -> int:
        return self.chunks + self.joins


def to_json(document: object) -> bytes:
    """Dataclasses and contiguous arrays are welcome. NaN and infinities become null."""
    return orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)


def _nothing(request: object) -> Part:
    return {}


def _only_part(request: object, prepared: Part, parts: Sequence[Part]) -> Iterator[bytes]:
    yield to_json(parts[0])


@dataclass(frozen=True)
class Operation(Generic[Request]):
    """`plan`, `prepare` and `compute` raise PfarError for input that has no answer.

    Validating a request draws any seed that was left out, so a job stores the validated request.
    The renderers may read `parts` more than once and hold one part at a time, so a job can pass a
    sequence that loads each part on demand. A renderer raises PfarError, before its first piece,
    for a result that its format cannot hold.
    """

    name: str  # snake_case; the operation ID, and a job's `operation`
    path: str
    summary: str
    description: str
    request: type[Request]
    response: type[BaseModel]  # describes what `render` writes
    example: Callable[[], dict[str, Any]]  # a body that works
    plan: Callable[[Request, Limits], Plan]  # quick: checks the input and the limits
    compute: Callable[[Request, Part, int], Part]  # (request, prepared, chunk index)
    prepare: Callable[[Request], Part] = _nothing  # work that every chunk shares
    finish: Callable[[Request, Part, Sequence[Part]], Part] | None = None  # see `Plan.joins`
    render: Renderer[Request] = _only_part  # JSON
    formats: Mapping[str, Renderer[Request]] = field(default_factory=dict)  # others, by media type
    # Sent beside every format but JSON: any of the JSON result's `seed`, `n_bounded`, `warnings`.
    notes: Callable[[Request, Part, Sequence[Part]], Part] | None = None
    has_job_route: bool = True
    # Whether the engine's progress stages span a whole chunk, as they do if it is a single fit.
    reports_progress: bool = False

    @property
    def renderers(self) -> dict[str, Renderer[Request]]:
        """Every format on offer, by media type. The first, JSON, is the default."""
        return {JSON: self.render, **self.formats}
