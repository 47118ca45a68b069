"""Alembic runs this, on the connection that `Database.migrate` has locked."""

from alembic import context

context.configure(
    connection=context.config.attributes["connection"], version_table="pfar_schema_version"
)
context.run_migrations()
