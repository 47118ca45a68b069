"""A program written against release 1.0.0 keeps working."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.processes import ROOT
from tests.service.release.recorded import FOLDER, content, document

RELEASED = document("openapi.json")
CALLS = [*document("jobs.json")["jobs"], *document("models.json")]
_PROSE = {"description", "summary", "title", "example", "examples"}
_LOWER_BOUNDS = {"minimum", "exclusiveMinimum", "minItems", "minLength"}
_UPPER_BOUNDS = {"maximum", "exclusiveMaximum", "maxItems", "maxLength"}


def resolved(node, spec):
    while isinstance(node, dict) and "$ref" in node:
        node = spec["components"]["schemas"][node["$ref"].rsplit("/", 1)[1]]
    return node


def losses(old, new, spec, where, *, sent):
    """What `old` promised and `new` does not. A client has `sent` it, or else receives it."""
    old, new = resolved(old, RELEASED), resolved(new, spec)
    if isinstance(old, list):  # parameters, or alternatives
        for item in old:
            if all(any(losses(item, other, spec, where, sent=sent)) for other in new):
                yield f"{where}: {item} is gone"
    elif not isinstance(old, dict):
        if old != new:
            yield f"{where}: {old} is now {new}"
    elif sent and "anyOf" in new and "anyOf" not in old:
        kept = {key: value for key, value in old.items() if key != "default"}
        yield from losses([kept], new["anyOf"], spec, where, sent=sent)
    else:
        yield from _object_losses(old, new, spec, where, sent)


def _object_losses(old, new, spec, where, sent):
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
                value, new[key], spec, f"{where}/{key}", sent=sent and key != "responses"
            )


def test_no_route_field_or_choice_is_gone(client):
    spec = client.get("/openapi.json").json()
    assert list(losses(RELEASED["paths"], spec["paths"], spec, "", sent=True)) == []


@pytest.mark.parametrize(
    ("schema", "field"), [("FitResponse", "aic"), ("SeriesIn", "first_season"), ("Job", "status")]
)
def test_a_lost_field_would_be_noticed(schema, field):
    spec = document("openapi.json")
    del spec["components"]["schemas"][schema]["properties"][field]
    assert any(losses(RELEASED["paths"], spec["paths"], spec, "", sent=True))


def test_no_error_or_warning_code_is_gone():
    sources = [file for top in ("pfar_engine", "service") for file in ROOT.glob(f"{top}/**/*.py")]
    quoted = set(re.findall(r'"([a-z-]+)"', "".join(file.read_text() for file in sources)))
    assert set((FOLDER / "codes.txt").read_text().split()) - quoted == set()


def test_a_client_generated_from_the_old_document_parses_todays_replies(
    client, tmp_path, monkeypatch
):
    (tmp_path / "openapi.json").write_bytes(content("openapi.json"))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = ["--meta", "none", "--config", "config.json", "--output-path", "old_client"]
    generator = Path(sys.executable).with_name("openapi-python-client")
    subprocess.run(
        [generator, "generate", "--path", "openapi.json", *options], cwd=tmp_path, check=True
    )
    monkeypatch.syspath_prepend(tmp_path)
    models = importlib.import_module("old_client.models")

    def assert_parses(path, status, reply):
        assert reply.status_code == status, reply.text
        described = RELEASED["paths"][path]["post"]["responses"][str(status)]["content"]
        name = described["application/json"]["schema"]["$ref"].rsplit("/", 1)[1]
        assert getattr(models, name).from_dict(reply.json()).to_dict().keys() == reply.json().keys()

    for call in CALLS:
        assert_parses(call["path"], 200, client.post(call["path"], json=call["request"]))
    assert_parses("/fit/jobs", 202, client.post("/fit/jobs", json=CALLS[0]["request"]))
    file = {"file": (ROOT / "service/examples/delaware.csv").read_bytes()}
    for path in ("/series", "/fit/file"):
        assert_parses(path, 200, client.post(path, files=file))
