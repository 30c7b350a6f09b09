"""Serves liveness, readiness and metrics."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from redis.exceptions import RedisError

from ecglocate import __version__
from ecglocate.api.admission.guard import GuardedRoute
from ecglocate.api.problems import RefusedError, documented
from ecglocate.api.schemas import Health, Readiness
from ecglocate.api.state import get_service

# An orchestrator's probes carry no key.
probes = APIRouter(tags=["status"])
router = APIRouter(tags=["status"], route_class=GuardedRoute, responses=documented(401, 429))


@probes.get("/health")
async def health() -> Health:
    """Say that the API is alive."""
    return Health(status="ok", version=__version__)


@probes.get("/ready", responses=documented(503))
async def ready(request: Request) -> Readiness:
    """Say whether uploads can be read, Redis can store a job, and each model has a live worker."""
    service = get_service(request)
    await service.jobs.check_room()
    census = await service.jobs.census()
    if not census.workers:
        raise RefusedError(503, "no_worker", "no worker is running yet", {"Retry-After": "1"})
    held = {fingerprint for worker in census.workers for fingerprint in worker}
    if lacking := [name for name, surrogate in service.models.items() if surrogate.fingerprint not in held]:
        detail = f"no worker has the API's bundle of {lacking}: give both the same models"
        raise RefusedError(503, "bundle_mismatch", detail, {"Retry-After": "5"})
    if not service.readers.has_started:
        raise RefusedError(
            503, "reader_unavailable", "no reader of uploads has started", {"Retry-After": "1"}
        )
    return Readiness(
        status="ready", models=list(service.models), workers=len(census.workers), queued_jobs=census.queued
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """Return the metrics in Prometheus's text format."""
    service = get_service(request)
    census = None
    with suppress(RedisError):
        census = await service.jobs.census()
    return Response(service.metrics.render(census), media_type="text/plain; version=0.0.4")
