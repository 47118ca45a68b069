"""A program written against any release keeps working."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.processes import ROOT
from tests.service.release.record import public_interface, quoted_words
from tests.service.release.recorded import RELEASES, content, document, folder

_PROSE = {"description", "summary", "title", "example", "examples"}
_LOWER_BOUNDS = {"minimum", "exclusiveMinimum", "minItems", "minLength"}
_UPPER_BOUNDS = {"maximum", "exclusiveMaximum", "maxItems", "maxLength"}


def resolved(node, spec):
    while isinstance(node, dict) and "$ref" in node:
        node = spec["components"]["schemas"][node["$ref"].rsplit("/", 1)[1]]
    return node


def losses(old, new, specs, where, *, sent):
    """What `old` promised and `new` does not. A client has `sent` it, or else receives it."""
    old, new = resolved(old, specs[0]), resolved(new, specs[1])
    if isinstance(old, list):  # parameters, or alternatives
        for item in old:
            if all(any(losses(item, other, specs, where, sent=sent)) for other in new):
                yield f"{where}: {item} is gone"
    elif not isinstance(old, dict):
        if old != new:
            yield f"{where}: {old} is now {new}"
    elif sent and "anyOf" in new and "anyOf" not in old:
        kept = {key: value for key, value in old.items() if key != "default"}
        yield from losses([kept], new["anyOf"], specs, where, sent=sent)
    else:
        yield from _object_losses(old, new, specs, where, sent)


def _object_losses(old, new, specs, where, sent):
    names_fields = where.endswith("/properties")
    if not names_fields and isinstance(old.get("required", new.get("required")), list):
        before, now = set(old.get("required", [])), set(new.get("required", []))
        if changed := (now - before if sent else before - now):
            yield f"{where}: whether {changed} is required has changed"
    for key, value in old.items():
        if not names_fields and (key in _PROSE or (key == "required" and value is not True)):
            continue
        if not names_fields and key in _LOWER_BOUNDS | _UPPER_BOUNDS:
            if (new.get(key, value) - value) * (1 if key in _LOWER_BOUNDS else -1) > 0:
                yield f"{where}: {key} is tighter"
        elif key not in new:
            yield f"{where}/{key} is gone"
        else:
            yield from losses(
                value, new[key], specs, f"{where}/{key}", sent=sent and key != "responses"
            )


def lost_from(release, spec):
    released = document(release, "openapi.json")
    return list(losses(released["paths"], spec["paths"], (released, spec), "", sent=True))


@pytest.mark.parametrize("release", RELEASES)
def test_no_route_field_or_choice_is_gone(client, release):
    assert lost_from(release, client.get("/openapi.json").json()) == []


@pytest.mark.parametrize(
    ("schema", "field"), [("FitResponse", "aic"), ("SeriesIn", "first_season"), ("Job", "status")]
)
def test_a_lost_field_would_be_noticed(schema, field):
    spec = document("1.0.0", "openapi.json")
    del spec["components"]["schemas"][schema]["properties"][field]
    assert lost_from("1.0.0", spec)


@pytest.mark.parametrize("release", RELEASES)
def test_no_error_or_warning_code_is_gone(release):
    assert set((folder(release) / "codes.txt").read_text().split()) - quoted_words() == set()


@pytest.mark.parametrize(("name", "released"), document("1.1.0", "interface.json").items())
def test_a_public_name_keeps_its_parameters_and_attributes(name, released):
    today = public_interface()[name]
    assert set(released["attributes"]) <= set(today["attributes"])
    positional = [each for each in released["parameters"] if each[1].startswith("POSITIONAL")]
    assert today["parameters"][: len(positional)] == positional
    assert {each[0] for each in released["parameters"]} <= {each[0] for each in today["parameters"]}


@pytest.mark.parametrize("release", RELEASES)
def test_a_client_generated_from_the_old_document_parses_todays_replies(
    client, tmp_path, monkeypatch, release
):
    released, package = document(release, "openapi.json"), f"client_{release.replace('.', '_')}"
    calls = [*document(release, "jobs.json")["jobs"], *document(release, "models.json")]
    (tmp_path / "openapi.json").write_bytes(content(release, "openapi.json"))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = ["--meta", "none", "--config", "config.json", "--output-path", package]
    generator = Path(sys.executable).with_name("openapi-python-client")
    subprocess.run(
        [generator, "generate", "--path", "openapi.json", *options], cwd=tmp_path, check=True
    )
    monkeypatch.syspath_prepend(tmp_path)
    models = importlib.import_module(f"{package}.models")

    def assert_parses(path, status, reply):
        assert reply.status_code == status, reply.text
        described = released["paths"][path]["post"]["responses"][str(status)]["content"]
        name = described["application/json"]["schema"]["$ref"].rsplit("/", 1)[1]
        assert getattr(models, name).from_dict(reply.json()).to_dict().keys() == reply.json().keys()

    for call in calls:
        assert_parses(call["path"], 200, client.post(call["path"], json=call["request"]))
    assert_parses("/fit/jobs", 202, client.post("/fit/jobs", json=calls[0]["request"]))
    file = {"file": (ROOT / "service/examples/delaware.csv").read_bytes()}
    for path in ("/series", "/fit/file"):
        assert_parses(path, 200, client.post(path, files=file))
