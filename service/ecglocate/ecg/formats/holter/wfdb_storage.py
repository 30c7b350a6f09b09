"""Decodes WFDB's storage formats, so that any stretch of a signal file can be read on its own."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, damaged, library_errors, unsupported
from ecglocate.ecg.files.file import File
from ecglocate.ecg.formats.holter.wfdb_header import NAME, SignalLine

_Counts = NDArray[Any]


def _signed(values: _Counts, bits: int) -> _Counts:
    """Read the lowest `bits` of each 16-bit word as a signed number."""
    return np.asarray((values << (16 - bits)).astype(np.uint16).view(np.int16) >> (16 - bits))


def decode_24_bits(data: NDArray[np.uint8]) -> _Counts:
    """Decode little-endian signed 24-bit samples."""
    words = np.zeros((len(data) // 3, 4), dtype=np.uint8)
    words[:, 1:] = data.reshape(-1, 3)
    return np.asarray(words.view("<i4").ravel() >> 8)


def _format_212(data: NDArray[np.uint8]) -> _Counts:
    """Decode two samples from each three bytes. The middle byte has the high half-bytes of both."""
    low, shared, other_low = data.reshape(-1, 3).astype(np.uint16).T
    return _signed(np.stack([low | shared << 8, other_low | shared >> 4 << 8], axis=1).ravel(), 12)


def _format_310(data: NDArray[np.uint8]) -> _Counts:
    """Decode three samples from each two words.

    Each word holds one above its lowest bit, and half of the third in its top five bits.
    """
    one, other = data.view("<u2").reshape(-1, 2).T
    return _signed(np.stack([one >> 1, other >> 1, one >> 11 | other >> 11 << 5], axis=1).ravel(), 10)


def _format_311(data: NDArray[np.uint8]) -> _Counts:
    words = data.view("<u4")
    return _signed(np.stack([words, words >> 10, words >> 20], axis=1).ravel() & 0x3FF, 10)


@dataclass(frozen=True)
class _Packing:
    """In a storage format, `samples` samples of `bits` bits take `byte_count` bytes."""

    samples: int
    bits: int
    byte_count: int
    decode: Callable[[NDArray[np.uint8]], _Counts]


_PACKINGS = {
    8: _Packing(1, 8, 1, lambda data: data.view(np.int8)),
    16: _Packing(1, 16, 2, lambda data: data.view("<i2")),
    24: _Packing(1, 24, 3, decode_24_bits),
    32: _Packing(1, 32, 4, lambda data: data.view("<i4")),
    61: _Packing(1, 16, 2, lambda data: data.view(">i2")),
    80: _Packing(1, 8, 1, lambda data: (data ^ 0x80).view(np.int8)),
    160: _Packing(1, 16, 2, lambda data: (data.view("<u2") ^ 0x8000).view(np.int16)),
    212: _Packing(2, 12, 3, _format_212),
    310: _Packing(3, 10, 4, _format_310),
    311: _Packing(3, 10, 4, _format_311),
}
_FLAC_BITS = {508: 8, 516: 16, 524: 24}
_DIFFERENCES = 8


@dataclass(frozen=True, eq=False)
class Storage:
    """A storage gives the frames of an open signal file.

    `frames(first, stop)` returns ADC counts as (frames, samples per frame). `invalid` is the count for a gap.
    """

    frame_count: int
    frames: Callable[[int, int], _Counts]
    invalid: int | None


def open_storage(file: File, signals: Sequence[SignalLine]) -> Storage:
    """Open a signal file, given the header lines of the signals that it holds."""
    first = signals[0]
    if other := next((signal for signal in signals if signal.format != first.format), None):
        raise damaged(NAME, f"line {other.line_number} of its header gives its file a second storage format")
    if first.format in _FLAC_BITS:
        return _flac(file, signals)
    if first.format not in _PACKINGS:
        raise unsupported(
            f"line {first.line_number} of the WFDB header: storage format {first.format} is not read, "
            f"only {sorted(_PACKINGS | _FLAC_BITS)}"
        )
    packing, width = _PACKINGS[first.format], sum(signal.per_frame for signal in signals)
    held = max(file.size - first.offset, 0) * packing.samples // packing.byte_count // width

    def frames(start: int, stop: int) -> _Counts:
        low, high = start * width // packing.samples, math.ceil(stop * width / packing.samples)
        data = file.read(first.offset + low * packing.byte_count, first.offset + high * packing.byte_count)
        counts = packing.decode(
            np.frombuffer(data.ljust((high - low) * packing.byte_count, b"\0"), dtype=np.uint8)
        )
        return counts[start * width - low * packing.samples :][: (stop - start) * width].reshape(-1, width)

    if first.format == _DIFFERENCES:
        limits.check_shape(1, held * width)
        file.check_growth()
        summed = _summed(frames(0, held), signals)
        return Storage(held, lambda start, stop: summed[start:stop], None)
    return Storage(held, frames, -(2 ** (packing.bits - 1)))


def _summed(differences: _Counts, signals: Sequence[SignalLine]) -> _Counts:
    """Integrate format 8's first differences. That needs the whole file at once."""
    counts, column = differences.astype(np.int32), 0
    for signal in signals:
        own = counts[:, column : column + signal.per_frame]
        own[:] = (np.cumsum(own, dtype=np.int64) + signal.first).reshape(own.shape)
        column += signal.per_frame
    return counts


def _flac(file: File, signals: Sequence[SignalLine]) -> Storage:
    """Open a FLAC stream, which has a channel for each signal, and whose offset counts samples."""
    import soundfile

    per_frame, offset = signals[0].per_frame, signals[0].offset
    # The library would take any other sound format too.
    if file.read(0, 4) != b"fLaC":
        raise damaged(
            NAME, f"line {signals[0].line_number} of its header says FLAC, but the signal file is not"
        )
    with library_errors(NAME), file.open() as stream, soundfile.SoundFile(stream) as sound:
        bits = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}[sound.subtype]
        if sound.channels != len(signals) or any(signal.per_frame != per_frame for signal in signals):
            raise damaged(NAME, f"a FLAC file has {sound.channels} signals at one rate, unlike its header")
        held = max(sound.frames - offset, 0) // per_frame

    def frames(start: int, stop: int) -> _Counts:
        wanted = (stop - start) * per_frame
        with library_errors(NAME), file.open() as stream, soundfile.SoundFile(stream) as sound:
            sound.seek(offset + start * per_frame)
            counts = sound.read(wanted, dtype="int32", always_2d=True) >> (32 - bits)
        if len(counts) < wanted:
            raise cut_off(NAME, "a FLAC file ends before its last sample")
        by_signal = counts.reshape(-1, per_frame, len(signals)).transpose(0, 2, 1)
        return np.asarray(by_signal.reshape(-1, per_frame * len(signals)))

    return Storage(held, frames, -(2 ** (_FLAC_BITS[signals[0].format] - 1)))
