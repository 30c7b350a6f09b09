"""Runs a reader process, which takes orders from the API until that hangs up."""

import json
import pickle
import socket
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from io import BufferedRWPair
from typing import Any

from ecglocate.api.readers.messages import FRAME_HEADER, Allowance, Frame, Order
from ecglocate.ecg.files import confinement
from ecglocate.ecg.files.file import File
from ecglocate.ecg.recording import Recording
from ecglocate.errors import EcglocateError
from ecglocate.jobs.logs import describe_exception
from ecglocate.stored.card import ModelCard

# Python seldom gives memory back, so a reader that has grown this much is replaced. The parsers' libraries,
# which are loaded at their first use, take half of it.
_MAX_GROWTH_BYTES = 128 * 2**20


class _TooLongError(Exception):
    """The recording belongs in the other lane."""


@dataclass
class Workspace:
    """A workspace is what a piece of work is given. `kept` is for the next piece of the same batch."""

    cards: Mapping[str, ModelCard]
    allowance: Allowance
    files: list[File] = field(default_factory=list)
    baseline_files: list[File] = field(default_factory=list)
    kept: Any = None

    def allow_scan(self, *recordings: Recording | None) -> None:
        """Give time for finding these recordings' beats, whose number a file's size does not tell."""
        sample_count = sum(one.samples_mv.size for one in recordings if one is not None)
        if self.allowance.max_samples is None:
            confinement.limit_time(self.allowance.processor_s + sample_count * self.allowance.scan_s_a_sample)
        elif sample_count > self.allowance.max_samples:
            raise _TooLongError


def describe_refusal(error: EcglocateError) -> dict[str, Any]:
    """Return what the API needs to answer an error, as JSON can hold it."""
    return {
        "kinds": [kind.__name__ for kind in type(error).__mro__],
        "code": error.code,
        "detail": error.detail,
        "fields": getattr(error, "fields", None),
        "choices": getattr(error, "choices", None),
    }


def _ending(error: Exception) -> tuple[Frame, bytes]:
    # Readers report a library's every exception as a damaged file, so the cause is looked for behind that.
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, MemoryError):
        cause = cause.__context__
    if cause is not None:
        return Frame.OUT_OF_MEMORY, b""
    if isinstance(error, _TooLongError):
        return Frame.TOO_LONG, b""
    if isinstance(error, EcglocateError):
        return Frame.REFUSED, json.dumps(describe_refusal(error)).encode()
    return Frame.CRASHED, json.dumps(describe_exception(error)).encode()


def _work(order: Order, workspace: Workspace, send: Callable[[Frame, bytes], None]) -> tuple[Frame, bytes]:
    """Do the work within its allowance, and return the frame that ends its answer."""
    workspace.allowance = order.allowance
    confinement.limit_memory(order.allowance.memory_bytes)
    confinement.limit_time(order.allowance.processor_s)
    try:
        for piece in order.work(workspace):
            send(Frame.PIECE, piece)
    except Exception as error:
        return _ending(error)
    finally:
        confinement.limit_time(0)
    return Frame.DONE, b""


def _receive(stream: BufferedRWPair, listed: list[tuple[str, int]]) -> list[File]:
    return [File(name, stream.read(size)) for name, size in listed]


def serve_orders(connection: socket.socket) -> None:
    """Greet the API, take the models' cards, and answer orders. Raises once the API has hung up."""
    stream = connection.makefile("rwb")
    assert isinstance(stream, BufferedRWPair)

    def send(kind: Frame, content: bytes = b"") -> None:
        stream.write(FRAME_HEADER.pack(kind, len(content)))
        stream.write(content)
        stream.flush()

    send(Frame.DONE)
    cards = pickle.load(stream)
    start_bytes, workspace = confinement.data_bytes(), None
    while True:
        order: Order = pickle.load(stream)
        if workspace is None:
            workspace = Workspace(
                cards, order.allowance, _receive(stream, order.files), _receive(stream, order.baseline_files)
            )
        kind, content = _work(order, workspace, send)
        if not order.keeps_files:
            workspace = None
            if confinement.data_bytes() > start_bytes + _MAX_GROWTH_BYTES:
                send(Frame.WORN)
        send(kind, content)
