"""Reads the text export of Bard (Boston Scientific) LabSystem Pro: a [Header], then [Data] in counts."""

import re

from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.tables.grid import plain_columns

NAME = "Bard text"

# The count that stands for a channel's whole range.
_FULL_SCALE = 32768


def recognise(content: bytes, text: str) -> bool:
    """Recognise the opening [Header] line."""
    return text[:8].lower() == "[header]"


def read(source: Source) -> Contents:
    """Read every channel, and scale its counts by the range that the header gives it."""
    header, *data = re.split(r"(?im)^\[data\].*$", decode(source.content), maxsplit=1)
    if not data:
        raise cut_off(NAME, "it has no [Data] section")
    general, *blocks = re.split(r"(?im)^[ \t]*channel #.*$", header)
    columns = plain_columns(NAME, data[0], len(blocks), first_line=header.count("\n") + 1)
    promised, _ = _quantity(general, "samples per channel")
    if promised and columns.shape[1] < promised:
        raise cut_off(NAME, f"its header promises {promised:g} samples, and it holds {columns.shape[1]}")
    # A channel's own rate is the one it was recorded at; every row of the export has all channels.
    rate_hz = _quantity(general, "sample rate")[0] or _quantity(blocks[0], "sample rate")[0]
    channels: list[Channel] = []
    for block, counts in zip(blocks, columns, strict=True):
        full_range, unit = _quantity(block, "range")
        if not full_range:
            raise damaged(NAME, f"channel {len(channels) + 1} has no range")
        step = full_range / _FULL_SCALE
        channels.append(Channel(counts * step, _field(block, "label"), unit, rate_hz, step))
    return Contents(channels)


def _field(block: str, key: str) -> str:
    match = re.search(rf"(?im)^[ \t]*{key}[ \t]*:(.*)$", block)
    return match[1].strip() if match else ""


def _quantity(block: str, key: str) -> tuple[float | None, str]:
    match = re.match(r"([\d.,]+)\s*(.*)", _field(block, key))
    return (number(match[1]), match[2]) if match else (None, "")
