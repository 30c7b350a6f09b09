"""Claims, renews and ends jobs in Redis on behalf of a worker."""

import json
import logging
import secrets
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from redis import Redis
from redis.exceptions import ResponseError

from ecglocate.jobs import logs, scripts
from ecglocate.jobs.durability import WRITE_LIMIT_S, WRITE_POLL_S, is_written
from ecglocate.jobs.record import Status, paired
from ecglocate.jobs.tickets import new_ticket


@dataclass
class Attempt:
    """An attempt is one run of a job. `fields` is its record, with its `task`."""

    job_id: str
    ticket: str
    fields: dict[str, bytes]
    progress: float = 0.0
    started_s: float = field(default_factory=time.monotonic)

    @property
    def elapsed_s(self) -> float:
        """Return the time since the job was claimed."""
        return time.monotonic() - self.started_s


@dataclass(frozen=True)
class Outcome:
    """The outcome says how a job ended. `document` is the JSON of its result or its error."""

    status: Status
    document: str
    verdict: str = "none"
    code: str | None = None

    @classmethod
    def failure(cls, code: str, detail: str) -> Self:
        """Return the outcome of a job that failed."""
        return cls("failed", json.dumps({"code": code, "detail": detail}), code=code)


class Ledger:
    """Changes the records for one worker. Thread-safe. Every method raises RedisError during an outage."""

    def __init__(self, redis: Redis, fingerprints: Iterable[str], lease_s: float) -> None:
        self.lease_s = lease_s
        self._redis = redis
        self._presence = " ".join([secrets.token_hex(8), *fingerprints])
        self._claim = redis.register_script(scripts.CLAIM)
        self._renew = redis.register_script(scripts.RENEW)
        self._finish = redis.register_script(scripts.FINISH)
        self._hand_over = redis.register_script(scripts.HAND_OVER)
        self._announce = redis.register_script(scripts.ANNOUNCE)
        self._find_lost = redis.register_script(scripts.FIND_LOST)
        self._recover = redis.register_script(scripts.RECOVER)

    def announce(self) -> None:
        """Count this worker as alive for one more lease."""
        self._announce(args=[self._presence, self.lease_s])

    def leave(self) -> None:
        """Count this worker as gone."""
        self._announce(args=[self._presence, -1])

    def claim(self, job_id: str, ticket: str) -> Attempt | None:
        """Take a job. Returns None where the job has ended, or has a newer ticket."""
        reply = self._claim(args=[job_id, ticket, self.lease_s])
        return Attempt(job_id, ticket, paired(reply)) if reply else None

    def renew(self, attempt: Attempt) -> bool:
        """Extend the lease and store the progress. Returns False if the job is no longer ours."""
        return bool(self._renew(args=[attempt.job_id, attempt.ticket, self.lease_s, attempt.progress]))

    def hand_over(self, attempt: Attempt) -> bool:
        """Put the job back for a worker that has its bundle. Returns False if there is none."""
        return bool(self._hand_over(args=[attempt.job_id, attempt.ticket, *new_ticket(attempt.job_id)]))

    def finish(self, attempt: Attempt, outcome: Outcome) -> None:
        """End the job, unless it has ended already."""
        name = "result" if outcome.status == "succeeded" else "error"
        ending = [outcome.status, outcome.verdict, name, outcome.document]
        if self._finish(args=[attempt.job_id, attempt.ticket, *ending]):
            self._await_written()
            logs.log(
                "job_ended",
                job_id=attempt.job_id,
                request_id=attempt.fields["request_id"].decode(),
                status=outcome.status,
                verdict=outcome.verdict,
                code=outcome.code,
                duration_ms=round(attempt.elapsed_s * 1000, 1),
            )

    def _await_written(self) -> None:
        deadline_s = time.monotonic() + WRITE_LIMIT_S
        while time.monotonic() < deadline_s:
            try:
                persistence = self._redis.info("persistence")
            except ResponseError:
                return  # This account may not ask.
            if is_written(persistence):
                return
            time.sleep(WRITE_POLL_S)

    def recover_lost_jobs(self) -> None:
        """Queue again, or fail, each job whose lease has run out."""
        for job_id in map(bytes.decode, self._find_lost(args=[self.lease_s])):
            if reply := self._recover(args=[job_id, *new_ticket(job_id)]):
                status, request_id = map(bytes.decode, reply)
                logs.log(
                    "job_lost", level=logging.WARNING, job_id=job_id, request_id=request_id, status=status
                )
