"""From the bytes of a JSON body to a validated request. Call it on a thread.

Pydantic's parser reads NaN and 1e999, so request models must set `allow_inf_nan=False`.
"""

import codecs
from typing import TypeVar

import numpy as np
import pydantic_core
from pydantic import BaseModel, ValidationError

from pfar_engine.files.json_marks import comma_runs, punctuation
from service.limits import Limits
from service.problems import ProblemError
from service.transport.field_errors import invalid_fields

Model = TypeVar("Model", bound=BaseModel)

_LONG_LIST = 2**20


def parse_json(model: type[Model], body: bytes, limits: Limits) -> Model:
    """Raises ProblemError or PfarError for anything but a valid `model`."""
    body = body.removeprefix(codecs.BOM_UTF8)  # Windows tools write one
    _check_shape(body, limits)
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_input=False)
    if errors[0]["type"] == "json_invalid":
        raise ProblemError(
            400,
            "invalid-json",
            f"The body is not JSON: {errors[0]['ctx']['error']}. Send one JSON object in UTF-8; "
            "/docs has an example for this route.",
        )
    raise invalid_fields(errors, pydantic_core.from_json(body), model)


def _check_shape(body: bytes, limits: Limits) -> None:
    """Judge a body by its punctuation, since parsing can take 50 times its size in memory."""
    depth, values, structures, run = 0, 1, 0, 0
    for marks in punctuation(body):
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        steps = (opens.view(np.int8) - closes.view(np.int8))[opens | closes]
        deepest = depth + int(np.cumsum(steps).max(initial=0))
        depth += int(steps.sum())
        limits.require("max_json_depth", deepest, "The nesting of the body")

        commas = int(np.count_nonzero(marks == ord(",")))
        values += commas
        structures += marks.size - commas - int(np.count_nonzero(closes))
        limits.require("max_json_values", values, "The count of values read so far")
        limits.require(
            "max_json_structures", structures, "The count of lists, objects and fields read so far"
        )

        # Commas in a row are one flat list. Short ones are left to checks that can name the field.
        longest, run = comma_runs(marks, run)
        if longest > _LONG_LIST:
            limits.require("max_series_length", longest + 1, "The length of one list, read so far,")
