"""The part of a node that takes tasks from the queue. DBOS allows one in a process."""

import threading
from collections.abc import Callable

from dbos import DBOS, DBOSPortableJSONSerializer

from service.jobs.database import cause_of, is_outage
from service.jobs.membership import Membership
from service.jobs.pool import Pool
from service.jobs.store import JobStore
from service.jobs.sweeping import sweep
from service.jobs.task_queue import APPLICATION, APPLICATION_VERSION, QUEUE, WORKFLOW
from service.jobs.task_runner import NodeStopping, TaskRunner
from service.logs import fields, logger
from service.settings import Settings

_SWEEP_SECONDS = 3
_NODE_DEATHS = 20  # under one task, before its job is failed


class Worker:
    def __init__(self, store: JobStore, settings: Settings, catalogue: str) -> None:
        self._store = store
        self._workers = settings.workers
        self._membership = Membership(store, settings.workers, settings.node_timeout_seconds)
        self._engine = store.database.new_engine()  # so that polling clients cannot starve DBOS
        self._stopping = threading.Event()
        self._queue_closed = threading.Event()
        self._pool = Pool(settings.workers, catalogue)
        self._runner = TaskRunner(store, self._pool, self._stopping)

    def start(self) -> None:
        """May be called again if it raises."""
        self._membership.join()
        try:
            self._launch()
        except BaseException:
            DBOS.destroy(destroy_registry=True)  # it takes a failed launch for a finished one
            raise
        membership = self._membership
        self._repeat(lambda: membership.tend(self._runner.running), membership.interval_seconds)
        self._repeat(lambda: sweep(self._store), _SWEEP_SECONDS)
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
                "system_database_url": self._store.database.url,
                "system_database_engine": self._engine,
                "serializer": DBOSPortableJSONSerializer(),  # the default is pickle
                "run_migrations": False,
                "use_listen_notify": False,
                "notification_listener_polling_interval_sec": 0.25,  # stopping waits for it
                "log_level": "WARNING",
            }
        )

        @DBOS.step(name="run")
        def run(job_id: str, chunk: int) -> None:
            try:
                self._runner.run(job_id, chunk)
            except NodeStopping:
                self._queue_closed.wait()  # or DBOS would fill the place with another task
                raise

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=_NODE_DEATHS)
        def task(job_id: str, chunk: int) -> None:
            run(job_id, chunk)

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
