"""A multipart body to a validated form, and a form's place in the OpenAPI document."""

from typing import Any, TypeVar

from pydantic import ValidationError
from starlette.datastructures import UploadFile
from starlette.requests import Request

from pfar_engine import PfarError
from pfar_engine.files.wording import listed, quoted
from service.operations.schemas.files import FileForm
from service.problems import ProblemError
from service.transport.field_errors import invalid_fields, pointer_to

Form = TypeVar("Form", bound=FileForm)

_MEDIA_TYPE = "multipart/form-data"
_MOST_PARTS = 50


async def read_form(request: Request, model: type[Form]) -> Form:
    """FastAPI's own parsing would pass over a repeated field, and not name a misspelt one's kin."""
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != _MEDIA_TYPE:
        raise ProblemError(
            415,
            "unsupported-media-type",
            f"This route takes {_MEDIA_TYPE}. With curl, send -F file=@flow.csv.",
        )
    if request.query_params:
        raise PfarError(
            "invalid-request",
            f"Options go in the form, not in the URL. Send {listed(list(request.query_params))} "
            "as form fields: with curl, -F name=value.",
        )
    given: dict[str, str | bytes] = {}
    async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS) as parts:
        for name, part in parts.multi_items():
            if name in given:
                message = f"The form has {quoted(name)} twice. Send it once."
                raise PfarError("invalid-request", message, pointer_to([name]))
            if isinstance(part, UploadFile):
                given[name] = await part.read()
            elif name == "file":
                message = "`file` is text, not an attached file. With curl, send -F file=@flow.csv."
                raise PfarError("invalid-request", message, "/file")
            elif part.strip():  # a browser sends the fields that were left blank
                given[name] = part
    try:
        return model.model_validate(given)
    except ValidationError as error:
        errors = error.errors(include_url=False, include_input=False)
        raise invalid_fields(errors, given, model) from None


def form_documentation(model: type[FileForm]) -> dict[str, Any]:
    """For a route's `openapi_extra`."""
    schema = model.model_json_schema()
    del schema["title"]  # so that generated clients name the form after its operation
    for field in schema["properties"].values():
        if "anyOf" in field:  # a form has no null: a field is sent or left out
            field.update(field.pop("anyOf")[0])
            del field["default"]
    return {"requestBody": {"required": True, "content": {_MEDIA_TYPE: {"schema": schema}}}}
