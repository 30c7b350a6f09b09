"""jobs/tickets.py writes RQ's keys and replaces methods of its worker. These fail if RQ changes either."""

import inspect
import logging
import re
from pathlib import Path

import pytest
from rq import Queue, SimpleWorker
from rq.serializers import JSONSerializer

from ecglocate.jobs import tickets
from ecglocate.jobs.connection import connect

REPLACED = [name for name in vars(tickets.TicketWorker) if not name.startswith("__")]


def put(redis, job_id, queue):
    ticket = tickets.new_ticket(job_id, queue)
    redis.eval(f"{tickets.TICKET_LUA} put_ticket(ARGV[1], 'RPUSH', 9000, unpack(ARGV, 2))", 0, queue, *ticket)
    return ticket[0]


def drop(redis, ticket):
    redis.eval(f"{tickets.TICKET_LUA} drop_ticket(ARGV[1])", 0, ticket)


@pytest.mark.parametrize("name", REPLACED)
def test_each_replaced_method_is_still_one_that_rq_calls(name):
    ours, theirs = (inspect.signature(getattr(kind, name)) for kind in (tickets.TicketWorker, SimpleWorker))
    assert list(ours.parameters) == list(theirs.parameters)
    assert f"self.{name}(" in "".join(map(inspect.getsource, SimpleWorker.__mro__[:-1]))


@pytest.mark.parametrize("name", tickets.QUEUE_NAMES)
def test_a_ticket_is_laid_out_as_rq_would(redis, name):
    def layout():
        return {key: redis.client.type(key) for key in redis.client.scan_iter()}

    ticket = put(redis.client, "job", name)
    ours = layout()
    redis.client.flushall()
    queue = Queue(name, connection=redis.client, serializer=JSONSerializer)
    queue.enqueue("ecglocate.invert", "job", job_id=ticket)
    assert layout() == ours
    assert redis.client.smembers("rq:queues") == {queue.key.encode()}
    drop(redis.client, ticket)
    assert list(layout()) == [b"rq:queues"]


def test_a_ticket_that_rq_has_parked_is_dropped_too(redis):
    ticket = put(redis.client, "job", tickets.SINGLE_QUEUE)
    queue = Queue(tickets.SINGLE_QUEUE, connection=redis.client, serializer=JSONSerializer)
    job, _ = Queue.dequeue_any([queue], None, redis.client, serializer=JSONSerializer)
    assert (job.args, queue.intermediate_queue.get_job_ids()) == (["job"], [ticket])
    queue.intermediate_queue.set_first_seen(ticket)
    drop(redis.client, ticket)
    assert redis.client.keys() == [b"rq:queues"]


def test_a_job_that_is_cancelled_as_it_starts_logs_no_error(redis, caplog):
    expected = [(name, put(redis.client, name, name)) for name in reversed(tickets.QUEUE_NAMES)][::-1]
    connection, taken = connect(redis.url), []

    def run(job_id, ticket):
        drop(redis.client, ticket)
        taken.append((job_id, ticket))

    tickets.TicketWorker(connection, run, lambda: len(taken) == 2, []).work()
    assert taken == expected
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    assert connection.connection_pool.connection_kwargs["socket_timeout"] == 3


def test_no_other_file_knows_rq():
    package = Path(tickets.__file__).parents[1]
    knowing = [
        path for path in package.rglob("*.py") if re.search(r"\brq:|(from|import) rq\b", path.read_text())
    ]
    assert knowing == [Path(tickets.__file__)]
