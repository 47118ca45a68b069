import shutil

import pytest
from typer.testing import CliRunner

from service.commands.main import commands
from service.examples import EXAMPLE_FILE


@pytest.fixture
def pfar(tmp_path, monkeypatch):
    """Runs a command in this process, in a folder that holds delaware.csv and its last 30 years."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("service.commands.interface.signal.signal", lambda *_: None)
    shutil.copy(EXAMPLE_FILE, tmp_path)
    lines = EXAMPLE_FILE.read_text().splitlines(keepends=True)
    (tmp_path / "river.csv").write_text("".join([lines[2], *lines[-360:]]))

    def run(line, *more, status=0):
        done = CliRunner().invoke(commands, [*line.split(), *more], catch_exceptions=False)
        assert done.exit_code == status, done.stdout + done.stderr
        return done

    return run
