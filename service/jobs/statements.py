"""The statements that every job runs. Built once, since building one costs more than running it."""

import sqlalchemy as sa

from service.jobs.records import LIVE, JobStatus
from service.jobs.tables import jobs, parts, requests

# An UPDATE or INSERT takes its values from the parameters that are named after columns.
_JOB, _CHUNK = sa.bindparam("job", type_=sa.Text), sa.bindparam("index", type_=sa.Integer)
_NOW = sa.bindparam("now", type_=sa.Double)

IS_LIVE = sa.or_(*(jobs.c.status == status.value for status in LIVE))
_THE_LIVE_JOB = sa.and_(jobs.c.id == _JOB, IS_LIVE)
_THE_PART = sa.and_(parts.c.job_id == _JOB, parts.c.chunk == _CHUNK)

COUNT_LIVE = sa.select(sa.func.count()).where(IS_LIVE)
ADD_JOB = jobs.insert().returning(jobs)
ADD_REQUEST = requests.insert()
ADD_PART = parts.insert()
REMOVE_PARTS = parts.delete().where(parts.c.job_id == _JOB)

READ_REQUEST = sa.select(requests.c.content).where(requests.c.job_id == _JOB)
READ_PART = sa.select(parts.c.content).where(_THE_PART)

LIVE_JOB_WITHOUT_PART = sa.select(jobs).where(_THE_LIVE_JOB, ~sa.exists().where(_THE_PART))
FIND_PART = sa.select(parts.c.chunk).where(_THE_PART)
LOCK_LIVE_JOB = sa.select(jobs).where(_THE_LIVE_JOB).with_for_update()

UPDATE_JOB = jobs.update().where(jobs.c.id == _JOB)
START_JOB = UPDATE_JOB.where(jobs.c.status == JobStatus.ACCEPTED.value).values(
    status=JobStatus.RUNNING.value, started=_NOW
)
ADVANCE_CHUNK = (
    jobs.update()
    .where(_THE_LIVE_JOB, jobs.c.chunk_share < sa.bindparam("share"))
    .values(chunk_share=sa.bindparam("share"))
)
END_JOB = (
    jobs.update()
    .where(_THE_LIVE_JOB)
    .values(finished=_NOW, expires=_NOW + jobs.c.retention_seconds)
    .returning(jobs)
)
COUNT_OUTCOME = sa.text(
    "INSERT INTO pfar_outcomes (operation, status, jobs) VALUES (:operation, :status, 1) "
    "ON CONFLICT (operation, status) DO UPDATE SET jobs = pfar_outcomes.jobs + 1"
)
