"""A node as a container may run it: an unknown user, no home, and a read-only root."""

import subprocess
import sys
from pathlib import Path

import pytest

from service.jobs.sqlite_file import SqliteFile
from tests.service.calls import result_of, submit
from tests.service.processes import ROOT

BODY = {"model": {"phi": [0.6, 0.8], "hurst": 0.7}, "n": 24, "seed": 1}

# In namespaces of its own, where only the current folder, the node's, stays writable.
CONFINE = """set -e
mount --bind "$PWD" "$PWD"
mount --bind "$CODE" "$CODE"
mount -o remount,bind,ro "$CODE"
mount -o remount,bind,ro /
export TMPDIR="$PWD"
unset HOME USER LOGNAME XDG_CACHE_HOME XDG_DATA_HOME
cd /
exec unshare --map-user=54321 --map-group=54321 "$0" "$@"
"""
CONFINED = ["env", f"CODE={ROOT}", "unshare", "--map-root-user", "--mount", "sh", "-c", CONFINE]


def test_it_starts_from_a_read_only_cache_and_runs_a_job(client, start_node, tmp_path):
    trial = f"import os; assert os.getuid() == 54321 and not os.access({str(ROOT)!r}, os.W_OK)"
    if subprocess.run([*CONFINED, sys.executable, "-c", trial], cwd=tmp_path).returncode:
        pytest.skip("needs user namespaces")
    node = start_node(under=CONFINED).ready()  # `client` has warmed the cache
    result = result_of(node.http, submit(node.http, "/simulate", BODY))
    assert result.content == client.post("/simulate", json=BODY).content
    assert '"level": "error"' not in node.log_text()
    assert not list(tmp_path.rglob("*.nbc")), "it compiled again"


def test_a_folder_that_cannot_hold_jobs_is_explained(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file/data", Path("~no-such-user/pfar")):
        with pytest.raises(RuntimeError, match="Set PFAR_DATA_DIR"):
            SqliteFile(folder).create()
