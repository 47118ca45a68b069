"""Starts processes from a fork server that has the kernels loaded, so each costs milliseconds.

`multiprocessing` reaches its server through a socket in the temporary folder. It replaces a server
that has died, but not one whose socket a cleaner has removed, and has no public way to do so.
"""

import multiprocessing
import os
import shutil
import tempfile
import threading
from multiprocessing import forkserver, util
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any

from service.jobs.computing import serve_tasks
from service.logs import fields, logger

_CONTEXT = multiprocessing.get_context("forkserver")
_starting = threading.Lock()


def start_process(catalogue: str) -> tuple[BaseProcess, Connection]:
    """One that serves tasks, and the pipe to it. Raises OSError or EOFError."""
    ours, theirs = _CONTEXT.Pipe()
    with theirs, _starting:
        _CONTEXT.set_forkserver_preload([serve_tasks.__module__, catalogue, "service.jobs.preload"])
        _retire_unreachable_server()
        _provide_folder()
        process = _CONTEXT.Process(target=serve_tasks, args=(theirs, catalogue))
        process.start()
    return process, ours


def _retire_unreachable_server() -> None:
    server: Any = forkserver._forkserver
    socket = server._forkserver_address
    if socket is None or os.path.exists(socket):
        return
    logger.warning("replacing the fork server, whose socket is gone", extra=fields(socket=socket))
    # It ends after the last of its processes, which may be in the middle of a chunk.
    os.close(server._forkserver_alive_fd)
    threading.Thread(target=os.waitpid, args=(server._forkserver_pid, 0), daemon=True).start()
    server._forkserver_address = server._forkserver_alive_fd = server._forkserver_pid = None


def _provide_folder() -> None:
    settings = multiprocessing.current_process()._config  # type: ignore[attr-defined]
    if not os.path.isdir(settings.get("tempdir") or ""):
        tempfile.tempdir = None  # look again: the temporary folder itself may have gone
        folder = settings["tempdir"] = tempfile.mkdtemp(prefix="pymp-")
        util.Finalize(None, shutil.rmtree, (folder, True), exitpriority=-100)
