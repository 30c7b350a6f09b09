"""Reads MFER (ISO 22077), which Nihon Kohden's and Fukuda's recorders write.

A file is a list of items, each a tag, a length and a body. Most define how the frames of samples after them
are laid out, for all channels or for one. A frame holds a block of each channel in turn, round after round.
"""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ecglocate.ecg.errors import cut_off, damaged, unsupported
from ecglocate.ecg.files.source import Channel, Contents, Source, unread_signal_warnings
from ecglocate.ecg.formats.parts import Part, check_part_count, join_parts
from ecglocate.ecg.formats.resting.lead_codes import LEAD_CODES
from ecglocate.ecg.leads import is_surface_lead, standard_name
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled
from ecglocate.errors import LimitError
from ecglocate.results import Notice

NAME = "MFER"
SUFFIXES = (".mwf", ".mfer")

_BYTE_ORDER, _BLOCK, _CHANNELS, _ROUNDS, _POINTER, _KIND, _LEAD = 0x01, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09
_DATA_TYPE, _SAMPLING, _RESOLUTION, _OFFSET, _COMPRESSION, _GAP = 0x0A, 0x0B, 0x0C, 0x0D, 0x0E, 0x12
_SAMPLES, _CHANNEL, _END = 0x1E, 0x3F, 0x80
# Type 4 is a word of status bits, and no signal.
_DATA_TYPES = {0: "i2", 1: "u2", 2: "i4", 3: "u1", 4: "u2", 5: "i1", 6: "u4", 7: "f4", 8: "f8"}
_STATUS_TYPE, _DOMINANT_BEAT = 4, 9
_MONITOR_LEADS = {4166: "ECG1", 4167: "ECG2", 4168: "ECG3", 4169: "ECG4"}
# The standard's defaults, as a unit's code and a size: 1,000 Hz, and 1 µV a count.
_DEFAULTS = {_SAMPLING: (0, 1000.0), _RESOLUTION: (0, 1e-6)}
# A day of frames of one second each stays below this.
_MAX_ITEMS = 200_000


@dataclass(frozen=True)
class _Layout:
    """A layout holds the definitions in force for one channel, as bodies by tag."""

    bodies: Mapping[int, bytes]
    order: Literal["big", "little"]

    def integer(self, tag: int, default: int) -> int:
        body = self.bodies.get(tag, b"")[: 2 if tag in (_LEAD, _KIND, _COMPRESSION) else 4]
        return int.from_bytes(body, self.order, signed=tag == _POINTER) if body else default

    def quantity(self, tag: int) -> tuple[int, float]:
        """Decode a unit's code, a signed power of ten and a mantissa."""
        if not (body := self.bodies.get(tag)):
            return _DEFAULTS[tag]
        if not 3 <= len(body) <= 6:
            raise damaged(NAME, "its sampling or resolution is not a unit, an exponent and a mantissa")
        return body[0], float(
            f"{int.from_bytes(body[2:], self.order)}e{int.from_bytes(body[1:2], signed=True)}"
        )

    def count(self, tag: int) -> float | None:
        """Decode a value of the samples' own type."""
        body = self.bodies.get(tag, b"")
        if len(body) == self.dtype.itemsize:
            return float(np.frombuffer(body, self.dtype)[0])
        return int.from_bytes(body[:8], self.order, signed=self.dtype.kind != "u") if body else None

    @property
    def dtype(self) -> np.dtype[np.generic]:
        if (code := _DATA_TYPES.get(self.integer(_DATA_TYPE, 0))) is None or self.integer(_COMPRESSION, 0):
            raise unsupported("the MFER file is compressed; export it without compression")
        return np.dtype(f"{'>' if self.order == 'big' else '<'}{code}")

    @property
    def rate_hz(self) -> float | None:
        unit, size = self.quantity(_SAMPLING)
        return {0: size, 1: round(1 / size, 6)}.get(unit) if size else None


@dataclass
class _Frames:
    """Frames that follow each other with one layout."""

    general: _Layout
    layouts: list[_Layout]
    start_s: float
    end_s: float = 0.0
    bodies: list[bytes] = field(default_factory=list)

    @property
    def block_bytes(self) -> list[int]:
        return [one.integer(_BLOCK, 1) * one.dtype.itemsize for one in self.layouts]

    @property
    def is_beat(self) -> bool:
        return self.general.integer(_KIND, 0) == _DOMINANT_BEAT


def recognise(content: bytes, text: str) -> bool:
    """Tell the format by its preamble."""
    return content[:1] == b"\x40" and content[2:5] == b"MFR"


def read(source: Source) -> Contents:
    """Read the frames of rhythm, or the dominant beat where there is nothing else."""
    runs: list[_Frames] = []
    warnings: dict[str, Notice] = {}
    clock_s = 0.0
    for frames, body, is_redefined in _frames(source.content):
        round_bytes = sum(frames.block_bytes)
        if not 0 < min(frames.block_bytes) <= round_bytes <= len(body):
            raise cut_off(NAME, "a frame holds less than one block of each channel")
        held = len(body) // round_bytes
        promised = frames.general.integer(_ROUNDS, 0) or held
        warnings |= {notice.code: notice for notice in _length_warnings(held, promised)}
        start_s = frames.start_s if _POINTER in frames.general.bodies else clock_s
        if is_redefined or abs(start_s - runs[-1].end_s) > 1e-6:
            runs.append(replace(frames, start_s=start_s, bodies=[]))
            check_part_count(len(runs))
        first = frames.layouts[0]
        runs[-1].bodies.append(body[: min(held, promised) * round_bytes])
        runs[-1].end_s = start_s + min(held, promised) * first.integer(_BLOCK, 1) / (first.rate_hz or np.inf)
        clock_s = clock_s if frames.is_beat else runs[-1].end_s
    check_shape(1, sum(_sample_count(frames) for frames in runs))
    parts = [Part(channels, one.start_s, is_beat=one.is_beat) for one in runs if (channels := _channels(one))]
    if not parts:
        raise unsupported("the MFER file holds no waveform")
    contents = join_parts(parts, source)
    return replace(contents, warnings=[*contents.warnings, *warnings.values()])


def _sample_count(frames: _Frames) -> int:
    rounds = sum(map(len, frames.bodies)) // sum(frames.block_bytes)
    return rounds * sum(one.integer(_BLOCK, 1) for one in frames.layouts)


def _length_warnings(held: int, promised: int) -> list[Notice]:
    if held < promised:
        message = f"A frame promises {promised} rounds of samples and holds {held}; those were read."
        return [Notice(code="fewer_samples", message=message)]
    return unread_signal_warnings("more samples than its frames declare" if held > promised else "")


def _items(content: bytes) -> Iterator[tuple[int | None, int, bytes]]:
    """Yield each item's channel (None for all), tag and body. A channel's items stand inside another."""
    position, channel, channel_end = 0, None, 0
    for _ in range(_MAX_ITEMS):
        if position >= channel_end:
            channel = None
        if position >= len(content) or (tag := content[position]) == _END:
            return
        position += 1
        if tag == 0:
            # Padding, or the two zeros that close an item of indefinite length.
            if channel_end > len(content):
                channel_end = position
            continue
        index = 0
        if tag == _CHANNEL:
            # Seven bits a byte; the top bit says that another follows.
            for byte in content[position : position + 3]:
                index, position = index << 7 | byte & 0x7F, position + 1
                if byte < 0x80:
                    break
        length, position = _length(content, position)
        if tag == _CHANNEL:
            channel, channel_end = index, len(content) + 1 if length is None else position + length
        elif length is not None:
            yield channel, tag, content[position : position + length]
            position += length
    raise LimitError("too_many_elements", f"the MFER file has over {_MAX_ITEMS:,} items")


def _length(content: bytes, position: int) -> tuple[int | None, int]:
    """Decode a length, None if indefinite, and where its body starts. Lengths are always big-endian."""
    first = int.from_bytes(content[position : position + 1])
    start = position + 1 + max(first - 0x80, 0)
    length = first if first < 0x80 else int.from_bytes(content[position + 1 : start])
    if start + length > len(content):
        raise cut_off(NAME, "it ends inside an item")
    return None if first == 0x80 else length, start


def _frames(content: bytes) -> Iterator[tuple[_Frames, bytes, bool]]:
    """Yield each frame's layout and samples, and whether that layout differs from the frame's before."""
    general: dict[int, bytes] = {}
    own: dict[int, dict[int, bytes]] = {}
    layouts: list[_Layout] = []
    for channel, tag, body in _items(content):
        if tag == _SAMPLES:
            shared = _Layout(dict(general), "little" if general.get(_BYTE_ORDER) == b"\1" else "big")
            check_shape(count := shared.integer(_CHANNELS, 1) or 1, 0)
            general.pop(_POINTER, None)
            # A lead's name that is given for all channels is the first one's.
            unnamed = {tag: body for tag, body in general.items() if tag != _LEAD}
            found = [
                _Layout(dict(ChainMap(own.get(index, {}), unnamed if index else general)), shared.order)
                for index in range(count)
            ]
            start_s = shared.integer(_POINTER, 0) / (shared.rate_hz or np.inf)
            yield _Frames(shared, found, start_s), body, found != layouts
            layouts = found
        elif tag <= _GAP:
            if tag == _CHANNELS and general.get(tag, body) != body:
                own = {}
            definitions = general if channel is None else own.setdefault(channel, {})
            definitions[tag] = body
            if not body:
                del definitions[tag]


def _channels(frames: _Frames) -> list[Channel]:
    rounds = np.frombuffer(b"".join(frames.bodies), np.uint8).reshape(-1, sum(frames.block_bytes))
    channels = []
    for layout, blocks in zip(
        frames.layouts, np.hsplit(rounds, np.cumsum(frames.block_bytes)[:-1]), strict=True
    ):
        if layout.integer(_ROUNDS, 0) != frames.general.integer(_ROUNDS, 0) != 0:
            raise unsupported("the MFER file's channels have different numbers of blocks")
        if layout.integer(_DATA_TYPE, 0) == _STATUS_TYPE:
            continue
        unit, step = layout.quantity(_RESOLUTION)
        with np.errstate(all="ignore"):
            counts = np.frombuffer(blocks.tobytes(), layout.dtype).astype(np.float64)
            counts[counts == layout.count(_GAP)] = np.nan
            values = scaled(counts, step or 1.0, zero=-(layout.count(_OFFSET) or 0))
        # Any unit but 0 is of pressure, flow or the like.
        unit_name = "other" if unit else "V" if step else None
        channels.append(Channel(values, _name(layout), unit_name, layout.rate_hz, step or 1.0))
    return channels


def _name(layout: _Layout) -> str | None:
    """Name a lead by its code. The text after that is free, and counts only if it is a lead's name."""
    text = standard_name(layout.bodies.get(_LEAD, b"")[2:34].decode("latin-1").strip("\0"))
    return (LEAD_CODES | _MONITOR_LEADS).get(
        layout.integer(_LEAD, 0), text if is_surface_lead(text) else None
    )
