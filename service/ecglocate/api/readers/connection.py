"""Holds the API's end of one reader."""

import asyncio
import json
import logging
import pickle
import signal
import socket
from collections.abc import AsyncGenerator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Self

from fastapi import UploadFile

from ecglocate.api.problems import RefusedError, rebuild_refusal
from ecglocate.api.readers.messages import EXIT_STATUS, FRAME_HEADER, Allowance, Frame, Order, Work
from ecglocate.jobs import logs

# A template takes a second to load, and far longer on a crowded machine with no bytecode cached.
_START_LIMIT_S = 60.0
_PIECE_BYTES = 2**20


@dataclass(frozen=True)
class Upload:
    """An upload is the files of one request."""

    files: Sequence[UploadFile]
    baseline_files: Sequence[UploadFile] = ()

    @property
    def byte_count(self) -> int:
        """Return the size of all the files, as they came."""
        return sum(file.size or 0 for file in (*self.files, *self.baseline_files))

    def close(self) -> None:
        """Free the files' memory, which would otherwise be held while the caller waits for its job."""
        for file in (*self.files, *self.baseline_files):
            file.file.close()


class NeedsMoreTimeError(Exception):
    """The work did not fit an allowance that has `max_samples`, and may fit a full one."""


class ReaderLostError(RefusedError):
    """The reader was killed from outside, or never came. That need not be the upload's fault."""

    def __init__(self) -> None:
        detail = "the process that reads uploads was lost, perhaps for want of memory; send it again"
        super().__init__(503, "reader_unavailable", detail, {"Retry-After": "2"})


class Reader:
    """The API talks to a reader over its connection, and ends it by its lifeline.

    `is_sound` is False while it works, and once it is spent.
    """

    def __init__(
        self, answers: asyncio.StreamReader, orders: asyncio.StreamWriter, lifeline: socket.socket
    ) -> None:
        self._answers, self._orders, self._lifeline = answers, orders, lifeline
        self.is_sound = True

    @classmethod
    async def fork(cls, template: socket.socket, cards_pickle: bytes, niceness: int) -> Self:
        """Have the template fork a reader, and wait for its greeting."""
        with ExitStack() as on_failure:
            (connection, its_connection), (lifeline, its_lifeline) = socket.socketpair(), socket.socketpair()
            on_failure.enter_context(connection)
            on_failure.enter_context(lifeline)
            lifeline.setblocking(False)
            try:
                with its_connection, its_lifeline:
                    descriptors = [its_connection.fileno(), its_lifeline.fileno()]
                    socket.send_fds(template, [bytes([niceness])], descriptors)
                answers, orders = await asyncio.open_connection(sock=connection, limit=_PIECE_BYTES)
                on_failure.callback(orders.transport.abort)
                async with asyncio.timeout(_START_LIMIT_S):
                    await answers.readexactly(FRAME_HEADER.size)
            except OSError, EOFError:
                raise ReaderLostError from None
            on_failure.pop_all()
        orders.write(cards_pickle)
        return cls(answers, orders, lifeline)

    @property
    def has_died(self) -> bool:
        """Tell whether it has ended while it was idle."""
        return self._answers.at_eof() or self._orders.is_closing()

    def end(self) -> None:
        """Have the template kill it, whatever it is doing."""
        self.is_sound = False
        self._orders.transport.abort()
        self._lifeline.close()

    async def ask(
        self, work: Work, allowance: Allowance, upload: Upload, *, keeps_files: bool = False
    ) -> AsyncGenerator[bytes]:
        """Yield the pieces of the work's answer, or raise the error that says why there is none."""
        self.is_sound, is_worn = False, False
        try:
            await self._send(work, allowance, upload, keeps_files)
            while True:
                kind, size = FRAME_HEADER.unpack(await self._answers.readexactly(FRAME_HEADER.size))
                content = await self._answers.readexactly(size)
                if kind == Frame.PIECE:
                    yield content
                elif kind == Frame.WORN:
                    is_worn = True
                else:
                    break
        except OSError, EOFError:
            raise await self._cause_of_death(allowance) from None
        self.is_sound = not is_worn and kind not in (Frame.OUT_OF_MEMORY, Frame.CRASHED)
        if kind != Frame.DONE:
            raise _failure(kind, content, allowance)

    async def _send(self, work: Work, allowance: Allowance, upload: Upload, keeps_files: bool) -> None:
        files, baseline_files = (
            [(file.filename or "", file.size or 0) for file in some]
            for some in (upload.files, upload.baseline_files)
        )
        self._orders.write(pickle.dumps(Order(work, allowance, files, baseline_files, keeps_files)))
        for file in (*upload.files, *upload.baseline_files):
            file.file.seek(0)
            while piece := file.file.read(_PIECE_BYTES):
                self._orders.write(piece)
                await self._orders.drain()

    async def _cause_of_death(self, allowance: Allowance) -> Exception:
        status = -signal.SIGKILL
        with suppress(OSError):
            self._lifeline.shutdown(socket.SHUT_WR)
            async with asyncio.timeout(_START_LIMIT_S):
                reported = await asyncio.get_running_loop().sock_recv(self._lifeline, EXIT_STATUS.size)
            status = EXIT_STATUS.unpack(reported)[0] if reported else status
        is_out_of_time = -status in (signal.SIGPROF, signal.SIGALRM)
        if is_out_of_time and allowance.max_samples is not None:
            return NeedsMoreTimeError()
        logs.log("reader_died", level=logging.WARNING, exit_status=status)
        if is_out_of_time:
            detail = (
                f"files: reading them passed the limit of {allowance.processor_s:.3g} s of processor time "
                "for their size; `ecglocate invert` has no such limit"
            )
            return RefusedError(413, "reading_time_limit", detail)
        if status == -signal.SIGKILL:
            return ReaderLostError()
        detail = (
            "files: their parser crashed, so they are damaged, or need more than "
            f"the limit of {allowance.memory_bytes // 2**20:,} MiB of memory for their size"
        )
        return RefusedError(422, "damaged_file", detail)


def _failure(kind: int, content: bytes, allowance: Allowance) -> Exception:
    if kind == Frame.REFUSED:
        return rebuild_refusal(**json.loads(content))
    if kind == Frame.TOO_LONG:
        return NeedsMoreTimeError()
    if kind == Frame.OUT_OF_MEMORY:
        logs.log("reader_out_of_memory", level=logging.WARNING)
        detail = (
            f"files: reading them passed the limit of {allowance.memory_bytes // 2**20:,} MiB of memory "
            "for their size; `ecglocate invert` has no such limit"
        )
        return RefusedError(413, "reading_memory_limit", detail)
    logs.log("request_crashed", level=logging.ERROR, **json.loads(content))
    detail = f"a fault of the server's; see request {logs.request_id.get()} in its log"
    return RefusedError(500, "internal_error", detail)
