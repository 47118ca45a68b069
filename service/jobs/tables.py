"""Our tables as they are now. A change here needs a migration; docs/jobs.md describes them."""

import sqlalchemy as sa

metadata = sa.MetaData()

jobs = sa.Table(
    "pfar_jobs",
    metadata,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("operation", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("body_hash", sa.Text, nullable=False),
    sa.Column("pfar_version", sa.Text, nullable=False),
    sa.Column("estimated_seconds", sa.Double, nullable=False),
    sa.Column("chunks", sa.Integer, nullable=False),
    sa.Column("chunks_done", sa.Integer, nullable=False),
    sa.Column("retention_seconds", sa.Double, nullable=False),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("started", sa.Double),
    sa.Column("finished", sa.Double),
    sa.Column("expires", sa.Double),
    sa.Column("error", sa.Text),
    sa.Column("joins", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Column("chunk_share", sa.Double, nullable=False, server_default="0"),
    sa.Column("stalled_since", sa.Double),
    sa.Column("stalled_until", sa.Double),
    sa.Index("pfar_jobs_by_id", "id", unique=True),
    sa.Index("pfar_jobs_by_key", "owner", "idempotency_key", unique=True),
    sa.Index("pfar_jobs_by_owner", "owner", "number"),
    sa.Index("pfar_jobs_by_status", "status"),
    sa.Index("pfar_jobs_by_expiry", "expires"),
)

# Apart from the job's row, which is rewritten for every chunk.
requests = sa.Table(
    "pfar_requests",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

parts = sa.Table(
    "pfar_parts",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("chunk", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# Counts that outlast the jobs themselves, for the metrics.
outcomes = sa.Table(
    "pfar_outcomes",
    metadata,
    sa.Column("operation", sa.Text, primary_key=True),
    sa.Column("status", sa.Text, primary_key=True),
    sa.Column("jobs", sa.BigInteger, nullable=False),
)

nodes = sa.Table(
    "pfar_nodes",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("workers", sa.Integer, nullable=False),
    sa.Column("alive_until", sa.Double, nullable=False),
)
