"""The API's side of the queue: submit, read, wait and cancel, none of which holds a thread."""

import asyncio
import hashlib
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
from ecglocate.jobs.record import JobRecord, fields_of
from ecglocate.jobs.tickets import new_ticket

# A waiter looks for itself this often, in case the subscription has died unnoticed.
_POLL_S = 5.0


class BusyError(EcglocateError):
    """The same request may succeed after `retry_after_s`."""

    def __init__(self, code: str, detail: str, retry_after_s: int = 1) -> None:
        super().__init__(code, detail)
        self.retry_after_s = retry_after_s


class UnknownJobError(InputError):
    def __init__(self) -> None:
        super().__init__(
            "unknown_job", "id: no such job; it may have expired, been erased, or been made with another key"
        )


@dataclass(frozen=True)
class Census:
    queued: int
    running: int
    # For each live worker, its bundles' fingerprints.
    workers: list[list[str]]
    totals: dict[str, float]


class JobStore:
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
        self._read = self._redis.register_script(scripts.READ)
        self._cancel_or_erase = self._redis.register_script(scripts.CANCEL_OR_ERASE)
        self._census = self._redis.register_script(scripts.CENSUS)
        self._check_room = self._redis.register_script(scripts.CHECK_ROOM)
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._closing = False

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[None]:
        listener = asyncio.create_task(self._listen())
        try:
            yield
        finally:
            self._closing = True
            listener.cancel()
            await asyncio.wait([listener], timeout=2)
            await self._redis.connection_pool.disconnect()

    async def _listen(self) -> None:
        """One subscription wakes all waiters."""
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
        """For a shutdown: each gets its job as it stands."""
        self._closing = True
        self._wake_all()

    def _wake_all(self) -> None:
        for waiters in self._waiters.values():
            for waiter in waiters:
                waiter.set()

    async def submit(
        self, task_json: bytes, *, model: str, fingerprint: str, owner: str, idempotency_key: str | None
    ) -> JobRecord:
        job_id = secrets.token_hex(16)
        once = digest = ""
        if idempotency_key:
            once = hashlib.sha256(f"{owner} {idempotency_key}".encode()).hexdigest()
            digest = hashlib.sha256(task_json).hexdigest()
        described = [job_id, owner, once, digest, logs.request_id.get() or "", model, fingerprint]
        limits = [self._retention_ms, self._max_jobs, self._max_store_mb * 2**20]
        reply = await self._submit(args=[*described, task_json, *limits, *new_ticket(job_id)])
        match reply[0].decode():
            case "repeated":
                await self._await_written()
                return await self.read(reply[1].decode(), owner)
            case "conflict":
                raise InputError(
                    "idempotency_key_reused",
                    "Idempotency-Key: got one that was used for another request, expected a new one for each",
                )
            case "queue_full":
                raise BusyError("queue_full", f"the queue holds its limit of {self._max_jobs} jobs", 2)
            case "store_full":
                raise BusyError(
                    "store_full",
                    f"stored jobs fill their limit of {self._max_store_mb} MB; "
                    "DELETE ended jobs, or wait for them to expire",
                    60,
                )
        await self._await_written()
        logs.log("job_accepted", job_id=job_id, model=model)
        return JobRecord(job_id)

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
        """Raises the RedisError that a new job would meet."""
        await self._check_room()

    async def read(self, job_id: str, owner: str) -> JobRecord:
        return _record(job_id, await self._read(args=[job_id, owner]))

    async def cancel_or_erase(self, job_id: str, owner: str) -> JobRecord:
        record = _record(job_id, await self._cancel_or_erase(args=[job_id, owner]))
        await self._await_written()
        return record

    async def wait(self, job: JobRecord, owner: str, wait_s: float) -> JobRecord:
        """The job once it has ended, or as last seen after `wait_s`. An outage does not end the wait."""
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
        queued, running, workers, totals = await self._census()
        return Census(
            queued,
            running,
            [worker.decode().split()[1:] for worker in workers],
            {name: float(value) for name, value in fields_of(totals).items()},
        )


def _record(job_id: str, reply: Any) -> JobRecord:
    if not reply:
        raise UnknownJobError
    return JobRecord.from_reply(job_id, reply)
