"""A catalogue whose automatic rule, and division of the work, differ in every release."""

from dataclasses import replace
from importlib.metadata import version

from pydantic import Field

from service.operations.declaration import Plan, to_json
from tests.service import toy_operations as toys

CATALOGUE = __name__
_RELEASE = version("pfar")


class Request(toys.Toy):
    series: tuple[float, ...] = ()
    fit: dict[str, int] | None = None  # as for a real operation, none means the automatic rule
    # By release: the chunks, and whether they are joined.
    plans: dict[str, tuple[int, bool]] = Field(default={})


def plan(request, limits):
    return Plan(request.seconds, *request.plans.get(_RELEASE, (request.chunks, False)))


def compute(request, prepared, chunk):
    toys.compute(request, prepared, chunk)  # for its trace and its trouble
    return {"rows": [[chunk, prepared["release"], _RELEASE]]}


def finish(request, prepared, parts):
    return {"rows": [row for part in parts for row in part["rows"]]}


def render(request, prepared, parts):
    yield to_json(finish(request, prepared, parts) | {"warnings": []})


OPERATIONS = (
    replace(
        toys.OPERATIONS[1],
        name="simulate",
        path="/simulate",
        request=Request,
        plan=plan,
        prepare=lambda request: toys.prepare(request) | {"release": _RELEASE},
        compute=compute,
        finish=finish,
        render=render,
    ),
)
