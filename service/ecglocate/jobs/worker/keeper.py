"""Runs the thread that keeps a worker's lease, recovers lost jobs and ends a hung worker."""

import logging
import os
import threading
import time
from contextlib import suppress

from redis.exceptions import RedisError

from ecglocate.jobs import logs
from ecglocate.jobs.worker.ledger import Ledger, Outcome
from ecglocate.jobs.worker.runner import Runner


class Keeper(threading.Thread):
    """Does its rounds about once a second, whatever the worker's main thread is doing."""

    def __init__(self, ledger: Ledger, runner: Runner) -> None:
        super().__init__(name="keeper", daemon=True)
        self._ledger = ledger
        self._runner = runner
        self._done = threading.Event()

    def close(self) -> None:
        """End the rounds, without waiting long for a frozen Redis."""
        self._done.set()
        self.join(timeout=2)

    def run(self) -> None:
        """Do the rounds until `close`."""
        connected = True
        recover_from_s = 0.0
        while True:
            self._end_if_hung()
            try:
                self._ledger.announce()
                if attempt := self._runner.attempt:
                    self._ledger.renew(attempt)
                if time.monotonic() >= recover_from_s:
                    self._ledger.recover_lost_jobs()
                if not connected:
                    logs.log("redis_back")
                connected = True
            except RedisError as error:
                if connected:
                    logs.log("redis_unavailable", level=logging.WARNING, reason=type(error).__name__)
                connected = False
                # Nobody could renew a lease meanwhile: let the living do so first.
                recover_from_s = time.monotonic() + self._ledger.lease_s / 2
            except Exception as error:  # Without this thread, every long job would look lost.
                logs.log("keeper_crashed", level=logging.ERROR, error=error)
            if self._done.wait(min(1.0, self._ledger.lease_s / 5) if connected else 0.2):
                break
        with suppress(RedisError):
            self._ledger.leave()

    def _end_if_hung(self) -> None:
        """Exit if the fit no longer reports its progress, since nothing else can stop it."""
        attempt = self._runner.attempt
        if attempt is None or not self._runner.solving:
            return
        if attempt.elapsed_s > self._runner.time_limit_s + self._ledger.lease_s:
            error = self._runner.out_of_time()
            with suppress(RedisError):
                self._ledger.finish(attempt, Outcome.failure(error.code, error.detail))
            logs.log("worker_hung", level=logging.ERROR, job_id=attempt.job_id)
            os._exit(1)
