"""Schemathesis on each format besides JSON, which its own run never asks for."""

import copy

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, example, given, settings
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_headers_conformance,
    status_code_conformance,
)

from benchmarks.samples import OFFERS, sample_body
from service.operations.declaration import JSON
from tests.service.conftest import in_process

CHECKS = [status_code_conformance, content_type_conformance, response_headers_conformance]


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    low = {"max_simulated_values": 200_000, "max_paths": 200, "max_horizon": 60}
    low |= {"max_hindcast_years": 3}
    with in_process(tmp_path_factory.mktemp("formats"), limits=low) as http:
        yield http


def with_plain_fields_only(spec, operation):
    """A made-up series or model is nearly always refused, and would never reach a renderer."""
    spec = copy.deepcopy(spec)
    content = spec["paths"][operation.path]["post"]["requestBody"]["content"][JSON]
    fields = spec["components"]["schemas"][content["schema"]["$ref"].split("/")[-1]]["properties"]
    plain = {name: about for name, about in fields.items() if "$ref" not in str(about)}
    content["schema"] = {"type": "object", "properties": plain, "additionalProperties": False}
    return schemathesis.openapi.from_dict(spec)[operation.path]["POST"]


@pytest.mark.parametrize(
    ("operation", "media_type"),
    [pytest.param(each, kind, id=f"{each.name} {kind}") for each, kind in OFFERS if kind != JSON],
)
def test_a_format_keeps_to_the_document(http, operation, media_type):
    route = with_plain_fields_only(http.app.openapi(), operation)
    given_types = []

    @settings(
        max_examples=8,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(route.as_strategy())
    @example(route.Case(body={}, media_type=JSON))
    def fuzz(case):
        # One field at a time, since several odd values together are seldom all valid.
        change = dict(sorted(case.body.items())[len(given_types) % max(len(case.body), 1) :][:1])
        body = sample_body(operation) | change
        reply = http.post(operation.path, json=body, headers={"Accept": media_type})
        assert reply.status_code in (200, 422), reply.text
        case.validate_response(reply, checks=CHECKS)
        given_types.append(reply.headers["Content-Type"].split(";")[0])

    fuzz()
    assert set(given_types) - {"application/problem+json"} == {media_type}
