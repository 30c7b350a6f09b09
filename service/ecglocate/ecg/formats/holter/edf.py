"""Reads the European Data Format: EDF, EDF+ and their 24-bit twin BDF.

After a header of text fields come data records of equal length, each with a stretch of every signal. In EDF+D
the records may have pauses between them; each one's first annotation then gives its start.
"""

import re
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import Channel, Contents, Source, unread_signal_warnings
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.formats.holter.wfdb_storage import decode_24_bits
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import Memo, Signal, cut, placed, remembered, scaled

NAME = "EDF"

_BDF_MARK = b"\xffBIOSEMI"
_BLOCK_BYTES = 256
# The signals' fields in the header's order, with their widths. Each is there for all signals before the next.
_FIELDS = {"label": 16, "sensor": 80, "unit": 8, "low": 8, "high": 8, "low_count": 8, "high_count": 8}
_FIELDS |= {"filters": 80, "length": 8}
# Of a longer data record, only the wanted samples are read.
_WHOLE_RECORD_BYTES = 2**21
_MAX_STRETCHES = 10_000


@dataclass(frozen=True)
class _Records:
    file: File
    offset: int
    count: int
    record_bytes: int
    sample_bytes: int

    def rows(self, first: int, stop: int) -> NDArray[np.uint8]:
        data = self.file.read(self.offset + first * self.record_bytes, self.offset + stop * self.record_bytes)
        return np.frombuffer(data, dtype=np.uint8).reshape(-1, self.record_bytes)

    def counts(self, place: int, length: int, first: int, stop: int, memo: Memo) -> NDArray[Any]:
        """Read ADC counts of the signal that has `length` samples from sample `place` of each record."""
        low, high, width = first // length, -(-stop // length), self.sample_bytes
        if self.record_bytes <= _WHOLE_RECORD_BYTES:
            rows = remembered(memo, self, low, high, lambda: self.rows(low, high))
            data = rows[:, width * place : width * (place + length)].ravel()
            data = data[width * (first - low * length) : width * (stop - low * length)]
        else:
            pieces = []
            for record in range(low, high):
                start = self.offset + record * self.record_bytes + width * place
                begin, end = max(first - record * length, 0), min(stop - record * length, length)
                pieces.append(self.file.read(start + width * begin, start + width * end))
            data = np.frombuffer(b"".join(pieces), dtype=np.uint8)
        return decode_24_bits(data) if width == 3 else np.ascontiguousarray(data).view("<i2")


def recognise(content: bytes, text: str) -> bool:
    """Recognise the version field of EDF or BDF."""
    # A table of fixed width may start alike, but has line ends.
    return content.startswith(_BDF_MARK) or (
        content.startswith(b"0       ") and not re.search(rb"[\r\n]", content[:_BLOCK_BYTES])
    )


def read(source: Source) -> Contents:
    """Parse the header, and return signals that are read from the data records on demand."""
    header = source.file.read(0, _BLOCK_BYTES)
    signals = _signal_fields(source.file, header)
    lengths = [int(_number(signal["length"])) for signal in signals]
    if not lengths or min(lengths) < 1:
        raise damaged(NAME, "its header describes no samples")
    records = _records(source.file, header, lengths)
    source.check_length(records.count * sum(lengths))
    record_s = _number(header[244:252])
    described = list(zip(signals, accumulate(lengths, initial=0), lengths, strict=False))
    notes = [one for one in described if one[0]["label"].strip() in (b"EDF Annotations", b"BDF Annotations")]
    stretches = [(0.0, 0, records.count)]
    if header[192:197] in (b"EDF+D", b"BDF+D") and notes and record_s > 0:
        stretches = _stretches(records, notes[0][1], notes[0][2], record_s)
    channels = [_channel(records, *one, record_s, stretches) for one in described if one not in notes]
    held = (source.file.size - records.offset) // records.record_bytes
    unread = f"{held:,} data records, of which its header declares {records.count:,}"
    contents = Contents(channels, unread_signal_warnings(unread if held > records.count else ""))
    if len(stretches) > 1:
        return contents.warned("paused_recording", "The pauses between the file's records are gaps.")
    return contents


def _number(field: bytes) -> float:
    value = number(field.decode("latin-1").strip("\0"))
    if value is None or abs(value) > 1e12:
        raise damaged(NAME, "a count or a range in its header is not a number")
    return value


def _text(field: bytes) -> str | None:
    """Decode a header's text: the format asks for ASCII, yet µ is common, in any encoding."""
    return decode(field.replace(b"\0", b" ") + b" ").strip() or None


def _signal_fields(file: File, header: bytes) -> list[dict[str, bytes]]:
    count = max(int(_number(header[252:256])), 0) if len(header) == _BLOCK_BYTES else 0
    check_shape(count, 0)
    if file.size < _BLOCK_BYTES * (count + 1):
        raise cut_off(NAME, "it ends inside its header")
    fields = file.read(_BLOCK_BYTES, _BLOCK_BYTES * (count + 1))
    starts = dict(zip(_FIELDS, accumulate(_FIELDS.values(), initial=0), strict=False))
    return [
        {name: fields[starts[name] * count + width * index :][:width] for name, width in _FIELDS.items()}
        for index in range(count)
    ]


def _records(file: File, header: bytes, lengths: list[int]) -> _Records:
    sample_bytes = 3 if header.startswith(_BDF_MARK) else 2
    offset, record_bytes = _BLOCK_BYTES * (len(lengths) + 1), sample_bytes * sum(lengths)
    held = (file.size - offset) // record_bytes
    # A recorder that was not stopped properly leaves -1.
    promised = int(_number(header[236:244]))
    count = held if promised < 0 else promised
    if not 0 < count <= held:
        raise cut_off(NAME, f"its header promises {promised} data records, and it holds {held}")
    return _Records(file, offset, count, record_bytes, sample_bytes)


def _stretches(records: _Records, place: int, length: int, record_s: float) -> list[tuple[float, int, int]]:
    """List each run of records without a pause: its start in s, its first record and their count."""
    starts_s = np.empty(records.count)
    begin, width = records.sample_bytes * place, min(records.sample_bytes * length, 32)
    stride = max(_WHOLE_RECORD_BYTES // records.record_bytes, 1)
    for first in range(0, records.count, stride):
        stop = min(first + stride, records.count)
        offset = records.offset + first * records.record_bytes + begin
        data = records.file.read(offset, offset + (stop - first - 1) * records.record_bytes + width)
        for record in range(stop - first):
            note = data[record * records.record_bytes : record * records.record_bytes + width]
            starts_s[first + record] = _number(note.partition(b"\x14")[0])
    pauses_s = np.diff(starts_s) - record_s
    # Less than this is the rounding of the written times.
    firsts = [0, *(np.flatnonzero(np.abs(pauses_s) > 5e-4) + 1).tolist()]
    if len(firsts) > _MAX_STRETCHES or (pauses_s < -0.01).any():
        raise damaged(NAME, f"its records overlap, or have over {_MAX_STRETCHES:,} pauses between them")
    return [
        (float(starts_s[first] - starts_s[0]), first, stop - first)
        for first, stop in zip(firsts, [*firsts[1:], records.count], strict=True)
    ]


def _channel(
    records: _Records,
    fields: dict[str, bytes],
    place: int,
    length: int,
    record_s: float,
    stretches: list[tuple[float, int, int]],
) -> Channel:
    low, high, low_count, high_count = (
        _number(fields[name]) for name in ("low", "high", "low_count", "high_count")
    )
    has_scale = abs(high - low) > 1e-12 and abs(high_count - low_count) >= 1
    step = (high - low) / (high_count - low_count) if has_scale else 1.0
    zero = low_count - low / step if has_scale else 0.0

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        return scaled(records.counts(place, length, first, stop, memo), step, zero)

    stored = Signal(records.count * length, fetch)
    rate_hz = round(length / record_s, 6) if record_s > 1e-9 else None
    parts = [
        (round(start_s * (rate_hz or 0)), cut(stored, first * length, count * length))
        for start_s, first, count in stretches
    ]
    values = placed(parts, min(parts[-1][0] + parts[-1][1].length, 2**62))
    return Channel(
        values, _text(fields["label"]), _text(fields["unit"]) if has_scale else None, rate_hz, step
    )
