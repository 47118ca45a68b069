"""Schemathesis sends valid and invalid requests to a real server, and holds it to its document."""

import subprocess
import sys
from pathlib import Path

from service.operations.catalogue import OPERATIONS
from tests.service.processes import clean_environment


def test_the_service_keeps_to_its_document(start_node, tmp_path):
    # Low limits keep each request that it makes up short.
    node = start_node(max_immediate_seconds=1, max_job_seconds=10, max_wait_seconds=0.05).ready()
    done = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"),
            *("--config-file", Path(__file__).with_name("schemathesis.toml")),
            *("run", f"{node.url}/openapi.json"),
        ],
        cwd=tmp_path,
        env=clean_environment() | {"no_proxy": "127.0.0.1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert '"level": "error"' not in node.log_text()
    # It got past validation for every operation, and did not only collect refusals.
    answered = {line["route"] for line in node.logged("request") if line["status"] in (200, 202)}
    paths = [operation.path for operation in OPERATIONS]
    assert [path for path in paths if not {path, f"{path}/jobs"} & answered] == []
