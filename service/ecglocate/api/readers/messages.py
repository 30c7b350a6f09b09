"""Defines what the API and a reader send each other.

The API sends pickles, which it made itself, and the raw bytes of files. A reader has handled outside input,
so it answers in frames of bytes and JSON only.
"""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

# A frame's kind and its length.
FRAME_HEADER = struct.Struct("<BI")
# The exit status that the template reports.
EXIT_STATUS = struct.Struct("<i")

# Each of these many bytes adds the whole of the base allowance once more. Workbooks are the slowest files to
# read, at up to 12 s a MiB on a crowded machine, and compressed tables take the most memory.
_BYTES_A_TIME, _BYTES_A_MEMORY = 2**20 // 3, 4 * 2**20
_MAX_TIME_FACTOR, _MAX_MEMORY_FACTOR = 200, 8
# Finding beats takes about a tenth of this, at the default allowance of 6 s.
_SAMPLES_A_TIME = 3_000_000


class Frame(IntEnum):
    """Each frame on a reader's connection is of one of these kinds. All but PIECE and WORN end an answer."""

    PIECE = 0
    DONE = 1
    REFUSED = 2
    CRASHED = 3
    OUT_OF_MEMORY = 4
    # The recording is too long for the quick lane.
    TOO_LONG = 5
    # Before the end of an answer: the reader has grown, and should not be used again.
    WORN = 6


@dataclass(frozen=True)
class Allowance:
    """An allowance limits the time and memory of one piece of work.

    With `max_samples`, a longer recording is handed back unscanned.
    """

    memory_bytes: int
    processor_s: float
    scan_s_a_sample: float
    max_samples: int | None = None

    @classmethod
    def for_upload(cls, byte_count: int, base_memory_mb: int, base_time_s: float) -> Self:
        """Scale the allowance of a tiny upload to one of `byte_count`."""
        memory_factor = min(1 + byte_count / _BYTES_A_MEMORY, _MAX_MEMORY_FACTOR)
        return cls(
            round(base_memory_mb * 2**20 * memory_factor),
            base_time_s * min(1 + byte_count / _BYTES_A_TIME, _MAX_TIME_FACTOR),
            base_time_s / _SAMPLES_A_TIME,
        )


# Takes a `reader.Workspace`, and yields the pieces of its answer.
Work = Callable[[Any], Iterator[bytes]]


@dataclass(frozen=True)
class Order:
    """An order gives a reader one piece of work.

    The listed files' bytes follow, unless the last order has kept its own.
    """

    work: Work
    allowance: Allowance
    files: list[tuple[str, int]]
    baseline_files: list[tuple[str, int]]
    keeps_files: bool
