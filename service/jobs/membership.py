"""Which nodes are alive. Open-source DBOS does not notice when one dies, so its tasks stall."""

import time
import uuid
from collections.abc import Container

import sqlalchemy as sa
from dbos import DBOS

from service.jobs.store import JobStore
from service.jobs.tables import nodes
from service.logs import fields, logger


class Membership:
    """Taking a live node for dead wastes a chunk's work, and does no other harm."""

    def __init__(self, store: JobStore, workers: int, timeout_seconds: float) -> None:
        self.node_id = uuid.uuid4().hex
        self.interval_seconds = min(timeout_seconds / 5, 2)
        self._store = store
        self._database = store.database
        self._workers = workers
        self._timeout_seconds = timeout_seconds
        self._last_beat = time.monotonic()
        self._trusting_until = 0.0
        self._idle_since: dict[str, float] = {}

    def join(self) -> None:
        if self._database.is_sqlite:
            # Any other node here is most likely our killed predecessor, so do not wait for it.
            with self._database.writing() as connection:
                connection.execute(nodes.delete())
        self._beat(self._workers)

    def leave(self) -> None:
        with self._database.writing() as connection:
            connection.execute(nodes.delete().where(nodes.c.id == self.node_id))

    def tend(self, running: Container[str], usable_workers: int) -> None:
        """Say that this node is alive, and requeue the tasks that nobody is running."""
        # Read first: a node beats before it takes a task, so a busy one is in what follows.
        taken = self._store.queue.taken()
        alive = self._beat(usable_workers)
        self._give_back_dropped(
            [task for task, node in taken.items() if node == self.node_id and task not in running]
        )
        if time.monotonic() < self._trusting_until:
            return
        if dead := sorted(set(taken.values()) - alive):
            logger.warning("taking over from dead nodes", extra=fields(nodes=dead))
            DBOS.recover_workflows(dead)

    def _give_back_dropped(self, idle: list[str]) -> None:
        """After an error that it does not retry, such as a full disk, DBOS keeps a task it took."""
        now = time.monotonic()
        self._idle_since = {task: self._idle_since.get(task, now) for task in idle}
        if dropped := [t for t in idle if now - self._idle_since[t] > self._timeout_seconds]:
            logger.warning("requeueing dropped tasks", extra=fields(tasks=dropped))
            self._store.queue.give_back(dropped)
            self._idle_since = {}

    def _beat(self, usable_workers: int) -> set[str]:
        now = self._database.now()
        beat = {"workers": usable_workers, "alive_until": now + self._timeout_seconds}
        with self._database.writing() as connection:
            connection.execute(
                self._database.insert(nodes)
                .values(id=self.node_id, **beat)
                .on_conflict_do_update(index_elements=["id"], set_=beat)
            )
            alive = connection.execute(nodes.select().where(nodes.c.alive_until > now)).all()
            long_dead = nodes.c.alive_until < now - sa.literal(86_400)
            connection.execute(nodes.delete().where(long_dead))

        if time.monotonic() - self._last_beat > self._timeout_seconds / 2:
            # The database was away, so the others could not beat either. Give them time.
            self._trusting_until = time.monotonic() + self._timeout_seconds
        self._last_beat = time.monotonic()

        self._store.queue.set_tasks_per_node(max([self._workers, *(n.workers for n in alive)]))
        return {self.node_id, *(node.id for node in alive)}
