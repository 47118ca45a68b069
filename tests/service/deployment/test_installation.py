"""An installed copy serves from outside the checkout. It borrows this environment's libraries."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from service.operations.catalogue import OPERATIONS
from tests.service.calls import result_of, submit
from tests.service.processes import ROOT

PACKAGES = ("pfar_engine", "service")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def files_of(folder):
    return {
        file.relative_to(folder)
        for package in PACKAGES
        for file in (folder / package).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }


@pytest.fixture
def source(tmp_path):
    """The working tree, whether or not it is committed, or a repository at all."""
    source = tmp_path / "source"
    for file in [*files_of(ROOT), *map(Path, ["pyproject.toml", "README.md", ".gitignore"])]:
        (source / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, source / file)
    return source


def as_wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    return next(source.glob("dist/*.whl"))


def as_repository(source):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "All"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


def install(package, site):
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, package)
    return {file: (site / file).read_bytes() for file in [*files_of(site), "bin/pfar"]}


@pytest.mark.usefixtures("client")  # so that the kernels have been compiled
def test_an_installed_copy_serves_and_runs_a_job(source, tmp_path, start_node):
    site = tmp_path / "site"
    from_repository = install(as_repository(source), tmp_path / "other")
    assert install(as_wheel(source), site) == from_repository  # so starting one starts both
    assert files_of(site) == files_of(source)
    for kernel in ROOT.glob("pfar_engine/**/*.nb[ic]"):  # saves a minute of compiling
        shutil.copy(kernel, site / kernel.relative_to(ROOT))

    node = start_node(command=["env", f"PYTHONPATH={site}", site / "bin/pfar"]).ready()
    assert node.http.get("/docs/static/swagger-ui-bundle.js").status_code == 200
    fit = next(operation for operation in OPERATIONS if operation.name == "fit")
    assert (
        result_of(node.http, submit(node.http, "/fit", fit.example())).json()["model"]["hurst"] > 0
    )
