"""What goes into the job store and what comes out."""

from dataclasses import dataclass
from enum import StrEnum

from service.operations.declaration import Plan
from service.problems import Problem, ProblemError

PREPARED = -1  # the index of the part that `prepare` makes; chunks count from 0


class JobStatus(StrEnum):
    """The words of OGC API Processes."""

    ACCEPTED = "accepted"
    RUNNING = "running"
    SUCCESSFUL = "successful"
    FAILED = "failed"
    DISMISSED = "dismissed"


LIVE = (JobStatus.ACCEPTED, JobStatus.RUNNING)


@dataclass(frozen=True)
class Submission:
    owner: str
    operation: str
    request: bytes  # validated, so it holds its seed
    plan: Plan
    idempotency_key: str | None
    body_hash: str


@dataclass(frozen=True)
class JobRecord:
    """A row of `pfar_jobs`. Times are seconds since 1970."""

    number: int
    id: str
    owner: str
    operation: str
    status: JobStatus
    idempotency_key: str | None
    body_hash: str
    pfar_version: str  # the release that accepted it, then after a space each that restarted it
    estimated_seconds: float
    chunks: int
    chunks_done: int
    retention_seconds: float
    created: float
    started: float | None
    finished: float | None
    expires: float | None
    error: str | None
    joins: bool  # if so, the last of `chunks` is the operation's `finish`, and is the result
    chunk_share: float  # how much is done of a chunk that is not yet stored
    stalled_since: float | None  # when the database began to refuse its parts
    stalled_until: float | None  # when it is tried again

    @property
    def accepted_by(self) -> str:
        return self.pfar_version.split()[0]

    @property
    def release(self) -> str:
        """The release whose rule it follows."""
        return self.pfar_version.split()[-1]

    @property
    def restarts(self) -> int:
        return self.pfar_version.count(" ")

    @property
    def joining_chunk(self) -> int | None:
        return self.chunks - 1 if self.joins else None

    @property
    def percent_done(self) -> int:
        if self.chunks_done == self.chunks:
            return 100
        return min(99, int(100 * (self.chunks_done + self.chunk_share) / self.chunks))

    @property
    def is_live(self) -> bool:
        return self.status in LIVE

    @property
    def problem(self) -> Problem | None:
        return None if self.error is None else Problem.model_validate_json(self.error)


@dataclass(frozen=True)
class Census:
    live: dict[str, int]  # by status
    ended: dict[tuple[str, str], int]  # by operation and status, since the database was made
    workers: int
    stalled: int
    longest_wait_seconds: float  # of the jobs that no worker has taken up
    room_bytes: int | None


def job_not_found() -> ProblemError:
    return ProblemError(
        404,
        "job-not-found",
        "There is no such job: it may have expired or been deleted. GET /jobs lists yours.",
    )
