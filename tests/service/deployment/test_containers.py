"""What can be checked of the container files without a Docker engine."""

import json
import re
import subprocess
import sys

import yaml

from service.limits import Limits
from service.settings import Settings
from tests.service.processes import ROOT

COMPOSE_FILE = ROOT / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_compose_file_follows_the_compose_specification():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, COMPOSE_FILE], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_only_the_api_is_published():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_no_secret_has_a_default():
    secrets = [
        value
        for service in SERVICES.values()
        for name, value in service["environment"].items()
        if "PASSWORD" in name or "KEYS" in name
    ]
    assert len(secrets) == 4
    assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", value) for value in secrets)


def test_every_setting_that_the_files_use_exists():
    used = set(re.findall(r"PFAR_(\w+)", COMPOSE_FILE.read_text() + DOCKERFILE))
    assert {name.lower() for name in used} <= {*Settings.model_fields, *Limits.model_fields}


def test_the_image_keeps_its_jobs_on_a_volume_that_any_user_can_write_to():
    (folder,) = re.findall(r"PFAR_DATA_DIR=(\S+)", DOCKERFILE)
    (volumes,) = re.findall(r"^VOLUME (.+)$", DOCKERFILE, re.MULTILINE)
    assert json.loads(volumes) == [folder, "/tmp"]
    assert f"-m 1777 {folder}" in DOCKERFILE


def test_the_image_is_given_what_it_copies_and_does_not_run_as_root():
    copies = re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    sources = {source for line in copies for source in line.split()}
    admitted = re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    assert sources == set(admitted)
    assert all((ROOT / source).exists() for source in sources)
    assert re.findall(r"^USER (.+)$", DOCKERFILE, re.MULTILINE) == ["10001"]
