"""Runs Uvicorn, with a greeting once jobs can run and a prompt, clean stop."""

import asyncio
import gc
import socket
from contextlib import suppress
from types import FrameType

import uvicorn
from fastapi import FastAPI
from redis.exceptions import RedisError

from ecglocate.api.state import Service

_GREET_ANYWAY_S = 30.0


class _Server(uvicorn.Server):
    def __init__(self, app: FastAPI, greeting: str, *, awaits_worker: bool) -> None:
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            server_header=False,
            ws="none",
            timeout_graceful_shutdown=10,
            # Longer than clients keep an idle connection, or they may send into one that is closing.
            timeout_keep_alive=75,
        )
        super().__init__(config)
        self._service: Service = app.state.service
        self._greeting = greeting
        self._awaits_worker = awaits_worker

    async def _greet(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(_GREET_ANYWAY_S):
                while not self._service.readers.has_started:
                    await asyncio.sleep(0.05)
                while self._awaits_worker:
                    with suppress(RedisError):
                        if (await self._service.jobs.census()).workers:
                            break
                    await asyncio.sleep(0.05)
        print(self._greeting, flush=True)

    async def main_loop(self) -> None:
        greeter = asyncio.create_task(self._greet())
        await super().main_loop()
        greeter.cancel()
        self._service.stop()

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Only note the signal. Uvicorn would raise it again, before the workers and Redis are stopped."""
        self.force_exit = self.should_exit
        self.should_exit = True


def run_server(app: FastAPI, listener: socket.socket, greeting: str, *, awaits_worker: bool) -> None:
    """Serve until SIGTERM or Ctrl-C, and print the greeting once a job can run."""
    # What is loaded by now stays, and walking it would pause requests at each full collection.
    gc.freeze()
    gc.enable()
    _Server(app, greeting, awaits_worker=awaits_worker).run([listener])
