"""Runs one job, from its claim to its stored outcome."""

import logging
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from redis.exceptions import RedisError

from ecglocate.errors import EcglocateError
from ecglocate.jobs import logs
from ecglocate.jobs.inheritance import replacement_warning
from ecglocate.jobs.record import check_format
from ecglocate.jobs.worker.ledger import Attempt, Ledger, Outcome
from ecglocate.locate import Plan, solve
from ecglocate.results import Notice
from ecglocate.stored.surrogate import Surrogate

_REPORT_EVERY_S = 0.1
_RETRY_EVERY_S = 0.25


class _WithdrawnError(Exception):
    """The job was cancelled, or given to another worker."""


class Runner:
    """Runs a worker's jobs one at a time, and shows the keeper which is in hand."""

    def __init__(self, ledger: Ledger, models: Mapping[str, Surrogate], time_limit_s: float) -> None:
        # A plain flag, since a signal handler must take no lock.
        self.stopping = False
        self.attempt: Attempt | None = None
        self.solving = False
        self.time_limit_s = time_limit_s
        self._ledger = ledger
        self._models = models

    def out_of_time(self) -> EcglocateError:
        """Return the error of a job that ran too long."""
        return EcglocateError("time_limit", f"the job ran past its time limit of {self.time_limit_s:g} s")

    def run(self, job_id: str, ticket: str) -> None:
        """Claim a job, solve it and store its outcome. A stale ticket is passed over."""
        try:
            # Should the claim or its reply be lost, the lease brings the job back.
            with suppress(RedisError):
                self.attempt = self._ledger.claim(job_id, ticket)
            if self.attempt is not None:
                logs.request_id.set(self.attempt.fields["request_id"].decode())
                logs.log("job_started", job_id=job_id)
                if outcome := self._outcome(self.attempt):
                    self._store(self.attempt, outcome)
        finally:
            self.attempt = None
            logs.request_id.set(None)

    def _outcome(self, attempt: Attempt) -> Outcome | None:
        self.solving = True
        try:
            check_format(attempt.fields)
            surrogate, warnings = self._surrogate(attempt)
            plan = Plan.model_validate_json(attempt.fields["task"])
            result = solve(plan, surrogate, self._reporter(attempt), self._models)
            result.warnings += warnings
            return Outcome("succeeded", result.model_dump_json(), result.fit.verdict)
        except _WithdrawnError, RedisError:
            logs.log("job_dropped", job_id=attempt.job_id)
            return None
        except EcglocateError as error:
            return Outcome.failure(error.code, error.detail)
        except Exception as error:  # The same input would fail the same way, so it is not tried again.
            logs.log("job_crashed", level=logging.ERROR, error=error, job_id=attempt.job_id)
            return Outcome.failure(
                "internal_error",
                f"the fit failed with {type(error).__name__}; see request {logs.request_id.get()} in the log",
            )
        finally:
            self.solving = False

    def _surrogate(self, attempt: Attempt) -> tuple[Surrogate, list[Notice]]:
        """Return the job's own bundle or, where no worker has that, its successor and a warning."""
        name = attempt.fields["model"].decode()
        surrogate = self._models.get(name)
        if surrogate is not None and surrogate.fingerprint == attempt.fields["fingerprint"].decode():
            return surrogate, []
        held = surrogate.card.version if surrogate else None
        logs.log("bundle_mismatch", level=logging.WARNING, job_id=attempt.job_id, model=name, version=held)
        if not self._ledger.hand_over(attempt):
            notice = Notice(code="model_replaced", message=replacement_warning(attempt.fields, held))
            return self._models[name], [notice]
        # Long enough for the other worker to take it.
        time.sleep(_RETRY_EVERY_S)
        raise _WithdrawnError

    def _reporter(self, attempt: Attempt) -> Callable[[float], None]:
        reported_s = 0.0

        def report(share: float) -> None:
            nonlocal reported_s
            attempt.progress = min(1.0, max(attempt.progress, round(float(share), 3)))
            if attempt.elapsed_s > self.time_limit_s:
                raise self.out_of_time()
            if attempt.elapsed_s - reported_s >= _REPORT_EVERY_S:
                reported_s = attempt.elapsed_s
                # The fit goes on through an outage.
                with suppress(RedisError):
                    if not self._ledger.renew(attempt):
                        raise _WithdrawnError

        return report

    def _store(self, attempt: Attempt, outcome: Outcome) -> None:
        """Hold the answer until Redis is back. Told to stop, leave the job to its lease."""
        while True:
            with suppress(RedisError):
                return self._ledger.finish(attempt, outcome)
            if self.stopping:
                return None
            time.sleep(_RETRY_EVERY_S)
