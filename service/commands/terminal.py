"""Results go to stdout; warnings, errors and progress go to stderr."""

import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from pfar_engine.numerics.progress import Watcher

_SECONDS_BEFORE_BAR = 1.0
# A heading in someone's file must not be able to drive the terminal.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(text: str) -> None:
    _write(text, sys.stdout)


def say(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    safe = _CONTROLS.sub("?", text).encode(encoding, errors="replace").decode(encoding)
    print(safe, file=stream, flush=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Watcher]:
    """Drawn only on a terminal, and only once the work has lasted a second."""
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar: Any = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task(label, total=1.0)
    timer = threading.Timer(_SECONDS_BEFORE_BAR, bar.start)
    timer.start()
    try:
        yield lambda share: bar.update(task, completed=share)
    finally:
        timer.cancel()
        timer.join()
        if bar.live.is_started:
            bar.stop()
