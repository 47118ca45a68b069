"""POST /series and POST /fit/file"""

from collections.abc import Callable
from typing import Any

from fastapi import FastAPI
from starlette.requests import Request
from starlette.responses import Response

from pfar_engine import PfarError
from pfar_engine.files import read_file
from service.limits import Limits
from service.operations.declaration import to_json
from service.operations.fit import FIT, FitRequest, FitSettings
from service.operations.schemas.files import (
    FitFileForm,
    FitFileResponse,
    SeriesForm,
    SeriesResponse,
    reading_document,
)
from service.operations.schemas.series import SeriesIn, series_reply
from service.problems import BODY_STATUSES, ProblemError, problem_responses
from service.routes.immediate import require_immediate
from service.transport.forms import Form, form_documentation, read_form
from service.transport.gate import computing_gate, limits_of
from service.transport.json_bodies import parse_json


def add_file_routes(app: FastAPI) -> None:
    _add_route(
        app,
        "/series",
        SeriesForm,
        _read_series,
        operation_id="read_series",
        summary="Read a series from a file",
        description="Reads delimited text, a workbook or an agency's export. Whatever had to be "
        "assumed is in `warnings`. The `series` goes unchanged into every other operation.",
        response_model=SeriesResponse,
    )
    _add_route(
        app,
        "/fit/file",
        FitFileForm,
        _fit_file,
        operation_id="fit_file",
        summary="Read a file and fit a model to it",
        description="POST /series and POST /fit in one call.",
        response_model=FitFileResponse,
    )


def _add_route(
    app: FastAPI,
    path: str,
    form: type[Form],
    work: Callable[[Form, Limits], bytes],
    **documentation: Any,
) -> None:
    async def answer(request: Request) -> Response:
        gate = computing_gate(request)
        with gate.place():
            body = await gate.run_for(
                request, work, await read_form(request, form), limits_of(request)
            )
        return Response(body, media_type="application/json")

    app.add_api_route(
        path,
        answer,
        methods=["POST"],
        tags=["operations"],
        response_description="The result.",
        responses=problem_responses(*BODY_STATUSES),
        openapi_extra=form_documentation(form),
        **documentation,
    )


def _read_series(form: SeriesForm, limits: Limits) -> bytes:
    reading = read_file(form.file, form.read_options(), limits.for_reading())
    sites = reading.sites and [
        {"name": name, "series": series_reply(series)} for name, series in reading.sites.items()
    ]
    return to_json(reading_document(reading) | {"sites": sites, "warnings": reading.warnings})


def _fit_file(form: FitFileForm, limits: Limits) -> bytes:
    settings = _parse_options(form.options, limits)
    reading = read_file(form.file, form.read_options(), limits.for_reading())
    document = reading_document(reading)
    series = SeriesIn.model_validate_json(to_json(document["series"]))
    request = FitRequest.model_construct(series=series, **dict(settings))
    try:
        require_immediate(FIT, FIT.plan(request, limits), limits)
        fitted = FIT.compute(request, FIT.prepare(request), 0)
    except PfarError as error:
        raise _in_form_terms(error) from None
    return to_json(fitted | document | {"warnings": [*reading.warnings, *fitted["warnings"]]})


def _parse_options(text: str, limits: Limits) -> FitSettings:
    try:
        return parse_json(FitSettings, text.encode(errors="replace"), limits)
    except PfarError as error:
        raise _in_form_terms(error) from None
    except ProblemError as error:
        if error.problem.code == "invalid-json":
            message = '`options` is not JSON. Send one object, such as {"order": 2}.'
            raise PfarError("invalid-json", message, "/options") from None
        for field in error.problem.errors:
            field.pointer = f"/options{field.pointer}"
        error.problem.detail = f"In `options`: {error.problem.detail}"
        raise


def _in_form_terms(error: PfarError) -> PfarError:
    """A refusal of POST /fit's body, retold for the form that stands in for it."""
    message = error.message.replace(
        "Send the same body to", "Read the file with POST /series, and send its `series` to"
    )
    if error.pointer is None:
        return PfarError(error.code, message)
    is_data = error.pointer.startswith("/series")
    return PfarError(error.code, message, "/file" if is_data else f"/options{error.pointer}")
