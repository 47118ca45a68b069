"""SQLite or PostgreSQL behind one interface: connections, locks, the clock and migrations."""

import fcntl
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.util import CommandError
from dbos import DBOS
from sqlalchemy.dialects import postgresql, sqlite

from service.logs import fields, logger
from service.settings import Settings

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


def is_outage(error: BaseException) -> bool:
    """Whether the same call may work later: the server is down, locked, full or out of reach."""
    if isinstance(error, sa.exc.DBAPIError) and error.connection_invalidated:
        return True
    return isinstance(error, sa.exc.OperationalError | sa.exc.TimeoutError)


def cause_of(error: BaseException) -> str:
    """The driver's words, without SQLAlchemy's statement."""
    return str(getattr(error, "orig", error))


class Database:
    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.database_url is None
        self._file = settings.data_dir.expanduser().absolute() / "jobs.sqlite"
        if settings.database_url is None:
            self._url = sa.URL.create("sqlite", database=str(self._file))
        else:
            url = sa.make_url(settings.database_url.get_secret_value())
            query = {**_POSTGRESQL_TIMEOUTS, **url.query}
            self._url = url.set(drivername="postgresql+psycopg", query=query)
        self.engine = self.new_engine()
        self._has_free_space = False

    @property
    def url(self) -> str:
        return self._url.render_as_string(hide_password=False)

    def new_engine(self) -> sa.Engine:
        engine = sa.create_engine(
            self._url,
            pool_size=5,
            max_overflow=5,
            pool_timeout=5,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,  # users' data stays out of the log
        )
        sa.event.listen(engine, "connect", _set_up_sqlite if self.is_sqlite else _set_up_postgresql)
        sa.event.listen(engine, "handle_error", _leave_read_only_server)
        return engine

    @contextmanager
    def writing(self, *, alone: bool = False) -> Iterator[sa.Connection]:
        """A transaction. With `alone`, no other such transaction overlaps it, on any node."""
        with self.engine.begin() as connection:
            if self.is_sqlite:
                # The driver would begin only at the first write, leaving earlier reads outside.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif alone:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
            yield connection

    def insert(self, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
        """One that has `on_conflict_do_update`."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def now(self) -> sa.ColumnElement[float]:
        """By the database's clock, since those of the nodes may disagree."""
        if self.is_sqlite:
            return sa.literal(time.time())
        return sa.cast(sa.extract("epoch", sa.func.clock_timestamp()), sa.Double)

    def migrate(self) -> None:
        if self.is_sqlite:
            self._create_file()
        # Outside our lock: DBOS has its own, and builds indexes that wait for open transactions.
        DBOS.migrate(self.url)
        config = Config()
        scripts = str(Path(__file__).with_name("migrations"))
        config.set_main_option("script_location", scripts.replace("%", "%%"))
        with self.writing(alone=True) as connection:
            config.attributes["connection"] = connection
            before = _revision(connection)
            try:
                command.upgrade(config, "head")
            except CommandError as error:
                raise RuntimeError(
                    f"The job database has format {before}, which this version of PFAR does not "
                    "know. Upgrade PFAR, or restore the backup from before the last upgrade."
                ) from error
            after = _revision(connection)
        if after != before:
            logger.info("schema migrated", extra=fields(before=before, after=after))

    def release_space(self, *, freed: bool) -> None:
        """SQLite's file shrinks only at a checkpoint. PostgreSQL's autovacuum needs no help."""
        self._has_free_space |= freed
        if self.is_sqlite and self._has_free_space:
            # It locks out writers while it waits for readers, and a backup is one long read.
            # So it gives up soon, and the next call tries again.
            with closing(sqlite3.connect(self._file, timeout=0.2)) as connection:
                busy, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
            self._has_free_space = bool(busy)

    def _create_file(self) -> None:
        self._file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # A change of journal mode fails at once, with no wait, if another node is making it too.
        with self._file.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            with closing(sqlite3.connect(self._file, timeout=30)) as connection:
                connection.execute("PRAGMA auto_vacuum = FULL")  # only works before the first table
                connection.execute("PRAGMA journal_mode = WAL")  # polls do not wait for writes


def _revision(connection: sa.Connection) -> str | None:
    options = {"version_table": "pfar_schema_version"}
    return MigrationContext.configure(connection, opts=options).get_current_revision()


def _set_up_sqlite(connection: Any, _: object) -> None:
    # DBOS sets the first three only on an engine that it made itself, and relies on them.
    connection.isolation_level = "IMMEDIATE"
    connection.execute("PRAGMA busy_timeout = 30000")
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")  # a 202 survives a power cut
    connection.execute("PRAGMA secure_delete = OFF")  # some builds overwrite every freed page


def _set_up_postgresql(connection: Any, _: object) -> None:
    # Likewise. A node that vanishes inside a transaction must not keep its locks.
    connection.execute("SET idle_in_transaction_session_timeout = '60s'")
    connection.commit()


def _leave_read_only_server(context: sa.engine.ExceptionContext) -> None:
    """A failover can leave the pool on a standby. As a disconnection, we and DBOS retry it."""
    if getattr(context.original_exception, "sqlstate", None) == _READ_ONLY:
        context.is_disconnect = True
