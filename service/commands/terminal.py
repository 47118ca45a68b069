"""Results go to stdout; warnings, errors and progress go to stderr."""

import os
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from pfar_engine import Notice
from pfar_engine.numerics.progress import Watcher

_SECONDS_BEFORE_BAR = 1.0
# A heading in someone's file must not be able to drive the terminal.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_STYLES = {"note": "2", "warning": "1;33"}  # dim; bold yellow


def show(text: str) -> None:
    _write(text, sys.stdout)


def say(text: str) -> None:
    _write(text, sys.stderr)


def tell(notices: Iterable[Notice], about: str = "") -> None:
    """A line for each. On a terminal, warnings stand out and notes recede."""
    for notice in notices:
        line = f"{about}{notice.severity} {notice.code}: {notice.message}"
        _write(line, sys.stderr, _STYLES[notice.severity] if _has_colour(sys.stderr) else "")


def _has_colour(stream: TextIO) -> bool:
    # Windows' own console sets no TERM, and may print the escapes as they are.
    is_able = os.environ.get("TERM", "dumb") != "dumb"
    return is_able and stream.isatty() and not os.environ.get("NO_COLOR")


def _write(text: str, stream: TextIO, style: str = "") -> None:
    encoding = stream.encoding or "utf-8"
    safe = _CONTROLS.sub("?", text).encode(encoding, errors="replace").decode(encoding)
    print(f"\x1b[{style}m{safe}\x1b[0m" if style else safe, file=stream, flush=True)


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
