"""The life of a `pfar serve` or `pfar worker` process, from its settings to its exit."""

import asyncio
import contextlib
import gc
import os
import resource
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from types import FrameType
from typing import NoReturn

import uvicorn
from pydantic import ValidationError

from service.app import create_app
from service.jobs.fork_server import fork_from_here
from service.jobs.system import JobSystem
from service.limits import Limits
from service.logs import configure_logging, fields, logger
from service.operations.kernels import load_kernels
from service.operations.loading import load_catalogue
from service.settings import Settings
from service.transport.access import is_loopback

_DRAIN_SECONDS = 2  # for requests under way
_EXIT_SECONDS = 6  # for everything, even if the database hangs
_OPEN_FILES = 16_384


def serve(host: str, port: int, *, catalogue: str) -> NoReturn:
    settings, limits = _read_environment()
    if not (is_loopback(host) or settings.api_keys or settings.allow_unauthenticated):
        sys.exit(
            f"Serving on {host or 'every address'} with no keys would let anyone who can reach it "
            "use it. Set PFAR_API_KEYS, or set PFAR_ALLOW_UNAUTHENTICATED=true if something else "
            "guards it."
        )
    listener = _bind(host, port)  # first, so that a taken port is known before any compiling
    with _process(settings, catalogue, listener):
        app = create_app(settings, limits, catalogue=catalogue)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            lifespan="on",
            timeout_keep_alive=75,  # longer than a proxy's, or it reuses a closing connection
            timeout_graceful_shutdown=_DRAIN_SECONDS,
        )
        # A computing thread gives way to the event loop this often; the default is 5 ms.
        sys.setswitchinterval(0.001)
        server = _Server(config, app.state.jobs)
        # Not `asyncio.run`, which would wait for abandoned computations.
        asyncio.new_event_loop().run_until_complete(server.serve([listener]))
        _exit(0 if server.started else 1)


def work(*, catalogue: str) -> NoReturn:
    settings, _ = _read_environment()
    if settings.workers == 0:
        sys.exit("PFAR_WORKERS is 0, so this worker would do nothing. Raise it, or unset it.")
    with _process(settings, catalogue):
        jobs = JobSystem(settings, catalogue)
        jobs.start()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: _begin_closing(jobs))
        while not jobs.closing:
            time.sleep(0.1)
        jobs.stop()
        _exit(0)


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, jobs: JobSystem) -> None:
        super().__init__(config)
        self._jobs = jobs

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            host, port = sockets[0].getsockname()[:2]
            url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
            logger.info("listening", extra=fields(url=url, docs=f"{url}/docs"))

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self.should_exit = True
        _begin_closing(self._jobs)


def _read_environment() -> tuple[Settings, Limits]:
    try:
        return Settings(), Limits()
    except ValidationError as error:
        sys.exit(
            "\n".join(
                f"PFAR_{str(each['loc'][0]).upper()}: {each['msg'].removeprefix('Value error, ')}."
                for each in error.errors()
            )
        )


def _bind(host: str, port: int) -> socket.socket:
    """Bound but not listening, so that callers are refused, not kept waiting, during start-up."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    # asyncio turns off Nagle's 40 ms delay only if the protocol is named.
    listener = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        sys.exit(f"Cannot listen on {host}:{port}: {error.strerror}. Change --host or --port.")
    return listener


@contextlib.contextmanager
def _process(settings: Settings, catalogue: str, *sockets: socket.socket) -> Iterator[None]:
    configure_logging(settings.log_level, settings.secrets())
    _allow_more_files()
    # Until a node is running it has nothing to tidy, and compiling can take a minute.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: _exit(0))
    try:
        logger.info("loading the numerical kernels; the first start compiles them")
        load_kernels()
        load_catalogue(catalogue)
        gc.freeze()  # all that is loaded stays, so the collector need not search it again
        if settings.workers:
            fork_from_here(catalogue, *sockets)
        yield
    except SystemExit:  # uvicorn has logged the cause
        _exit(1)
    except Exception:
        logger.exception("could not start")
        _exit(1)


def _allow_more_files() -> None:
    """Each waiting client takes one, and a common default is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < _OPEN_FILES:
        wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(_OPEN_FILES, hard)
        with contextlib.suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _begin_closing(jobs: JobSystem) -> None:
    if not jobs.closing:
        jobs.closing = True
        threading.Timer(_EXIT_SECONDS, _exit, [0]).start()


def _exit(status: int) -> NoReturn:
    """Without waiting for threads: one may be deep in a computation, or in DBOS's retries."""
    sys.stderr.flush()
    os._exit(status)
