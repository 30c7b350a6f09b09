"""A worker process: RQ's loop, with the models loaded, that outlives Redis and stops between jobs."""

import gc
import signal
import time
from contextlib import suppress

from redis import Redis
from redis.exceptions import RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.serializers import JSONSerializer

from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.jobs import logs
from ecglocate.jobs.connection import connect
from ecglocate.jobs.settings import WorkerSettings
from ecglocate.jobs.tickets import QUEUE_NAME, Ticket
from ecglocate.jobs.worker.keeper import Keeper
from ecglocate.jobs.worker.ledger import Ledger
from ecglocate.jobs.worker.runner import Runner
from ecglocate.locate import warm_up
from ecglocate.stored.catalogue import load_models
from ecglocate.stored.surrogate import Surrogate

_RECONNECT_EVERY_S = 0.25


class _TicketWorker(SimpleWorker):
    """Forks nothing: a fork would cost as much as the fit."""

    def __init__(self, redis: Redis, runner: Runner, cold: list[Surrogate]) -> None:
        super().__init__(QUEUE_NAME, connection=redis, serializer=JSONSerializer, job_class=Ticket)
        self._runner = runner
        self._cold = cold

    def _install_signal_handlers(self) -> None:
        """RQ's handlers write to Redis, and raise at any line. Ours only set a flag."""

    def subscribe(self) -> None:
        """RQ's commands cannot stop a job that runs in this process, so no thread listens for them."""

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        """RQ's own backs off for up to a minute in an outage, deaf to a request to stop."""
        while not self._runner.stopping:
            try:
                if self._cold:
                    if taken := Queue.dequeue_any(self.queues, None, self.connection, Ticket, JSONSerializer):
                        return taken
                    warm_up(self._cold.pop())
                    continue
                with suppress(DequeueTimeout):
                    return Queue.dequeue_any(self.queues, 1, self.connection, Ticket, JSONSerializer)
                self.heartbeat()
            except RedisError:
                time.sleep(_RECONNECT_EVERY_S)
        return None

    def execute_job(self, job: Job, queue: Queue) -> None:
        assert isinstance(job, Ticket)
        job.run = self._runner.run
        job.redis_server_version = self.get_redis_server_version()  # type: ignore[no-untyped-call]
        super().execute_job(job, queue)


def run_worker(settings: WorkerSettings, redis_url: str) -> None:
    """Returns after SIGTERM or Ctrl-C, once the job in hand has ended."""
    models = load_models(settings.models_dir)
    ledger = Ledger(connect(redis_url), [model.fingerprint for model in models.values()], settings.lease_s)
    runner = Runner(ledger, models, settings.job_time_limit_s)

    def request_stop(*_: object) -> None:
        runner.stopping = True

    signal.signal(signal.SIGTERM, request_stop)
    signal.signal(signal.SIGINT, request_stop)
    # Each model takes 0.2 s to warm up. Only those for real ECGs delay the start; the others are warmed
    # while the queue is empty, or by their first job.
    cold = []
    for surrogate in models.values():
        if set(surrogate.card.leads) & set(STANDARD_LEADS):
            warm_up(surrogate)
        else:
            cold.append(surrogate)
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
            _TicketWorker(redis, runner, cold).work(logging_level="WARNING")
        if not runner.stopping:
            time.sleep(_RECONNECT_EVERY_S)
    keeper.close()
    logs.log("worker_stopped")
