"""Runs a worker process: RQ's loop, with the models loaded, which outlives Redis and stops between jobs."""

import functools
import gc
import signal
import time
from collections.abc import Callable
from contextlib import suppress

from redis.exceptions import RedisError

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.jobs import logs
from ecglocate.jobs.connection import connect
from ecglocate.jobs.settings import WorkerSettings
from ecglocate.jobs.tickets import TicketWorker
from ecglocate.jobs.worker.keeper import Keeper
from ecglocate.jobs.worker.ledger import Ledger
from ecglocate.jobs.worker.runner import Runner
from ecglocate.locate import warm_up
from ecglocate.stored.catalogue import load_models

_RECONNECT_EVERY_S = 0.25


def run_worker(settings: WorkerSettings, redis_url: str) -> None:
    """Run jobs until SIGTERM or Ctrl-C, and then end the one in hand."""
    models = load_models(settings.models_dir)
    ledger = Ledger(connect(redis_url), [model.fingerprint for model in models.values()], settings.lease_s)
    runner = Runner(ledger, models, settings.job_time_limit_s)

    def request_stop(*_: object) -> None:
        runner.stopping = True

    signal.signal(signal.SIGTERM, request_stop)
    signal.signal(signal.SIGINT, request_stop)
    # Each model takes 0.2 s to warm up. Only those for real ECGs delay the start; the others are warmed
    # while the queue is empty, or by their first job.
    chores: list[Callable[[], None]] = []
    for surrogate in models.values():
        if set(surrogate.card.leads) & set(STANDARD_LEADS):
            warm_up(surrogate)
        else:
            chores.append(functools.partial(warm_up, surrogate))
    # What is loaded by now stays, and walking it would pause a job at each full collection.
    gc.freeze()
    gc.enable()
    keeper = Keeper(ledger, runner)
    keeper.start()
    logs.log("worker_started", models={name: model.card.version for name, model in models.items()})
    redis = connect(redis_url)
    while not runner.stopping:
        # RQ leaves its loop at an error from Redis.
        with suppress(RedisError):
            TicketWorker(redis, runner.run, lambda: runner.stopping, chores).work(logging_level="WARNING")
        if not runner.stopping:
            time.sleep(_RECONNECT_EVERY_S)
    keeper.close()
    logs.log("worker_stopped")
