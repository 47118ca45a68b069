"""The DBOS queue, as any node sees it. A task is a job's preparation, or one of its chunks."""

from typing import NamedTuple, Self

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from service.jobs.database import Database
from service.jobs.records import JobRecord

# These four are stored with every task. DBOS runs only the tasks of its own version, so a new
# value would strand every job from before an upgrade.
APPLICATION = "pfar"
APPLICATION_VERSION = "1"
QUEUE = "pfar_tasks"
WORKFLOW = "pfar_task"

POLL_SECONDS = 0.05
_LAST_PRIORITY = 2**31 - 1
_BATCH = 500


class TaskId(NamedTuple):
    """DBOS runs each ID once, so a task that is queued again counts why in its ID."""

    job_id: str
    chunk: int
    faults: int = 0  # times that it ended in an error of the queue's own
    delays: int = 0  # times that it was put back
    restarts: int = 0  # times that its job had been restarted; after one more, it does nothing

    @classmethod
    def parse(cls, text: str) -> Self:
        job_id, *numbers = text.split(":")
        return cls(job_id, *map(int, numbers))

    def __str__(self) -> str:
        if self.restarts:
            return ":".join(map(str, self))
        again = f":{self.faults}:{self.delays}" if self.faults or self.delays else ""
        return f"{self.job_id}:{self.chunk}{again}"

    def after_fault(self) -> Self:
        return self._replace(faults=self.faults + 1)

    def after_delay(self) -> Self:
        return self._replace(delays=self.delays + 1)


class TaskQueue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            application_name=APPLICATION,
            serializer=DBOSPortableJSONSerializer(),
            lazy=True,
            retry_connection_errors=False,  # or a call would block for as long as an outage lasts
        )

    def enqueue(
        self, connection: sa.Connection, job: JobRecord, task: TaskId, delay_seconds: float = 0
    ) -> None:
        """It does nothing if the queue has this ID already."""
        # Least work first: a task ranks by how much its job will have had once it is done. So a
        # small job passes a large one, and large ones share the workers.
        seconds = job.estimated_seconds * max(task.chunk + 1, 1) / job.chunks
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            "queue_name": QUEUE,
            "app_version": APPLICATION_VERSION,
            "workflow_id": str(task),
            "priority": min(1 + int(seconds), _LAST_PRIORITY),
        }
        if delay_seconds > 0:
            options["delay_seconds"] = delay_seconds
        self._client.enqueue_in_transaction(connection, options, job.id, task.chunk)

    def withdraw(self, job_id: str) -> None:
        """Drop a job's waiting tasks. One that is missed finds its job ended, and does nothing."""
        waiting = self._client.list_workflows(
            workflow_id_prefix=f"{job_id}:",
            status=["ENQUEUED", "DELAYED"],
            load_input=False,
            load_output=False,
        )
        if waiting:
            self._client.cancel_workflows([task.workflow_id for task in waiting])

    def set_tasks_per_node(self, tasks: int) -> None:
        """DBOS keeps one figure for all nodes."""
        queue = self._client.retrieve_queue(QUEUE)
        if queue is None or queue.worker_concurrency != tasks:
            self._client.register_queue(
                QUEUE, worker_concurrency=tasks, polling_interval_sec=POLL_SECONDS
            )

    def taken(self) -> dict[str, str]:
        """The node that holds each task."""
        running = self._client.list_workflows(
            status="PENDING", name=WORKFLOW, load_input=False, load_output=False
        )
        return {task.workflow_id: task.executor_id for task in running if task.executor_id}

    def give_back(self, tasks: list[str]) -> None:
        self._client.resume_workflows(tasks, queue_name=QUEUE)

    def faulted(self) -> list[str]:
        """The tasks that ended in an error which DBOS does not retry, such as a disk's."""
        return self._ids("ERROR")

    def fatal(self) -> list[str]:
        """The tasks under which too many nodes have died."""
        return self._ids("MAX_RECOVERY_ATTEMPTS_EXCEEDED")

    def forget(self, tasks: list[str]) -> None:
        if tasks:
            self._client.delete_workflows(tasks)

    def forget_finished(self) -> None:
        while tasks := self._ids("SUCCESS", "CANCELLED"):
            self.forget(tasks)
            if len(tasks) < _BATCH:
                return

    def _ids(self, *statuses: str) -> list[str]:
        tasks = self._client.list_workflows(
            status=list(statuses), name=WORKFLOW, limit=_BATCH, load_input=False, load_output=False
        )
        return [task.workflow_id for task in tasks]
