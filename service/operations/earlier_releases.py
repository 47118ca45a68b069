"""A job finishes under the defaults of the release that accepted it.

A stored request holds every field that its release had, but not what leaving one out then meant.
"""

from typing import Any

import orjson


def as_accepted(operation: str, request: bytes, release: str) -> bytes:
    """The stored request, with its release's defaults written out in today's fields."""
    if release != "1.0.0":
        return request
    body = orjson.loads(request)
    _write_out_first_defaults(operation, body)
    return orjson.dumps(body)


def _write_out_first_defaults(operation: str, body: dict[str, Any]) -> None:
    chooses_a_model = operation in ("simulate", "validate", "multisite_fit")
    if chooses_a_model and body.get("model") is None and body.get("fit") is None:
        body["fit"] = {"order": 1, "transform": {"kind": "auto"}}
