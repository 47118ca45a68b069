"""SQLite or PostgreSQL behind one interface: connections, locks and the clock."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from service.jobs.changes import current_change
from service.jobs.sqlite_file import SqliteFile
from service.settings import Settings

_BUSY_SECONDS = 30  # that a writer waits for SQLite's lock
_LOCK = int.from_bytes(b"pfar")  # our PostgreSQL advisory lock
_READ_ONLY = "25006"  # PostgreSQL's SQLSTATE

# Without these, a server that vanishes holds a caller for a quarter of an hour.
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "15000",
    "keepalives_idle": "5",
    "keepalives_interval": "5",
    "keepalives_count": "2",
}


class Database:
    def __init__(self, settings: Settings) -> None:
        self.file: SqliteFile | None = None
        if settings.database_url is None:
            self.file = SqliteFile(settings.data_dir)
            self._url = sa.URL.create("sqlite", database=str(self.file.path))
        else:
            url = sa.make_url(settings.database_url.get_secret_value())
            query = {**_POSTGRESQL_TIMEOUTS, **url.query}
            self._url = url.set(drivername="postgresql+psycopg", query=query)
        self.is_sqlite = self.file is not None
        self.engine = self.new_engine()
        self._sqlite_writer = threading.Lock()

    def named_url(self) -> str:
        """For DBOS, which takes a missing name for "None". libpq has its own rule, so ask it."""
        url = self._url
        if not url.database:
            with self.engine.connect() as connection:
                url = url.set(database=connection.scalar(sa.select(sa.func.current_database())))
        return url.render_as_string(hide_password=False)

    def new_engine(self, *, durable: bool = True) -> sa.Engine:
        """Unless `durable`, a power cut may undo its latest transactions."""
        engine = sa.create_engine(
            self._url,
            pool_size=5,
            max_overflow=5,
            pool_timeout=5,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,  # users' data stays out of the log
        )
        set_up = partial(_set_up_sqlite, durable) if self.is_sqlite else _set_up_postgresql
        sa.event.listen(engine, "connect", set_up)
        sa.event.listen(engine, "handle_error", _leave_read_only_server)
        return engine

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[sa.Connection]:
        """A transaction. With `alone`, no other such transaction overlaps it, on any node."""
        with self._turn_to_write(), self.engine.begin() as connection:
            if self.is_sqlite:
                # The driver would begin only at the first write, leaving earlier reads outside.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif alone:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
            yield connection
            if change := current_change.get():
                change.begin_commit()

    @contextmanager
    def _turn_to_write(self) -> Iterator[None]:
        """SQLite's own writers wait by sleeping, each on a connection that a reader could use."""
        if not self.is_sqlite:
            yield
            return
        if not self._sqlite_writer.acquire(timeout=_BUSY_SECONDS):
            raise sa.exc.TimeoutError("database is locked")
        try:
            yield
        finally:
            self._sqlite_writer.release()

    def room(self) -> int | None:
        """The bytes that can still be stored. PostgreSQL does not tell."""
        if self.file is None:
            return None
        with self.engine.connect() as connection:
            return self.file.room(connection)

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """One that has `on_conflict_do_update`."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def now(self) -> sa.ColumnElement[float]:
        """By the database's clock, since those of the nodes may disagree."""
        if self.is_sqlite:
            return sa.literal(time.time())
        return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)


@sa.event.listens_for(sa.Engine, "do_connect")  # on every engine, so on those that DBOS makes too
def _prepare_no_statements(
    dialect: sa.Dialect, _: object, __: object, options: dict[str, Any]
) -> None:
    """Through PgBouncer, the next transaction may be on a connection that does not have them."""
    if dialect.driver == "psycopg":
        options["prepare_threshold"] = None


def _set_up_sqlite(durable: bool, connection: Any, _: object) -> None:
    # DBOS sets the first three only on an engine that it made itself, and relies on them.
    connection.isolation_level = "IMMEDIATE"
    connection.execute(f"PRAGMA busy_timeout = {1_000 * _BUSY_SECONDS}")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
    connection.execute("PRAGMA secure_delete = OFF")  # some builds overwrite every freed page


def _set_up_postgresql(connection: Any, _: object) -> None:
    # Likewise. A node that vanishes inside a transaction must not keep its locks.
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.commit()


def _leave_read_only_server(context: sa.engine.ExceptionContext) -> None:
    """A failover can leave the pool on a standby. As a disconnection, we and DBOS retry it."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True
