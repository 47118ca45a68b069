"""What /metrics reports."""

from collections.abc import Iterator, Mapping

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from service.jobs.records import Census
from service.transport.gate import Gate

_BUCKETS = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)


class Metrics(Collector):
    def __init__(self, gates: Mapping[str, Gate]) -> None:
        self._gates = gates
        self._census: Census | None = None
        self._is_writable = False
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        self.latency = Histogram(
            "pfar_request_duration_seconds",
            "From a request's headers to the last byte of its reply.",
            ["method", "route", "status"],
            buckets=_BUCKETS,
            registry=self._registry,
        )

    def render(self, census: Census | None, is_writable: bool) -> bytes:
        """`census` is None while the database is down."""
        self._census, self._is_writable = census, is_writable
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        admitted = GaugeMetricFamily(
            "pfar_requests_admitted", "Requests on a thread or waiting for one.", labels=["kind"]
        )
        for kind, gate in self._gates.items():
            admitted.add_metric([kind], gate.admitted)
        yield admitted
        census = self._census
        yield GaugeMetricFamily("pfar_database_up", "1 if it answers.", census is not None)
        yield GaugeMetricFamily("pfar_database_writable", "1 if it can store.", self._is_writable)
        if census is None:
            return
        yield GaugeMetricFamily("pfar_workers", "Worker processes on live nodes.", census.workers)
        live = GaugeMetricFamily("pfar_jobs_live", "The depth of the queue.", labels=["status"])
        for status, count in census.live.items():
            live.add_metric([status], count)
        yield live
        yield GaugeMetricFamily(
            "pfar_jobs_stalled", "Live jobs whose data the database will not take.", census.stalled
        )
        yield GaugeMetricFamily(
            "pfar_jobs_longest_wait_seconds",
            "The age of the oldest job that no worker has taken up.",
            census.longest_wait_seconds,
        )
        if census.room_bytes is not None:
            yield GaugeMetricFamily(
                "pfar_database_room_bytes",
                "The largest write that SQLite's disk has room for.",
                census.room_bytes,
            )
        ended = CounterMetricFamily(
            "pfar_jobs_ended", "Jobs that have ended.", labels=["operation", "status"]
        )
        for labels, count in census.ended.items():
            ended.add_metric(labels, count)
        yield ended
