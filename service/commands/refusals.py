"""The service's checks on a request, raising the one kind of error that the commands report."""

import json
from functools import cache
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from pfar_engine import PfarError
from service.limits import Limits

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], body: object) -> Model:
    text = json.dumps(body, default=str)
    try:
        return model.model_validate_json(text)
    except ValidationError as error:
        # Late, since it brings the web framework with it.
        from service.transport.field_errors import invalid_fields

        problem = invalid_fields(error.errors(include_url=False), json.loads(text), model).problem
        # The pointer is to the whole body, since the message names each field.
        raise PfarError(problem.code, problem.detail, "") from None


@cache
def limits() -> Limits:
    try:
        return Limits()
    except ValidationError as error:
        faults = (f"PFAR_{str(each['loc'][0]).upper()}: {each['msg']}." for each in error.errors())
        raise PfarError("invalid-option", " ".join(faults)) from None
