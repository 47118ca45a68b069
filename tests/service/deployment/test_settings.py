"""A node refuses to start on settings that are wrong or unsafe, and says why."""

import os
import re
import socket

import pytest
from typer.testing import CliRunner

from service.commands.main import commands
from service.limits import Limits
from service.operations.loading import CATALOGUE
from service.settings import Settings
from tests.service.processes import ROOT


@pytest.fixture
def refusal(monkeypatch):
    """What `pfar` says as it declines to start. It gets no further than that, in any case."""
    monkeypatch.setattr(
        "service.commands.serving._process", lambda _: pytest.fail("it would have started")
    )
    for name in [name for name in os.environ if name.startswith("PFAR_")]:
        monkeypatch.delenv(name)

    def run(*arguments, **environment):
        done = CliRunner().invoke(commands, arguments, env=environment, obj=CATALOGUE)
        assert done.exit_code == 1
        return done.output

    return run


@pytest.mark.parametrize("keys", [{}, {"PFAR_API_KEYS": ""}])
def test_another_address_needs_keys_or_an_opt_out(refusal, monkeypatch, keys):
    monkeypatch.setattr(
        "service.commands.serving._bind", lambda *_: pytest.fail("it would have bound")
    )
    said = refusal("serve", "--host", "0.0.0.0", **keys)
    assert "PFAR_API_KEYS" in said
    assert "PFAR_ALLOW_UNAUTHENTICATED=true" in said


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("PFAR_API_KEYS", " , "),
        ("PFAR_API_KEYS", "hunter2 and more"),
        ("PFAR_DATABASE_URL", "mysql://pfar:hunter2@localhost/pfar"),
        ("PFAR_DATABASE_URL", "postgresql://pfar:p@hunter2@localhost/pfar"),
        ("PFAR_DATABASE_URL", "postgresql://pfar:hunter2/pfar"),
        ("PFAR_CORS_ORIGINS", "*"),
        ("PFAR_WORKERS", "-1"),
        ("PFAR_MAX_ORDER", "many"),
    ],
)
def test_a_bad_setting_is_named_and_not_quoted(refusal, name, value):
    said = refusal("serve", "--port", "0", **{name: value})
    assert said.startswith(f"{name}: ")
    assert "hunter2" not in said


def test_a_worker_needs_processes(refusal):
    assert "PFAR_WORKERS is 0" in refusal("worker", PFAR_WORKERS="0")


def test_a_taken_port(refusal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal("serve", "--port", str(taken.getsockname()[1]))


def documented():
    page = (ROOT / "docs/operations.md").read_text()
    rows = re.findall(r"^\| `PFAR_(\w+)` \| (.+?) \| (.+?) \|$", page, re.MULTILINE)
    return {name.lower(): (default, meaning) for name, default, meaning in rows}


def test_the_docs_list_every_setting():
    assert documented().keys() == {*Settings.model_fields, *Limits.model_fields}


def test_the_table_of_limits_is_current():
    actual = {
        name: (f"{field.default:,}", field.description)
        for name, field in Limits.model_fields.items()
    }
    assert {name: documented().get(name) for name in actual} == actual
