"""The OpenAPI document, from which clients are generated."""

import json
import re

import pytest
from typer.testing import CliRunner

from service.commands.main import commands
from service.operations.catalogue import OPERATIONS
from service.operations.loading import CATALOGUE
from tests.service.processes import ROOT


@pytest.fixture(scope="module")
def spec(client):
    return client.get("/openapi.json").json()


def routes(spec):
    return [
        (f"{method.upper()} {path}", route)
        for path, methods in spec["paths"].items()
        for method, route in methods.items()
    ]


def rounded(text):
    """Examples hold computed numbers, whose last digits depend on the processor."""
    return json.loads(text, parse_float=lambda number: float(f"{float(number):.9g}"))


def test_the_committed_document_is_current():
    printed = CliRunner().invoke(commands, ["openapi"], obj=CATALOGUE).stdout
    committed = (ROOT / "openapi/openapi.json").read_text()
    assert rounded(printed) == rounded(committed), "run `make openapi`"


def test_operation_ids_are_chosen_and_unique(spec):
    names = [route["operationId"] for _, route in routes(spec)]
    assert len(set(names)) == len(names)
    # FastAPI's own end in the method, and change when a function is renamed.
    assert [name for name in names if name.endswith(("_get", "_post", "_delete"))] == []


def test_every_field_and_parameter_has_a_description(spec):
    undescribed = [
        f"{name}.{field}"
        for name, schema in spec["components"]["schemas"].items()
        for field, about in schema.get("properties", {}).items()
        if not about.get("description")
    ]
    undescribed += [
        f"{name} {parameter['name']}"
        for name, route in routes(spec)
        for parameter in route.get("parameters", [])
        if not parameter.get("description")
    ]
    assert undescribed == []


def test_every_route_has_one_success_and_typed_errors(spec):
    typed = {"application/problem+json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for name, route in routes(spec):
        errors = [reply for status, reply in route["responses"].items() if int(status) >= 400]
        assert len(route["responses"]) - len(errors) == 1, name
        assert all(reply["content"] == typed for reply in errors), name


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.name)
def test_an_operation_has_its_example_and_its_result_type_on_each_route(spec, operation):
    paths = [operation.path] + [f"{operation.path}/jobs"] * operation.has_job_route
    for path in paths:
        body = spec["paths"][path]["post"]["requestBody"]["content"]["application/json"]
        assert body["example"] == operation.example()
    if operation.has_job_route:
        result = spec["paths"][f"{operation.path}/jobs/{{id}}/result"]["get"]["responses"]["200"]
        assert result == spec["paths"][operation.path]["post"]["responses"]["200"]


def test_the_docs_page_needs_no_other_host(client):
    page = client.get("/docs").text
    assert "://" not in page
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) == 3
    assert all(client.get(asset).status_code == 200 for asset in assets)
