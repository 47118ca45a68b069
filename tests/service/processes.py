"""Real `pfar` processes on loopback."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parents[2]
PATIENCE = 150  # seconds; only a failing test waits this long
TOYS = "tests.service.toy_operations"


def eventually(condition, what, seconds=PATIENCE):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return value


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

    def __init__(self, folder, role="serve", *, catalogue=None, command=None, **settings):
        folder.mkdir(parents=True, exist_ok=True)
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
                [*command, *arguments],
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
