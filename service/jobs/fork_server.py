"""Starts processes from a fork server that has the kernels loaded, so each costs milliseconds.

`multiprocessing` has such a server, but reaches it through a socket in the temporary folder, and
has no public way to recover when a cleaner removes that. This one needs no file.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from service.jobs import preload
from service.logs import logger

# Ctrl-C is for the node, which then ends us, and importing takes seconds.
_FRESH_SERVER = f"""
import signal, socket, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
_, node, catalogue, *sys.path = sys.argv
from {preload.__name__} import serve_forks
serve_forks(socket.socket(fileno=int(node)), catalogue)
"""
_UNKNOWN_STATUS = 255  # the server died first, so nobody saw how the process ended

_starting = threading.Lock()
_servers: dict[str, socket.socket] = {}  # by catalogue


class Process:
    """A child of the fork server, which reports its ID and then its exit status on `line`."""

    def __init__(self, line: Connection) -> None:
        self._line, self._lock = line, threading.Lock()
        self._status: int | None = None
        started: int | OSError = line.recv()
        if isinstance(started, OSError):
            raise started
        self._pid = started

    def status(self, wait_seconds: float = 0) -> int | None:
        """None while it runs, and negative for a signal."""
        with self._lock:
            if self._status is None and self._line.poll(wait_seconds):
                try:
                    self._status = self._line.recv()
                except (EOFError, OSError):
                    self._status = _UNKNOWN_STATUS
                self._line.close()
            return self._status

    def kill(self) -> None:
        if self.status() is None:  # or the ID might be another process's by now
            with suppress(ProcessLookupError):
                os.kill(self._pid, signal.SIGKILL)


def fork_from_here(catalogue: str, *unwanted: socket.socket) -> None:
    """Make the server a copy of this process, which saves loading everything a second time.

    Call it before any thread starts or any database is opened. The copy closes `unwanted`.
    """
    ours, theirs = socket.socketpair()
    with theirs:
        if (pid := os.fork()) == 0:
            for each in (ours, *unwanted):
                each.close()
            preload.run_and_exit(lambda: preload.serve_forks(theirs, catalogue))
    _adopt(catalogue, ours, lambda: os.waitpid(pid, 0))


def start_process(catalogue: str) -> tuple[Process, Connection]:
    """One that serves tasks, and the pipe to it. Raises OSError or EOFError."""
    pipe, their_pipe = Pipe()
    line, their_line = Pipe()
    with their_pipe, their_line, _starting:
        ends = [their_pipe.fileno(), their_line.fileno()]
        try:
            socket.send_fds(_servers.get(catalogue) or _start_server(catalogue), [b"+"], ends)
        except ConnectionError:
            logger.warning("replacing the fork server, which has ended")
            _servers.pop(catalogue).close()
            socket.send_fds(_start_server(catalogue), [b"+"], ends)
    return Process(line), pipe


def _start_server(catalogue: str) -> socket.socket:
    """In a new interpreter, since a process with threads cannot safely fork."""
    ours, theirs = socket.socketpair()
    with theirs:
        server = subprocess.Popen(
            [sys.executable, "-P", "-c", _FRESH_SERVER, str(theirs.fileno()), catalogue, *sys.path],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
        )
    _adopt(catalogue, ours, server.wait)
    return ours


def _adopt(catalogue: str, server: socket.socket, reap: Callable[[], object]) -> None:
    _servers[catalogue] = server
    threading.Thread(target=reap, name="pfar-fork-server", daemon=True).start()
