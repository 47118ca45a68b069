"""The OpenAPI document: FastAPI's, with the examples, the problem type and the keys added."""

from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from service.operations.declaration import Operation
from service.problems import Problem
from service.transport.access import HEALTH_PATHS

_DESCRIPTION = """\
Fits, simulates and forecasts seasonal time series with long memory.

Heavy operations have two routes, which take the same body and give the same result: one answers \
at once, and one starts a job. Every error is an RFC 9457 problem with a stable `code`."""

_TAGS = [
    {"name": "operations", "description": "Routes that answer at once."},
    {"name": "jobs", "description": "The same work in the background, kept through restarts."},
    {"name": "monitoring", "description": "For operators."},
]


def build_spec(app: FastAPI, operations: Sequence[Operation[Any]]) -> dict[str, Any]:
    spec = get_openapi(
        title=app.title,
        version=app.version,
        description=_DESCRIPTION,
        routes=app.routes,
        tags=_TAGS,
    )
    schemas = spec["components"]["schemas"]
    assert Problem.__name__ in schemas, "problem_responses refers to the type of a job's error"

    # Added here, since FastAPI drops every null from an example that it is given.
    for operation in operations:
        for path in (operation.path, f"{operation.path}/jobs"):
            if path in spec["paths"]:
                content = spec["paths"][path]["post"]["requestBody"]["content"]
                content["application/json"]["example"] = operation.example()

    spec["components"]["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "One of `PFAR_API_KEYS`."}
    }
    spec["security"] = [{}, {"key": []}]  # needed only where the operator has set keys
    for path in HEALTH_PATHS:
        spec["paths"][path]["get"]["security"] = []
    return spec
