"""A job may join its chunks, report progress within one, and wait for room."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for column in (
        sa.Column("joins", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("chunk_share", sa.Double, nullable=False, server_default="0"),
        sa.Column("stalled_since", sa.Double),
        sa.Column("stalled_until", sa.Double),
    ):
        op.add_column("pfar_jobs", column)
