"""Keeps the lanes in which uploads wait for a reader.

A small upload is tried in the quick lane, whose readers stay warm. If it proves long or slow it starts again
in the slow lane, so no file holds up strips for more than a moment, whatever its size hides.
"""

import asyncio
import pickle
import socket
from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from contextlib import aclosing, asynccontextmanager, suppress
from dataclasses import replace

from ecglocate.api import limits
from ecglocate.api.readers.connection import NeedsMoreTimeError, Reader, ReaderLostError, Upload
from ecglocate.api.readers.messages import Allowance, Work
from ecglocate.api.settings import ServeSettings
from ecglocate.jobs.store import BusyError
from ecglocate.stored.card import ModelCard

# Long recordings get a quarter of a core that a strip wants too.
_SLOW_NICENESS = 5
# All warm readers but one end after this long without work.
_IDLE_S = 10.0


class _LongLane:
    """Turns for work that may take minutes. Those who wait hold their uploads, so their number is limited."""

    def __init__(self, reader_count: int) -> None:
        self._turns = asyncio.Semaphore(reader_count)
        self._room = reader_count + limits.MAX_WAITING_UPLOADS

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        if not self._room:
            raise BusyError(
                "uploads_busy", f"{limits.MAX_WAITING_UPLOADS} such uploads are waiting already", 5
            )
        self._room -= 1
        try:
            async with self._turns:
                yield
        finally:
            self._room += 1


class ReaderPool:
    """The pool forks the API's readers, and lends them out by lane.

    `template` is from `launch.running_template`.
    """

    def __init__(
        self, template: socket.socket | None, cards: Mapping[str, ModelCard], settings: ServeSettings
    ) -> None:
        self._template, self._cards_pickle, self._settings = template, pickle.dumps(dict(cards)), settings
        self._quick_lane = asyncio.Semaphore(limits.QUICK_READERS)
        self._slow_lane = _LongLane(limits.SLOW_READERS)
        self.batch_lane = _LongLane(limits.BATCH_READERS)
        self._warm: list[Reader] = []
        self.has_started = False

    def allowance(self, byte_count: int) -> Allowance:
        """Return what reading that many bytes may take."""
        return Allowance.for_upload(byte_count, self._settings.read_memory_mb, self._settings.read_time_s)

    async def fork(self, niceness: int = 0) -> Reader:
        """Return a new reader, which the caller must end."""
        assert self._template is not None
        return await Reader.fork(self._template, self._cards_pickle, niceness)

    @asynccontextmanager
    async def kept_warm(self) -> AsyncIterator[None]:
        """Keep one idle reader at hand, and end them all afterwards."""
        keeper = asyncio.create_task(self._keep_warm())
        try:
            yield
        finally:
            keeper.cancel()
            for reader in self._warm:
                reader.end()

    async def _keep_warm(self) -> None:
        while True:
            while len(self._warm) > 1 or (self._warm and self._warm[0].has_died):
                self._warm.pop(0).end()
            if not self._warm:
                with suppress(ReaderLostError):
                    self._warm.insert(0, await self.fork())
                    self.has_started = True
            await asyncio.sleep(_IDLE_S if self.has_started else 0.1)

    async def stream(self, work: Work, upload: Upload) -> AsyncGenerator[bytes]:
        """Yield the pieces of the work's answer. Closing or cancelling this ends the reader at once."""
        allowance = self.allowance(upload.byte_count)
        if upload.byte_count <= limits.SMALL_BODY_BYTES:
            try:
                pieces = await self._quickly(work, upload, allowance)
            except NeedsMoreTimeError, ReaderLostError:
                pass
            else:
                for piece in pieces:
                    yield piece
                return
        async with self._slow_lane.turn():
            # One for each upload, so that all of its memory goes back to the system.
            reader = await self.fork(_SLOW_NICENESS)
            try:
                async with aclosing(reader.ask(work, allowance, upload)) as answer:
                    async for piece in answer:
                        yield piece
            finally:
                reader.end()

    async def run(self, work: Work, upload: Upload) -> list[bytes]:
        """Return all pieces of the work's answer."""
        return [piece async for piece in self.stream(work, upload)]

    async def _quickly(self, work: Work, upload: Upload, allowance: Allowance) -> list[bytes]:
        processor_s = min(allowance.processor_s, limits.QUICK_READ_S)
        brief = replace(allowance, processor_s=processor_s, max_samples=limits.QUICK_SAMPLES)
        async with self._quick_lane:
            while self._warm and self._warm[-1].has_died:
                self._warm.pop().end()
            reader = self._warm.pop() if self._warm else await self.fork()
            try:
                return [piece async for piece in reader.ask(work, brief, upload)]
            finally:
                if reader.is_sound:
                    self._warm.append(reader)
                else:
                    reader.end()
