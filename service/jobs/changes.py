"""Keeps a transaction from committing after its caller was told that it had failed.

A thread that waits for the database cannot be stopped, so it may go on long after its request.
"""

import threading
from contextvars import ContextVar


class GivenUpError(Exception):
    pass


class Change:
    """The first of `begin_commit` and `give_up` decides."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._is_given_up = False
        self.may_be_stored = False

    def begin_commit(self) -> None:
        with self._lock:
            if self._is_given_up:
                raise GivenUpError
            self.may_be_stored = True

    def give_up(self) -> None:
        with self._lock:
            self._is_given_up = True


current_change: ContextVar[Change | None] = ContextVar("current_change", default=None)
