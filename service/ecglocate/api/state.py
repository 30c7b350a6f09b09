"""What the routes share."""

import asyncio
from collections.abc import Mapping

from anyio import CapacityLimiter
from fastapi import Request

from ecglocate.api import limits
from ecglocate.api.admission.access import Access
from ecglocate.api.monitoring.metrics import Metrics
from ecglocate.api.settings import ServeSettings
from ecglocate.jobs.store import JobStore
from ecglocate.stored.surrogate import Surrogate


class Lane:
    """The turns that requests of one size take, so that long recordings do not hold up single strips."""

    def __init__(self) -> None:
        self.parsing = asyncio.Semaphore(1)
        self.reading = CapacityLimiter(limits.CONCURRENT_READS)


class Service:
    def __init__(self, settings: ServeSettings, models: Mapping[str, Surrogate], redis_url: str) -> None:
        self.models = models
        self.cards = {name: surrogate.card for name, surrogate in models.items()}
        self.access = Access(settings.api_keys, settings.rate_limit_per_minute or 0)
        self.metrics = Metrics()
        self.jobs = JobStore(
            redis_url,
            retention_s=settings.retention_s,
            max_jobs=settings.max_queued_jobs,
            max_store_mb=settings.max_store_mb,
        )
        self.held_bytes = 0
        self.small_bodies, self.large_bodies = Lane(), Lane()
        # Apart from those, as a small zip may hold a long recording.
        self.file_threads = CapacityLimiter(limits.CONCURRENT_READS)


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service
