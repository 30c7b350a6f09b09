"""Stops a request's work once nobody is left to take its answer."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterator, Coroutine
from contextlib import aclosing
from typing import Any

from fastapi import Request
from fastapi.responses import StreamingResponse
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive, Scope, Send

from ecglocate.api import limits
from ecglocate.api.problems import RefusedError
from ecglocate.api.state import get_service


async def _client_left(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass


async def while_wanted[Value](request: Request, work: Coroutine[Any, Any, Value]) -> Value:
    """Await `work`, but cancel it if the client leaves or the server stops. The body must have been read."""
    working, left = asyncio.create_task(work), asyncio.create_task(_client_left(request))
    stopped = asyncio.create_task(get_service(request).stopped.wait())
    tasks: list[asyncio.Task[Any]] = [working, left, stopped]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
    if working in done:
        return working.result()
    await asyncio.gather(working, return_exceptions=True)
    if left in done:
        raise ClientDisconnect
    raise RefusedError(503, "shutting_down", "the server is stopping; send it again", {"Retry-After": "5"})


class ReaderResponse(StreamingResponse):
    """JSON that a reader is still writing. A client that leaves or stops reading frees the reader."""

    def __init__(self, first: bytes, rest: AsyncGenerator[bytes]) -> None:
        async def pieces() -> AsyncIterator[bytes]:
            yield first
            async for piece in rest:
                yield piece

        super().__init__(pieces(), media_type="application/json")
        self._rest = rest

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_in_time(message: Message) -> None:
            try:
                async with asyncio.timeout(limits.MAX_BODY_SILENCE_S):
                    await send(message)
            except TimeoutError:
                raise ClientDisconnect from None

        async with aclosing(self._rest):
            await super().__call__(scope, receive, send_in_time)
