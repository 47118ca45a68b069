"""Brings a database, new or old, to today's format. Any number of nodes may do so at once."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.util import CommandError
from dbos import DBOS

from service.jobs.database import Database
from service.logs import fields, logger

_QUEUE_LOCK = int.from_bytes(b"pfar:q")  # a PostgreSQL advisory lock


def upgrade(database: Database) -> None:
    if database.file is not None:
        database.file.create()
    url = database.named_url()
    with _alone(database):
        DBOS.migrate(url)
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    with database.writing(alone=True) as connection:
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


@contextmanager
def _alone(database: Database) -> Iterator[None]:
    """DBOS's own lock belongs to a session, which PgBouncer shares between nodes."""
    connection = None if database.is_sqlite else _connection_if_any(database)
    if connection is None:
        yield
        return
    with connection:
        # DBOS builds indexes that wait for every open query, so neither wait in one nor, by
        # binding a parameter, leave one open.
        lock = f"SELECT pg_try_advisory_xact_lock({_QUEUE_LOCK})"
        while not connection.exec_driver_sql(lock).scalar_one():
            connection.rollback()
            time.sleep(0.2)
        yield


def _connection_if_any(database: Database) -> sa.Connection | None:
    try:
        return database.engine.connect()
    except sa.exc.OperationalError:
        return None  # DBOS creates a missing database, or meets the same fault and raises it


def _revision(connection: sa.Connection) -> str | None:
    options = {"version_table": "pfar_schema_version"}
    return MigrationContext.configure(connection, opts=options).get_current_revision()
