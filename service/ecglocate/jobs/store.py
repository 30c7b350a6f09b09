"""Submits, reads, lists, awaits and cancels jobs for the API, without holding a thread."""

import asyncio
import hashlib
import math
import secrets
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError, ResponseError

from ecglocate.errors import EcglocateError, InputError
from ecglocate.jobs import logs, scripts
from ecglocate.jobs.durability import WRITE_LIMIT_S, WRITE_POLL_S, is_written
from ecglocate.jobs.record import JobRecord, Status, paired, parse_time
from ecglocate.jobs.tickets import BATCH_QUEUE, SINGLE_QUEUE, new_ticket

# A waiter looks for itself this often, in case the subscription has died unnoticed.
_POLL_S = 5.0
# Batches leave this share of the queue to single requests.
_SINGLES_SHARE = 0.1
# A script looks at this many jobs at a time, which holds Redis for a few ms.
_STRETCH = 500


class BusyError(EcglocateError):
    """The same request may succeed after `retry_after_s`."""

    def __init__(self, code: str, detail: str, retry_after_s: int = 1) -> None:
        super().__init__(code, detail)
        self.retry_after_s = retry_after_s


class UnknownJobError(InputError):
    """This key has no job of that id."""

    def __init__(self) -> None:
        super().__init__(
            "unknown_job", "id: no such job; it may have expired, been erased, or been made with another key"
        )


@dataclass(frozen=True)
class Census:
    """A census describes the queue and its workers at one moment."""

    queued: int
    running: int
    # For each live worker, its bundles' fingerprints.
    workers: list[list[str]]
    totals: dict[str, float]


@dataclass(frozen=True)
class Submission:
    """A submission is what a new job is made from.

    `once` is from `once_key`, and `digest` tells a repeat of the request from another.
    """

    task_json: bytes
    model: str
    fingerprint: str
    owner: str
    reference: str | None = None
    model_version: str | None = None
    in_batch: bool = False
    once: str = ""
    digest: str = ""


def once_key(owner: str, idempotency_key: str, index: int | None = None) -> str:
    """Return what an Idempotency-Key is stored under. `index` is the recording's, in a batch."""
    key = hashlib.sha256(f"{owner} {idempotency_key}".encode()).hexdigest()
    return key if index is None else f"{key}:{index}"


def _key_reused() -> InputError:
    return InputError(
        "idempotency_key_reused",
        "Idempotency-Key: got one that was used for another request, expected a new one for each",
    )


class JobStore:
    """The store holds the jobs in one Redis. Every method but `wait` raises RedisError during an outage."""

    def __init__(self, redis_url: str, *, retention_s: float, max_jobs: int, max_store_mb: int) -> None:
        # Without retries an outage is a prompt 503, and no script runs twice. Waiting for a free
        # connection has no limit, since a crowd is no outage.
        pool = BlockingConnectionPool.from_url(
            redis_url,
            max_connections=32,
            timeout=None,
            socket_connect_timeout=10,
            socket_timeout=10,
            retry=Retry(NoBackoff(), 0),
        )
        self._redis = Redis(connection_pool=pool)
        self._retention_ms = round(retention_s * 1000)
        self._max_jobs = max_jobs
        self._max_store_mb = max_store_mb
        self._submit = self._redis.register_script(scripts.SUBMIT)
        self._recall = self._redis.register_script(scripts.RECALL)
        self._list = self._redis.register_script(scripts.LIST)
        self._enlist = self._redis.register_script(scripts.ENLIST)
        self._read = self._redis.register_script(scripts.READ)
        self._cancel_or_erase = self._redis.register_script(scripts.CANCEL_OR_ERASE)
        self._census = self._redis.register_script(scripts.CENSUS)
        self._check_room = self._redis.register_script(scripts.CHECK_ROOM)
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._closing = False
        self._has_listed_older_jobs = False

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        """Follow the ends of jobs, for `wait`, and disconnect afterwards."""
        listener = asyncio.create_task(self._listen())
        try:
            yield
        finally:
            self._closing = True
            listener.cancel()
            await asyncio.wait([listener], timeout=2)
            await self._redis.connection_pool.disconnect()

    async def _listen(self) -> None:
        """Wake all waiters from one subscription."""
        while not self._closing:
            with suppress(RedisError, OSError):
                async with self._redis.pubsub(ignore_subscribe_messages=True) as channel:
                    await channel.subscribe(scripts.ENDED_CHANNEL)
                    # Jobs may have ended while the subscription was down.
                    self._wake_all()
                    while not self._closing:
                        if message := await channel.get_message(timeout=5):
                            for waiter in self._waiters.get(message["data"].decode(errors="replace"), ()):
                                waiter.set()
            await asyncio.sleep(0.2)

    def release_waiters(self) -> None:
        """Give each waiter its job as it stands, for a shutdown."""
        self._closing = True
        self._wake_all()

    def _wake_all(self) -> None:
        for waiters in self._waiters.values():
            for waiter in waiters:
                waiter.set()

    async def submit(self, job: Submission) -> JobRecord:
        """Queue a job, and return once Redis has written it. Raises BusyError where there is no room."""
        job_id, request_id = secrets.token_hex(16), logs.request_id.get() or ""
        queue, max_jobs = SINGLE_QUEUE, self._max_jobs
        if job.in_batch:
            queue, max_jobs = BATCH_QUEUE, max(max_jobs - math.ceil(_SINGLES_SHARE * max_jobs), 1)
        described = [job_id, job.owner, job.once, job.digest, request_id, job.model, job.fingerprint]
        limits = [self._retention_ms, max_jobs, self._max_store_mb * 2**20]
        asked = [queue, job.reference or "", job.model_version or ""]
        reply = await self._submit(
            args=[*described, job.task_json, *limits, *asked, *new_ticket(job_id, queue)]
        )
        match reply[0].decode():
            case "repeated":
                await self._await_written()
                return await self.read(reply[1].decode(), job.owner)
            case "conflict":
                raise _key_reused()
            case "queue_full":
                whose = " for batches" if job.in_batch else ""
                raise BusyError("queue_full", f"the queue holds its limit{whose} of {max_jobs} jobs", 2)
            case "store_full":
                raise BusyError(
                    "store_full",
                    f"stored jobs fill their limit of {self._max_store_mb} MB; "
                    "DELETE ended jobs, or wait for them to expire",
                    60,
                )
        await self._await_written()
        logs.log("job_accepted", job_id=job_id, model=job.model)
        return JobRecord(job_id, parse_time(reply[2]), job.reference or None)

    async def recall(self, onces: list[str], digest: str) -> list[str]:
        """Return the id of the job that each key made for this same request, or "" where there is none."""
        found = await self._recall(args=onces)
        if any(earlier.decode() not in ("", digest) for _, earlier in found):
            raise _key_reused()
        await self._await_written()
        return [job_id.decode() for job_id, _ in found]

    async def page(
        self, owner: str, *, size: int, cursor: str | None, status: Status | None, reference: str | None
    ) -> tuple[list[JobRecord], str | None]:
        """Return an owner's jobs, newest first and without results, and the next page's cursor if it has any.

        The cursor is the time of the last job shown, so jobs that come or go meanwhile shift no page.
        """
        await self._list_older_jobs()
        found: list[Any] = []
        before = cursor or "+inf"
        while before and len(found) <= size:
            wanted = [size + 1 - len(found), status or "", reference or ""]
            last_seen, more = await self._list(args=[owner, before, _STRETCH, *wanted])
            before, found = last_seen.decode(), found + more
        jobs = [JobRecord.from_reply(job_id.decode(), reply) for job_id, _, reply in found[:size]]
        return jobs, found[size - 1][1].decode() if len(found) > size else None

    async def _list_older_jobs(self) -> None:
        """Add, once, the jobs of releases that kept no lists."""
        position = 0
        while not self._has_listed_older_jobs:
            position, keys = await self._redis.scan(position, "ecglocate:job:*", _STRETCH)
            await self._enlist(args=[key[len("ecglocate:job:") :] for key in keys])
            self._has_listed_older_jobs |= position == 0

    async def _await_written(self) -> None:
        deadline_s = time.monotonic() + WRITE_LIMIT_S
        while time.monotonic() < deadline_s:
            try:
                persistence = await self._redis.info("persistence")
            except ResponseError:
                return  # This account may not ask.
            if is_written(persistence):
                return
            await asyncio.sleep(WRITE_POLL_S)

    async def check_room(self) -> None:
        """Raise the RedisError that a new job would meet."""
        await self._check_room()

    async def read(self, job_id: str, owner: str) -> JobRecord:
        """Return the job as it stands."""
        return _record(job_id, await self._read(args=[job_id, owner]))

    async def cancel_or_erase(self, job_id: str, owner: str) -> JobRecord:
        """Cancel an open job or erase an ended one, and return it."""
        record = _record(job_id, await self._cancel_or_erase(args=[job_id, owner]))
        await self._await_written()
        return record

    async def wait(self, job: JobRecord, owner: str, wait_s: float) -> JobRecord:
        """Return the job once it has ended, or as last seen after `wait_s`, through any outage."""
        if job.ended or wait_s <= 0:
            return job
        clock = asyncio.get_running_loop().time
        deadline = clock() + wait_s
        waiter = asyncio.Event()
        waiters = self._waiters.setdefault(job.id, set())
        waiters.add(waiter)
        try:
            while True:
                waiter.clear()
                with suppress(RedisError):
                    job = await self.read(job.id, owner)
                if job.ended or self._closing or clock() >= deadline:
                    return job
                with suppress(TimeoutError):
                    async with asyncio.timeout_at(min(deadline, clock() + _POLL_S)):
                        await waiter.wait()
        finally:
            waiters.remove(waiter)
            if not waiters:
                del self._waiters[job.id]

    async def census(self) -> Census:
        """Count the jobs and the workers."""
        queued, running, workers, totals = await self._census()
        return Census(
            queued,
            running,
            [worker.decode().split()[1:] for worker in workers],
            {name: float(value) for name, value in paired(totals).items()},
        )


def _record(job_id: str, reply: Any) -> JobRecord:
    if not reply:
        raise UnknownJobError
    return JobRecord.from_reply(job_id, reply)
