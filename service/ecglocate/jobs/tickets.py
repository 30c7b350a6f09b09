"""The RQ side of a job. Each attempt is one RQ job, a ticket, which holds no more than the job's id.

RQ delivers tickets to workers. What became of the job is in its record, since RQ forgets a killed
worker's job for minutes and lets a late success overwrite a cancellation.
"""

import secrets
from collections.abc import Callable

from redis import Redis
from rq import Queue
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now

QUEUE_NAME = "ecglocate"


class Ticket(Job):
    """Runs what the worker hands it, never a function that is named in Redis."""

    run: Callable[[str, str], None]

    def _execute(self) -> None:
        self.run(self.args[0], self.id)


# Only used to lay tickets out: it never connects.
_QUEUE = Queue(QUEUE_NAME, connection=Redis(), serializer=JSONSerializer, job_class=Ticket)


def new_ticket(job_id: str) -> list[str | bytes | int]:
    """Its id and then its fields, for a script to write in one step with the record."""
    ticket = _QUEUE.create_job(
        "ecglocate.invert",
        args=[job_id],
        job_id=f"{job_id}-{secrets.token_hex(4)}",
        timeout=-1,  # The worker keeps the time limit itself, in native code too.
        result_ttl=0,
        failure_ttl=60,
    )
    ticket.enqueued_at = now()
    return [ticket.id, *(part for field in ticket.to_dict().items() for part in field)]
