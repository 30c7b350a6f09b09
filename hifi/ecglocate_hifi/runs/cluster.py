"""Spreads simulation runs over RQ workers, on any number of machines.

RQ notices a dead worker only after many minutes. So a worker holds a short lease on its run, and the
coordinator queues a run again once it is in no queue, under no lease, and has no result.
"""

import dataclasses
import json
import secrets
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, cast

import redis
from rq import Queue, SimpleWorker, get_current_job
from rq.serializers import JSONSerializer

from ecglocate import __version__
from ecglocate.errors import EcglocateError, InputError
from ecglocate_hifi.errors import SimulationError
from ecglocate_hifi.runs.processes import make_run
from ecglocate_hifi.runs.tissue_run import Stepper
from ecglocate_hifi.scenarios.sampling import Order
from ecglocate_hifi.scenarios.settings import AnyScenario

_QUEUE = "ecglocate-simulations"
_LEASE_S = 5
_POLL_S = 0.2
_MOST_ATTEMPTS = 4
_KEEP_S = 3600


@contextmanager
def _queue(redis_url: str) -> Iterator[Queue]:
    try:
        connection = redis.Redis.from_url(redis_url)
    except ValueError as error:
        raise InputError("invalid_arguments", f"--redis-url: {error}") from error
    try:
        with connection:
            connection.ping()
            yield Queue(_QUEUE, connection=connection, serializer=JSONSerializer)
    except redis.RedisError as error:
        raise EcglocateError("redis_unavailable", f"Redis: {error} Finished runs are kept.") from error


def simulate(key: str, version: str, settings: str, stepper: Stepper, order: dict[str, Any]) -> None:
    """Make one run as an RQ job, and store its bytes, or an error as JSON, under the Redis `key`."""
    job, done = get_current_job(), threading.Event()
    assert job is not None

    def hold_lease() -> None:
        while job.connection.set(f"{key}:lease", 1, ex=_LEASE_S) and not done.wait(_LEASE_S / 5):
            pass

    threading.Thread(target=hold_lease, daemon=True).start()
    try:
        if version != __version__:
            raise SimulationError(
                "other_version", f"a worker has ecglocate {__version__}, and the coordinator {version}"
            )
        job.connection.set(key, make_run(settings, stepper, Order(**order)), ex=_KEEP_S)
    except EcglocateError as error:
        job.connection.set(key, json.dumps([error.code, error.detail]), ex=_KEEP_S)
    finally:
        done.set()


def work(redis_url: str) -> None:
    """Serve simulation jobs from Redis until stopped."""
    with _queue(redis_url) as queue:
        SimpleWorker(
            [queue], connection=queue.connection, serializer=JSONSerializer, log_job_description=False
        ).work()


@dataclasses.dataclass
class _Pending:
    order: Order
    job_id: str = ""
    attempts: int = 0
    seen_s: float = -float("inf")


def run_on_workers(
    scenario: AnyScenario, stepper: Stepper, orders: Sequence[Order], redis_url: str
) -> Iterator[tuple[Order, bytes]]:
    """Queue the runs, and yield each with its bytes as it finishes. Lost runs are queued again."""
    prefix, settings = f"ecglocate:simulation:{secrets.token_hex(8)}", scenario.model_dump_json()
    pending = {f"{prefix}:{order.name}": _Pending(order) for order in orders}
    with _queue(redis_url) as queue:
        connection = queue.connection
        try:
            while pending:
                queued, now_s = set(queue.get_job_ids()), time.monotonic()
                for key, run in list(pending.items()):
                    if run.job_id in queued or connection.exists(f"{key}:lease"):
                        run.seen_s = now_s
                    if run.job_id not in queued and (content := cast(bytes | None, connection.getdel(key))):
                        if content.startswith(b"["):
                            raise SimulationError(*json.loads(content))
                        yield pending.pop(key).order, content
                    elif now_s - run.seen_s > _LEASE_S:
                        run.attempts, run.seen_s = run.attempts + 1, time.monotonic()
                        if run.attempts > _MOST_ATTEMPTS:
                            raise SimulationError(
                                "worker_died",
                                f"run {run.order.name} was lost by {_MOST_ATTEMPTS} workers: see their logs",
                            )
                        arguments = (key, __version__, settings, stepper, dataclasses.asdict(run.order))
                        run.job_id = queue.enqueue_call(
                            simulate, arguments, timeout=-1, result_ttl=0, failure_ttl=_KEEP_S
                        ).id
                time.sleep(_POLL_S)
        finally:
            for run in pending.values():
                if run.job_id and queue.remove(run.job_id) and (job := queue.fetch_job(run.job_id)):
                    job.delete()
