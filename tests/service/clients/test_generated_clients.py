"""The examples in docs/clients.md, run as they stand against a real server."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.processes import ROOT, clean_environment

PAGE = (ROOT / "docs/clients.md").read_text()
PATHS_IN_EACH_RESULT = "50"


def example(language, server):
    (code,) = re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)
    return code.replace("http://127.0.0.1:8000", server.url)


def documented_command(start):
    (line,) = re.findall(rf"^    ({start} .*)$", PAGE, re.MULTILINE)
    return shlex.split(line)


def need(*programs):
    if missing := [program for program in programs if shutil.which(program) is None]:
        pytest.skip(f"needs {', '.join(missing)}")


@pytest.fixture
def run(tmp_path, server):
    """Runs a command in a folder that holds the live service's document."""
    (tmp_path / "openapi").mkdir()
    (tmp_path / "openapi/openapi.json").write_bytes(server.http.get("/openapi.json").content)
    environment = clean_environment()
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    environment["no_proxy"] = f"127.0.0.1,{environment.get('no_proxy', '')}"

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    return run


def test_curl(run, server):
    need("curl", "jq")
    assert run("sh", "-ec", example("sh", server)) == PATHS_IN_EACH_RESULT


def test_python(run, server):
    run(*documented_command("openapi-python-client"), "--fail-on-warning")
    assert run(sys.executable, "-c", example("python", server)) == PATHS_IN_EACH_RESULT


def test_typescript(run, server, tmp_path):
    need("node", "npm")
    shutil.copy(Path(__file__).with_name("package.json"), tmp_path)
    run("npm", "install", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
    run(*documented_command("npx"))
    (tmp_path / "example.ts").write_text(example("ts", server))
    run("npx", "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "example.ts")
    assert run("node", "example.js") == PATHS_IN_EACH_RESULT


def test_r(run, server):
    need("Rscript")
    if run("Rscript", "-e", 'cat(requireNamespace("httr2", quietly = TRUE))') != "TRUE":
        pytest.skip("needs the R package httr2")
    assert run("Rscript", "-e", example("r", server).replace("\n\n", "\n")) == PATHS_IN_EACH_RESULT
