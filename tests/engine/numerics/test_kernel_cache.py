"""Real processes, on an installation that holds the engine's numerics and two tiny kernels."""

import os
import pty
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pfar_engine import numerics

HEADER = "from pfar_engine.numerics.arrays import kernel\n"
INNER = HEADER + "@kernel\ndef factor():\n    return {}\n"
OUTER = (
    HEADER
    + "from pfar_engine.inner import factor\n@kernel\ndef scaled(x):\n    return x * factor()\n"
)
SCRIPT = "from pfar_engine.outer import scaled; print(scaled(2), len(scaled.stats.cache_hits))"
COMPILED, LOADED = "6 0", "6 1"
UNTESTED = "import numba; numba.__version__ = '0.999.0'; "
# Root could otherwise write to a read-only folder.
UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []


class Installation:
    def __init__(self, root):
        self.root, self.package = root, root / "pfar_engine"
        source, skipped = Path(numerics.__file__).parent, shutil.ignore_patterns("__pycache__")
        shutil.copytree(source, self.package / "numerics", ignore=skipped)
        (self.package / "__init__.py").touch()
        (self.package / "inner.py").write_text(INNER.format(3))
        (self.package / "outer.py").write_text(OUTER)
        self.nowhere = self.package / "outer.py" / "folder"  # nobody can make this, not even root

    def run(self, stderr=subprocess.PIPE, first="", **environment):
        given = {"HOME": self.nowhere, "TMPDIR": self.root} | environment
        done = subprocess.run(
            [*UNPRIVILEGED, sys.executable, "-B", "-c", first + SCRIPT], cwd=self.root,
            stdout=subprocess.PIPE,
            stderr=stderr, env={name: str(value) for name, value in given.items()}, text=True,
            check=True,
        )  # fmt: skip
        assert not done.stderr
        return done.stdout.strip()

    def stored(self):
        return list(self.root.rglob("*.nbc"))


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


def test_with_no_home_a_private_temporary_folder_is_used_unless_others_can_write_to_it(installed):
    (installed.package / "__pycache__").touch()
    assert [installed.run(), installed.run()] == [COMPILED, LOADED]
    (stored,) = installed.stored()
    assert stored.parents[1].name == f"pfar-kernels-{os.getuid()}"
    stored.parents[1].chmod(0o777)
    assert installed.run() == COMPILED  # now there is no cache at all


def test_a_warm_cache_is_read_where_it_cannot_be_written(installed):
    cache = installed.root / "cache"
    installed.run(NUMBA_CACHE_DIR=cache)
    (stored,) = installed.stored()
    stored.parent.chmod(0o555)
    assert installed.run(NUMBA_CACHE_DIR=cache) == LOADED
    (installed.package / "inner.py").write_text(INNER.format(5))
    assert [installed.run(NUMBA_CACHE_DIR=cache) for _ in range(2)] == ["10 0", "10 1"]
    assert len(installed.stored()) == 2


def test_a_damaged_file_or_a_change_to_a_called_kernel_compiles_again(installed):
    installed.run()
    (stored,) = installed.stored()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert installed.run() == COMPILED
    (installed.package / "inner.py").write_text(INNER.format(5))
    assert installed.run() == "10 0"


def test_a_terminal_is_told_of_compiling_and_not_of_loading(installed):
    screen, terminal = pty.openpty()
    try:
        assert [installed.run(terminal), installed.run(terminal)] == [COMPILED, LOADED]
        assert os.read(screen, 4096).count(b"compiling") == 1
    finally:
        os.close(screen)
        os.close(terminal)


def test_an_untested_numba_caches_and_sees_a_change_to_a_called_kernel(installed):
    for private in ("linking.py", "kernel_cache.py"):
        (installed.package / "numerics" / private).unlink()
    (installed.package / "__pycache__").touch()  # as in an installation that is read-only
    assert [installed.run(first=UNTESTED) for _ in range(2)] == [COMPILED, LOADED]
    (installed.package / "inner.py").write_text(INNER.format(5))
    assert installed.run(first=UNTESTED) == "10 0"


def test_an_untested_numba_runs_with_nowhere_to_cache(installed):
    (installed.root / f"pfar-kernels-{os.getuid()}").touch()
    assert installed.run(first=UNTESTED) == COMPILED
    assert installed.stored() == []
