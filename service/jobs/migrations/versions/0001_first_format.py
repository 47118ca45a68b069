"""The first format."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "pfar_jobs",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        *(
            sa.Column(name, sa.Text, nullable=False)
            for name in ("id", "owner", "operation", "status", "body_hash", "pfar_version")
        ),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("chunks", "chunks_done")),
        *(
            sa.Column(name, sa.Double, nullable=False)
            for name in ("estimated_seconds", "retention_seconds", "created")
        ),
        *(sa.Column(name, sa.Double) for name in ("started", "finished", "expires")),
        *(sa.Column(name, sa.Text) for name in ("idempotency_key", "error")),
    )
    op.create_index("pfar_jobs_by_id", "pfar_jobs", ["id"], unique=True)
    op.create_index("pfar_jobs_by_key", "pfar_jobs", ["owner", "idempotency_key"], unique=True)
    op.create_index("pfar_jobs_by_owner", "pfar_jobs", ["owner", "number"])
    op.create_index("pfar_jobs_by_status", "pfar_jobs", ["status"])
    op.create_index("pfar_jobs_by_expiry", "pfar_jobs", ["expires"])
    op.create_table(
        "pfar_requests",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "pfar_parts",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("chunk", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "pfar_outcomes",
        sa.Column("operation", sa.Text, primary_key=True),
        sa.Column("status", sa.Text, primary_key=True),
        sa.Column("jobs", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "pfar_nodes",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("workers", sa.Integer, nullable=False),
        sa.Column("alive_until", sa.Double, nullable=False),
    )
