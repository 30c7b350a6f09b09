"""Holds the models, the queue and the readers, which the routes share."""

import asyncio
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from anyio import CapacityLimiter
from fastapi import Request

from ecglocate.api import limits
from ecglocate.api.admission.access import Access
from ecglocate.api.monitoring.metrics import Metrics
from ecglocate.api.readers.pool import ReaderPool
from ecglocate.api.settings import ServeSettings
from ecglocate.jobs.store import JobStore
from ecglocate.stored.surrogate import Surrogate

# After a request to stop, strips have this long to be read. Longer uploads are then told to come again.
_LAST_READS_S = 2.0


class Lane:
    """JSON bodies of one size take turns in a lane, so that long recordings do not hold up single strips."""

    def __init__(self) -> None:
        self.parsing = asyncio.Semaphore(1)
        self.reading = CapacityLimiter(limits.CONCURRENT_JSON_READS)


class Service:
    """The service holds the models, the queue and the readers of one API process."""

    def __init__(
        self,
        settings: ServeSettings,
        models: Mapping[str, Surrogate],
        redis_url: str,
        template: socket.socket | None,
    ) -> None:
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
        self.readers = ReaderPool(template, self.cards, settings)
        self.held_bytes = 0
        self.small_bodies, self.large_bodies = Lane(), Lane()
        self.is_stopping = False
        self.stopped = asyncio.Event()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Follow the jobs and keep a reader warm, for the life of the application."""
        async with self.jobs.listening(), self.readers.kept_warm():
            yield

    def stop(self) -> None:
        """Bring every request in hand to an answer soon."""
        self.is_stopping = True
        self.jobs.release_waiters()
        asyncio.get_running_loop().call_later(_LAST_READS_S, self.stopped.set)


def get_service(request: Request) -> Service:
    """Return the service that a request came to."""
    service: Service = request.app.state.service
    return service
