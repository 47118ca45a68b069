"""A job finishes under the defaults of the release that accepted it.

A stored request holds every field that its release had, but not what leaving one out then meant.
"""

from collections.abc import Iterator
from typing import Any

import orjson

Body = dict[str, Any]

# The built-in candidates of /compare in 1.0.0. `auto` has no fit options.
_FIRST_CANDIDATES: dict[str, Body | None] = {
    "pfar": {},
    "par": {"hurst": 0.5},
    "far": {"coefficients": "constant"},
    "auto": None,
    "climatology": {"order": 0, "hurst": 0.5},
}


def as_accepted(operation: str, request: bytes, release: str) -> bytes:
    """The stored request, with its release's defaults written out in today's fields."""
    if release != "1.0.0":
        return request
    body = orjson.loads(request)
    _write_out_first_defaults(operation, body)
    for options in _fit_options(operation, body):
        options.update(bias_correction=False, censor_zeros=False)
    return orjson.dumps(body)


def _write_out_first_defaults(operation: str, body: Body) -> None:
    chooses_a_model = operation in ("simulate", "validate", "multisite_fit")
    if chooses_a_model and body.get("model") is None and body.get("fit") is None:
        body["fit"] = {"order": 1, "transform": {"kind": "auto"}}
    if operation == "multisite_fit":
        body["dependence"] = "step"
    if operation in ("forecast", "compare"):
        body["automatic_rule"] = "1.0"
    if operation == "monte_carlo":
        body["fit"] = body.get("fit") or {}
    if operation == "compare":
        given = body.get("candidates") or dict.fromkeys(_FIRST_CANDIDATES)
        if isinstance(given, dict):
            given = [{"name": name, "fit": options} for name, options in given.items()]
        for candidate in given:
            built_in = _FIRST_CANDIDATES.get(candidate["name"])
            if candidate.get("fit") is None and built_in is not None:
                candidate["fit"] = dict(built_in)
        body["candidates"] = given


def _fit_options(operation: str, body: Body) -> Iterator[Body]:
    """Every object of fit options in a request."""
    if operation == "fit":
        yield body
    for holder in body["candidates"] if operation == "compare" else [body]:
        if holder.get("fit") is not None:
            yield holder["fit"]
