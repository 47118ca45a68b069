"""Alembic runs this, on the connection that `upgrading.upgrade` has locked."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table="pfar_schema_version"
)
context.run_migrations()
