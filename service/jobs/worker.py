"""The part of a node that takes tasks from the queue. DBOS allows one in a process."""

import threading
from collections.abc import Callable
from contextvars import Context

from dbos import DBOS, DBOSPortableJSONSerializer

from service.jobs.membership import Membership
from service.jobs.outages import cause_of, is_outage
from service.jobs.pool import Pool
from service.jobs.store import JobStore
from service.jobs.sweeping import mend_tasks, reclaim_space
from service.jobs.task_queue import APPLICATION, APPLICATION_VERSION, QUEUE, WORKFLOW, TaskId
from service.jobs.task_runner import NodeStopping, TaskRunner
from service.jobs.waking import Waker
from service.logs import fields, logger
from service.settings import Settings

_SWEEP_SECONDS = 3
_NODE_DEATHS = 20  # under one task, before its job is failed


class Worker:
    def __init__(self, store: JobStore, settings: Settings, catalogue: str) -> None:
        self._store = store
        self._workers = settings.workers
        self._membership = Membership(store, settings.workers, settings.node_timeout_seconds)
        # Its own, so that polling clients cannot starve DBOS. If a power cut undoes what DBOS last
        # wrote, a task runs again and finds its chunk stored.
        self._engine = store.database.new_engine(durable=False)
        self._waker = Waker(self._engine)
        self._stopping = threading.Event()
        self._queue_closed = threading.Event()
        self._pool = Pool(settings.workers, catalogue)
        self._runner = TaskRunner(store, self._pool, settings.stall_timeout_seconds, self._stopping)

    @property
    def fault(self) -> str | None:
        """Why this node can run no job."""
        return None if self._pool.usable else next(iter(self._pool.faults), None)

    def start(self) -> None:
        """May be called again if it raises."""
        self._membership.join()
        try:
            self._launch()
        except BaseException:
            DBOS.destroy(destroy_registry=True)  # it takes a failed launch for a finished one
            raise
        membership = self._membership
        self._repeat(
            lambda: membership.tend(self._runner.running, self._pool.usable),
            membership.interval_seconds,
        )
        self._repeat(lambda: mend_tasks(self._store), _SWEEP_SECONDS)
        self._repeat(lambda: reclaim_space(self._store), _SWEEP_SECONDS)
        about = fields(node=self._membership.node_id, workers=self._workers)
        logger.info("taking jobs", extra=about)

    def stop(self) -> None:
        """Unfinished chunks are dropped, and run again on the next node to look."""
        self._stopping.set()
        self._pool.close()
        DBOS.destroy(destroy_registry=True)
        self._queue_closed.set()
        _attempt(self._membership.leave)
        self._engine.dispose()

    def _launch(self) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": self._membership.node_id,
                "system_database_url": self._store.database.named_url(),
                "system_database_engine": self._engine,
                "serializer": DBOSPortableJSONSerializer(),  # the default is pickle
                "run_migrations": False,
                "use_listen_notify": False,
                "notification_listener_polling_interval_sec": 0.25,  # stopping waits for it
                "log_level": "WARNING",
            }
        )

        # It has no DBOS step, whose record would be one more write: a task may run twice anyway.
        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=_NODE_DEATHS)
        def task(job_id: str, chunk: int) -> None:
            name = TaskId.parse(DBOS.workflow_id or f"{job_id}:{chunk}")
            try:
                with self._waker.task():
                    Context().run(self._runner.run, name)  # or DBOS would refuse it a client
            except NodeStopping:
                self._queue_closed.wait()  # or DBOS would fill the place with another task
                raise

        DBOS.listen_queues([QUEUE])
        DBOS.launch()

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        def loop() -> None:
            while not self._stopping.is_set():
                _attempt(chore)
                self._stopping.wait(seconds)

        threading.Thread(target=loop, name="pfar-upkeep", daemon=True).start()


def _attempt(chore: Callable[[], None]) -> None:
    try:
        chore()
    except Exception as error:
        if is_outage(error):
            logger.warning("the database is unavailable", extra=fields(cause=cause_of(error)))
        else:
            logger.exception("upkeep failed")
