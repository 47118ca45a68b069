"""Tells a passing fault of the database from a defect."""

import sqlite3

import sqlalchemy as sa


class NoRoomError(Exception):
    """A write was held back, since it would have filled the disk. Its argument has the sizes."""


def is_outage(error: BaseException) -> bool:
    """Whether the same call may work later: the server is down, locked, full or out of reach."""
    if isinstance(error, sa.exc.DBAPIError) and error.connection_invalidated:
        return True
    passing = sa.exc.OperationalError, sa.exc.TimeoutError, sqlite3.OperationalError, NoRoomError
    return isinstance(error, passing)


def cause_of(error: BaseException) -> str:
    """The driver's words, without SQLAlchemy's statement."""
    return str(getattr(error, "orig", error))
