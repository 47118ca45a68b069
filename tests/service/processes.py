"""Real `pfar` processes on loopback."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil
import pytest

ROOT = Path(__file__).parents[2]
PATIENCE = 150  # seconds; only a failing test waits this long
TOYS = "tests.service.toy_operations"
SHARED_NODES = {}  # by fixture; tests/conftest.py ends them


def eventually(condition, what, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def installed(program):
    """Its path. The test is skipped without it."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    return path or pytest.skip(f"needs {program}")


@contextlib.contextmanager
def listening(command, port, **options):
    """Another program's server, from when it takes connections on this loopback port."""

    def answers():
        assert process.poll() is None, f"{command[0]} did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            eventually(answers, f"{command[0]} to listen")
            yield
        finally:
            process.terminate()


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def clean_environment(**settings):
    """This process's environment with only the given settings: `workers=1` is PFAR_WORKERS=1."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PFAR_")}
    inherited.pop("PYTHONDONTWRITEBYTECODE", None)  # or each start compiles every library again
    return inherited | {f"PFAR_{name.upper()}": str(value) for name, value in settings.items()}


def pfar_command(catalogue=None):
    arguments = "" if catalogue is None else repr(catalogue)
    code = f"from service.commands.main import main; main({arguments})"
    return [sys.executable, "-c", code]


class Node:
    """A `pfar serve` or `pfar worker`. Use it in a `with`, which ends it and its children."""

    def __init__(self, folder, role="serve", *, catalogue=None, command=None, under=(), **settings):
        """`under` is a command that ends by becoming the node, such as `env`."""
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self._log = folder / f"{role}-{time.monotonic_ns()}.log"
        self._role = role
        self.data_dir = Path(settings.setdefault("data_dir", folder / "data"))
        environment = clean_environment(**{"workers": 1, "threads": 2, **settings})
        if command is None:
            command = pfar_command(catalogue)
            environment["PYTHONPATH"] = str(ROOT)
        arguments = ["serve", "--port", "0"] if role == "serve" else [role]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*under, *command, *arguments],
                env=environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,  # so that a test can signal its group, as a terminal does
            )
        self.url = None
        self.http = None

    def ready(self):
        """Wait until it takes requests or jobs. `url` and `http`, a client, are then set."""
        message = "listening" if self._role == "serve" else "taking jobs"

        def announced():
            assert self.process.poll() is None, self.log_text()
            return self.logged(message)

        line = eventually(announced, f"the line {message!r}")[0]
        if self._role == "serve" and self.http is None:
            self.url = line["url"]
            self.http = httpx.Client(base_url=self.url, timeout=PATIENCE, trust_env=False)
        return self

    def log_text(self):
        return self._log.read_text()

    def logged(self, message):
        whole_lines = self.log_text().split("\n")[:-1]
        lines = [json.loads(line) for line in whole_lines if line.startswith("{")]
        return [line for line in lines if line["message"] == message]

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.http is not None:
            self.http.close()
        if self.process.poll() is None:
            children = self.descendants()
            self.process.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.wait(15)
            self.process.kill()
            for child in children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    child.kill()
        self.process.wait()
