"""Holds all that this package knows of RQ: its keys in Redis, and its worker's replaced methods.

Each attempt at a job is one RQ job, a ticket, which holds no more than the job's id. RQ delivers tickets to
workers. What became of the job is in its record, since RQ forgets a killed worker's job for minutes and lets
a late success overwrite a cancellation. tests/service/test_tickets.py fails if RQ changes what is used here.
"""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress

from redis import Redis
from redis.exceptions import RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now
from rq.worker import WorkerStatus

# Workers empty the first before they look at the second, so a batch holds up no single strip.
SINGLE_QUEUE, BATCH_QUEUE = QUEUE_NAMES = ("ecglocate", "ecglocate-batch")

# For `scripts`, which change a ticket in one step with its job's record.
TICKET_LUA = f"""
local SINGLE_QUEUE = '{SINGLE_QUEUE}'
local QUEUE_KEYS = {{'rq:queue:{SINGLE_QUEUE}', 'rq:queue:{BATCH_QUEUE}'}}

local function put_ticket(queue, push, lifetime_ms, ticket, ...)
  redis.call('HSET', 'rq:job:' .. ticket, ...)
  redis.call('PEXPIRE', 'rq:job:' .. ticket, lifetime_ms)
  redis.call('SADD', 'rq:queues', 'rq:queue:' .. queue)
  redis.call(push, 'rq:queue:' .. queue, ticket)
end

local function drop_ticket(ticket)
  for _, key in ipairs(QUEUE_KEYS) do redis.call('LREM', key, 0, ticket) end
  -- A worker of an earlier release has one queue, and RQ then parks what it takes.
  local parked = QUEUE_KEYS[1] .. ':intermediate'
  redis.call('LREM', parked, 0, ticket)
  redis.call('DEL', 'rq:job:' .. ticket, parked .. ':first_seen:' .. ticket)
end

local function jobs_with_a_waiting_ticket()
  local waiting = {{}}
  for _, key in ipairs(QUEUE_KEYS) do
    for _, ticket in ipairs(redis.call('LRANGE', key, 0, -1)) do waiting[ticket:match('^[^-]*')] = true end
  end
  return waiting
end
"""

_RECONNECT_EVERY_S = 0.25
# Only used to lay tickets out: they never connect.
_QUEUES = {name: Queue(name, connection=Redis(), serializer=JSONSerializer) for name in QUEUE_NAMES}


def new_ticket(job_id: str, queue: str = SINGLE_QUEUE) -> list[str | bytes | int]:
    """Return a ticket's id and then its fields, as `put_ticket` takes them."""
    ticket = _QUEUES[queue].create_job(
        "ecglocate.invert",
        args=[job_id],
        job_id=f"{job_id}-{secrets.token_hex(4)}",
        timeout=-1,  # The worker keeps the time limit itself, in native code too.
        result_ttl=0,
        failure_ttl=60,
    )
    ticket.enqueued_at = now()
    return [ticket.id, *(part for field in ticket.to_dict().items() for part in field)]


class TicketWorker(SimpleWorker):
    """This RQ worker calls `run(job id, ticket id)`, and never a function that is named in Redis.

    It forks nothing, as a fork would cost as much as the fit. While the queues are empty it does its
    `chores`, one at a time. `work` returns once `is_stopping()`, or at an error from Redis.
    """

    def __init__(
        self,
        redis: Redis,
        run: Callable[[str, str], None],
        is_stopping: Callable[[], bool],
        chores: list[Callable[[], None]],
    ) -> None:
        super().__init__(list(QUEUE_NAMES), connection=redis, serializer=JSONSerializer)
        self._run_job, self._is_stopping, self._chores = run, is_stopping, chores

    def _set_connection(self, connection: Redis) -> Redis:
        """Keep the socket's timeout. RQ would raise it to 415 s, and wait that long for a frozen Redis."""
        return connection

    def _install_signal_handlers(self) -> None:
        """Leave the caller's handlers. RQ's write to Redis, and raise at any line."""

    def subscribe(self) -> None:
        """Start no thread for RQ's commands, which cannot stop a job that runs in this process."""

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        """Wait for a ticket. In an outage RQ's own backs off for a minute, deaf to a request to stop."""
        while not self._is_stopping():
            try:
                if self._chores:
                    if taken := Queue.dequeue_any(self.queues, None, self.connection, Job, JSONSerializer):
                        return taken
                    self._chores.pop()()
                    continue
                with suppress(DequeueTimeout):
                    return Queue.dequeue_any(self.queues, 1, self.connection, Job, JSONSerializer)
                self.heartbeat()
            except RedisError:
                time.sleep(_RECONNECT_EVERY_S)
        return None

    def execute_job(self, job: Job, queue: Queue) -> None:
        """Run the job. Claiming it drops the ticket, so RQ keeps no books that a cancellation could upset."""
        self.set_state(WorkerStatus.BUSY)
        self._run_job(job.args[0], job.id)
        self.set_state(WorkerStatus.IDLE)
