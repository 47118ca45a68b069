"""The DBOS queue, as any node sees it. A task is a job's preparation, or one of its chunks."""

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

_POLL_SECONDS = 0.05
_LAST_PRIORITY = 2**31 - 1
_BATCH = 500


def task_id(job_id: str, chunk: int) -> str:
    return f"{job_id}:{chunk}"


class TaskQueue:
    def __init__(self, database: Database) -> None:
        self._client = DBOSClient(
            system_database_engine=database.engine,
            application_name=APPLICATION,
            serializer=DBOSPortableJSONSerializer(),
            lazy=True,
            retry_connection_errors=False,  # or a call would block for as long as an outage lasts
        )

    def enqueue(self, connection: sa.Connection, job: JobRecord, chunk: int) -> None:
        # Least work first: a task ranks by how much its job will have had once it is done. So a
        # small job passes a large one, and large ones share the workers.
        seconds = job.estimated_seconds * max(chunk + 1, 1) / job.chunks
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            "queue_name": QUEUE,
            "app_version": APPLICATION_VERSION,
            "workflow_id": task_id(job.id, chunk),
            "priority": min(1 + int(seconds), _LAST_PRIORITY),
        }
        self._client.enqueue_in_transaction(connection, options, job.id, chunk)

    def withdraw(self, job_id: str) -> None:
        """Drop a job's waiting tasks. One that is missed finds its job ended, and does nothing."""
        waiting = self._client.list_workflows(
            workflow_id_prefix=f"{job_id}:", status="ENQUEUED", load_input=False, load_output=False
        )
        if waiting:
            self._client.cancel_workflows([task.workflow_id for task in waiting])

    def set_tasks_per_node(self, tasks: int) -> None:
        """DBOS keeps one figure for all nodes."""
        queue = self._client.retrieve_queue(QUEUE)
        if queue is None or queue.worker_concurrency != tasks:
            self._client.register_queue(
                QUEUE, worker_concurrency=tasks, polling_interval_sec=_POLL_SECONDS
            )

    def taken(self) -> dict[str, str]:
        """The node that holds each task."""
        running = self._client.list_workflows(
            status="PENDING", name=WORKFLOW, load_input=False, load_output=False
        )
        return {task.workflow_id: task.executor_id for task in running if task.executor_id}

    def give_back(self, tasks: list[str]) -> None:
        self._client.resume_workflows(tasks, queue_name=QUEUE)

    def abandoned(self) -> dict[str, str]:
        """The tasks that DBOS will not run again, though they did not end well; and their jobs."""
        tasks = self._ids("ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED")
        return {task: task.partition(":")[0] for task in tasks}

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
