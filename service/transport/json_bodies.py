"""From the bytes of a JSON body to a validated request. Call it on a thread."""

import codecs
import math
from typing import TypeVar

import numpy as np
import orjson
import pydantic_core
from pydantic import BaseModel, ValidationError

from pfar_engine import PfarError
from service.limits import Limits
from service.problems import ProblemError
from service.transport.field_errors import Path, invalid_fields, pointer_to

Model = TypeVar("Model", bound=BaseModel)

_NOT_PUNCTUATION = bytes(set(range(256)) - set(b'"[]{},:'))
_BLOCK = 2**20


def parse_json(model: type[Model], body: bytes, limits: Limits) -> Model:
    """Raises ProblemError or PfarError for anything but a valid `model`."""
    body = body.removeprefix(codecs.BOM_UTF8)  # Windows tools write one
    _check_shape(body, limits)
    try:
        # Pydantic's parser takes NaN and 1e999; this one is strict.
        orjson.loads(body)
    except orjson.JSONDecodeError as error:
        raise _not_json(body, error) from None
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_input=False)
        raise invalid_fields(errors, orjson.loads(body), model) from None


def _check_shape(body: bytes, limits: Limits) -> None:
    """Judge a body by its punctuation, since parsing can take 50 times its size in memory."""
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    punctuation = np.frombuffer(body.translate(None, _NOT_PUNCTUATION), np.uint8)
    in_string, depth, values, structures = False, 0, 1, 0
    for start in range(0, punctuation.size, _BLOCK):
        block = punctuation[start : start + _BLOCK]
        quoted = np.logical_xor.accumulate(block == ord('"')) ^ in_string
        in_string = bool(quoted[-1])
        marks = block[~quoted]
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        steps = (opens.view(np.int8) - closes.view(np.int8))[opens | closes]
        deepest = depth + int(np.cumsum(steps).max(initial=0))
        depth += int(steps.sum())
        values += int(np.count_nonzero(marks == ord(",")))
        structures += int(np.count_nonzero(opens | (marks == ord(":"))))
        limits.require("max_json_depth", deepest, "The nesting of the body")
        limits.require("max_json_values", values, "The count of values read so far")
        limits.require(
            "max_json_structures", structures, "The count of lists, objects and fields read so far"
        )


def _not_json(body: bytes, error: orjson.JSONDecodeError) -> Exception:
    try:
        path = _first_not_finite(pydantic_core.from_json(body, allow_inf_nan=True))
    except ValueError:
        path = None
    if path is not None:
        pointer = pointer_to(path)
        return PfarError(
            "not-finite",
            f"{pointer or 'The body'} is NaN, infinite or too large for a 64-bit float. "
            "Give a finite number; in a series, write a missing value as null.",
            pointer,
        )
    return ProblemError(
        400,
        "invalid-json",
        f"The body is not JSON: {error.msg}, at line {error.lineno}, column {error.colno}. "
        "Send one JSON object in UTF-8; /docs has an example for this route.",
    )


def _first_not_finite(node: object) -> Path | None:
    if isinstance(node, float):
        return None if math.isfinite(node) else ()
    if isinstance(node, int):
        return None if node.bit_length() <= 1024 else ()
    if isinstance(node, list | dict):
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            if (rest := _first_not_finite(child)) is not None:
                return (step, *rest)
    return None
