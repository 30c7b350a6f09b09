"""Prometheus metrics. Those of jobs come from Redis, so they cover every worker and survive restarts."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily

from ecglocate.jobs.store import Census

_BUCKETS_S = (0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)
_ENDINGS = ("succeeded good", "succeeded approximate", "succeeded poor", "failed none", "cancelled none")


class Metrics:
    """Each API process collects its Prometheus metrics in this registry."""

    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._census: Census | None = None
        self.latency = Histogram(
            "ecglocate_http_request_duration_seconds",
            "From a request's first byte to its answer's last, `wait` included.",
            ["method", "route", "status"],
            buckets=_BUCKETS_S,
            registry=self._registry,
        )
        ProcessCollector(registry=self._registry)
        self._registry.register(self)

    def render(self, census: Census | None) -> bytes:
        """Return all metrics as text. `census` is None while Redis is away."""
        self._census = census
        return generate_latest(self._registry)

    def collect(self) -> Iterator[Metric]:
        """Yield the queue's metrics, for the registry."""
        census = self._census
        yield GaugeMetricFamily("ecglocate_redis_up", "Whether Redis answers.", census is not None)
        if census is None:
            return
        yield GaugeMetricFamily("ecglocate_queue_depth", "Jobs that wait for a worker.", census.queued)
        yield GaugeMetricFamily("ecglocate_jobs_running", "Jobs that a worker has taken.", census.running)
        yield GaugeMetricFamily("ecglocate_workers", "Live workers.", len(census.workers))
        counts = {ending: census.totals.get(f"ended {ending}", 0) for ending in _ENDINGS}
        ended = CounterMetricFamily("ecglocate_jobs", "Ended jobs.", labels=["outcome", "verdict"])
        for ending, count in counts.items():
            ended.add_metric(ending.split(), count)
        yield ended
        yield CounterMetricFamily(
            "ecglocate_job_retries",
            "Jobs queued again after losing a worker.",
            census.totals.get("retries", 0),
        )
        yield SummaryMetricFamily(
            "ecglocate_job_duration_seconds",
            "From a job's acceptance to its end.",
            int(sum(counts.values())),
            census.totals.get("seconds", 0),
        )
