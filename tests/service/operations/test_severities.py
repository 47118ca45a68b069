"""Replies tell routine notes from real warnings, in every format."""

import io

import h5netcdf

from pfar_engine import Notice
from pfar_engine.warning_codes import WARNING_CODES
from service.operations.declaration import NETCDF
from service.transport.note_headers import note_headers
from tests.service.operations.bodies import MODEL, answer, river

BOUNDED = {"model": MODEL | {"nonnegative": True}, "n": 48, "lower_bound": -0.5, "seed": 1}


def severities(warnings):
    return {each["code"]: each["severity"] for each in warnings}


def test_json_headers_and_netcdf_agree(client):
    expected = {"lower-bound-applied": "note", "negative-values": "warning"}
    assert severities(answer(client, "/simulate", BOUNDED)["warnings"]) == expected
    reply = client.post("/simulate", json=BOUNDED, headers={"Accept": NETCDF})
    assert reply.headers["PFAR-Warnings"] == "lower-bound-applied,negative-values"
    assert reply.headers["PFAR-Notes"] == "lower-bound-applied"
    with h5netcdf.File(io.BytesIO(reply.content), "r") as file:
        codes = [line.partition(":")[0] for line in file.attrs["warnings"].splitlines()]
        assert dict(zip(codes, file.attrs["warning_severities"].split(), strict=True)) == expected


def test_a_code_that_is_also_a_warning_is_not_among_the_notes():
    both = [Notice("layout-assumed", "", "note"), Notice("layout-assumed", "")]
    assert note_headers({"warnings": both}) == {"PFAR-Warnings": "layout-assumed"}


def test_a_comparison_repeats_its_candidates_severities(client):
    body = {"series": river(), "candidates": {"plain": {"method": "subseries"}}}
    reply = answer(client, "/compare", body)
    assert severities(reply["warnings"]) == severities(reply["candidates"][0]["warnings"])
    assert severities(reply["warnings"])["biased-estimator"] == "warning"


def test_the_document_lists_the_codes_and_leaves_the_set_open(client):
    schema = client.get("/openapi.json").json()["components"]["schemas"]["ResultWarning"]
    code = schema["properties"]["code"]
    assert (code["type"], "enum" in code) == ("string", False)
    assert code["x-extensible-enum"] == list(WARNING_CODES)
    assert "`aggregated` (note): The readings" in code["description"]
    assert "severity" in schema["required"]
