"""Inside the fork server: it loads the kernels once, and forks a pool process for each request.

A request brings two connections to the node: the `pipe` for tasks, and a `line` for the process's
ID and exit status. The server and its processes end when the node's ends close.
"""

import gc
import os
import select
import signal
import socket
import sys
import threading
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from typing import NoReturn

from service.jobs.computing import serve_tasks
from service.operations.kernels import load_kernels
from service.operations.loading import load_catalogue


def serve_forks(node: socket.socket, catalogue: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the node, which then ends us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    load_catalogue(catalogue)
    load_kernels()
    gc.freeze()  # or each process's collector would touch, and so copy, the pages that they share
    woken, waker = socket.socketpair()
    waker.setblocking(False)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    signal.set_wakeup_fd(waker.fileno(), warn_on_full_buffer=False)
    lines: dict[int, Connection] = {}
    while True:
        ready, _, _ = select.select([node, woken], [], [])
        if woken in ready:
            woken.recv(4096)
            _report_endings(lines)
        if node not in ready:
            continue
        request, ends, _, _ = socket.recv_fds(node, 1, 2)
        if not request:
            return
        pipe: Connection = Connection(ends[0])
        line: Connection = Connection(ends[1])
        with pipe:
            try:
                pid = os.fork()
            except OSError as error:
                with line:
                    _tell(line, error)
                continue
            if pid == 0:
                inherited: list[socket.socket | Connection] = [node, woken, waker, *lines.values()]
                run_and_exit(partial(_be_pool_process, pipe, line, catalogue, inherited))
        lines[pid] = line
        _tell(line, pid)


def run_and_exit(main: Callable[[], None]) -> NoReturn:
    """A forked process must never return into its parent's code."""
    status = 1
    try:
        with suppress(ConnectionError):  # the node has gone
            main()
        status = 0
    except BaseException:
        traceback.print_exc()
        sys.stderr.flush()
    finally:
        os._exit(status)


def _be_pool_process(
    pipe: Connection,
    line: Connection,
    catalogue: str,
    inherited: Iterable[socket.socket | Connection],
) -> None:
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for each in inherited:
        each.close()
    threading.Thread(target=_end_with_node, args=(line,), daemon=True).start()
    serve_tasks(pipe, catalogue)


def _end_with_node(line: Connection) -> None:
    line.poll(None)  # the node writes nothing, so this waits for it to close
    os._exit(1)


def _report_endings(lines: dict[int, Connection]) -> None:
    for pid in list(lines):
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            with lines.pop(pid) as line:
                _tell(line, os.waitstatus_to_exitcode(status))


def _tell(line: Connection, news: int | OSError) -> None:
    with suppress(OSError):  # the node may have stopped listening
        line.send(news)
