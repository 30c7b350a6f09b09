"""Reads PhysioNet's WFDB: a .hea header and its signal files, or a header of segments that have those."""

from collections import Counter
from dataclasses import replace
from itertools import accumulate

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import (
    Channel,
    Contents,
    Source,
    checksum_warnings,
    listed,
    unread_signal_warnings,
)
from ecglocate.ecg.files.units import MILLIVOLTS_IN, voltage_unit
from ecglocate.ecg.formats.holter import wfdb_header
from ecglocate.ecg.formats.holter.wfdb_header import NOTHING, Header, SignalLine
from ecglocate.ecg.formats.holter.wfdb_storage import Storage, open_storage
from ecglocate.ecg.leads import standard_name
from ecglocate.ecg.signals import Memo, Signal, as_signal, mixed, placed, remembered, scaled
from ecglocate.errors import InputError, LimitError

NAME = wfdb_header.NAME

# The format's own default, in counts a millivolt.
_DEFAULT_GAIN = 200.0
# A real skew is a tape head's: a fraction of a second.
_MAX_SKEW_S = 10.0
_MAX_FRAME_SAMPLES = 2**16
_CHECKED_SAMPLES = 2**21


def recognise(content: bytes, text: str) -> bool:
    """Recognise a record by its header."""
    return wfdb_header.is_header(text)


def read(source: Source) -> Contents:
    """Return the record's signals, joined over its segments, to be read on demand."""
    header, reader = wfdb_header.parse(source.content), _Reader(source)
    channels = reader.joined(header) if header.segments else reader.channels(header, source.file)
    contents = Contents(
        channels, checksum_warnings(listed(reader.corrupt)) + unread_signal_warnings(reader.unread)
    )
    if reader.lacks_gain:
        message = (
            f"The header gives no gain; WFDB's default of {_DEFAULT_GAIN:g} counts a millivolt was used."
        )
        return contents.warned("uncalibrated_signal", message)
    return contents


class _Reader:
    """Keeps what it finds wrong, and how much it has taken on, over all segments."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._files = {file.base_name.lower(): file for file in reversed(source.companions)}
        self._sample_count = self._summed_count = 0
        self.corrupt: list[str] = []
        self.lacks_gain = False
        self.unread = ""

    def _find(self, name: str, header: File, what: str) -> File:
        """Find a file by its name in the header or, if they were renamed together, by the header's."""
        renamed = f"{header.stem}.{name.rpartition('.')[2]}".lower()
        file = self._files.get(name.lower()) or self._files.get(renamed)
        if file is None:
            raise InputError(
                "missing_signal_file", f"files: the WFDB header needs its {what} {name[:80]!r} with it"
            )
        return file

    def channels(self, header: Header, header_file: File) -> list[Channel]:
        groups: dict[str, list[SignalLine]] = {}
        for signal in header.signals:
            groups.setdefault(signal.file, []).append(signal)
        width = sum(signal.per_frame for signal in header.signals)
        if width > _MAX_FRAME_SAMPLES:
            raise LimitError(
                "too_many_samples",
                f"a WFDB frame has {width:,} samples, expected at most {_MAX_FRAME_SAMPLES:,}",
            )
        stores = {}
        for name, signals in groups.items():
            stores[name] = open_storage(self._find(name, header_file, "signal file"), signals)
            if stores[name].invalid is None:
                self._summed_count += stores[name].frame_count * sum(one.per_frame for one in signals)
                limits.check_shape(1, self._summed_count)
        held = min(store.frame_count for store in stores.values())
        frame_count = header.frame_count or held
        if held < max(frame_count, 1):
            raise cut_off(
                NAME, f"its header promises {frame_count} samples a lead, its signal file holds {held}"
            )
        # Less than a second may be the padding of a file's last block.
        if held - frame_count >= (header.rate_hz or np.inf):
            self.unread = f"{held:,} samples a lead, of which its header declares {frame_count:,}"
        self._sample_count += frame_count * width
        self._source.check_length(self._sample_count)
        self.lacks_gain |= not all(signal.gain for signal in header.signals)
        channels = {}
        for name, signals in groups.items():
            _check_skews(signals, frame_count, header.rate_hz)
            columns = list(accumulate((signal.per_frame for signal in signals), initial=0))
            for signal, column in zip(signals, columns, strict=False):
                skew = max(one.skew for one in signals)
                values = _values(stores[name], signal, column, frame_count, skew)
                rate_hz = header.rate_hz * signal.per_frame if header.rate_hz else None
                step = 1 / (signal.gain or _DEFAULT_GAIN)
                channels[signal.line_number] = Channel(values, signal.label, signal.unit, rate_hz, step)
            # The checksums are of all the frames, and writers that compute none leave 0.
            if header.frame_count and any(signal.checksum for signal in signals):
                self.corrupt += _failing_checksum(stores[name], signals, columns, frame_count)
        return [channels[signal.line_number] for signal in header.signals]

    def joined(self, header: Header) -> list[Channel]:
        """Segments may differ in their signals and gains.

        A signal is known by its label, and absent is a gap.
        """
        rows: dict[tuple[str | None, int], tuple[Channel, int, list[tuple[int, Signal]]]] = {}
        frame = 0
        for name, length in header.segments:
            # A first segment of no length only lists the signals.
            if length and name != NOTHING:
                seen: Counter[str | None] = Counter()
                for channel, per_frame in self._segment(name, length, header):
                    seen[channel.name] += 1
                    first, first_per_frame, parts = rows.setdefault(
                        (channel.name, seen[channel.name]), (channel, per_frame, [])
                    )
                    if per_frame != first_per_frame:
                        raise damaged(NAME, "a signal's rate changes from one segment to another")
                    parts.append(
                        (frame * per_frame, mixed((_ratio(channel, first), as_signal(channel.values))))
                    )
                limits.check_shape(len(rows), 0)
            frame += length
            self._source.check_length(frame * max(sum(per_frame for _, per_frame, _ in rows.values()), 1))
        return [
            replace(first, values=placed(parts, frame * per_frame))
            for first, per_frame, parts in rows.values()
        ]

    def _segment(self, name: str, length: int, whole: Header) -> list[tuple[Channel, int]]:
        file = self._find(f"{name}.hea", self._source.file, "segment")
        try:
            header = wfdb_header.parse(file.head)
        except InputError as error:
            raise type(error)(error.code, f"segment {name[:80]!r}: {error.detail}") from None
        rate_hz = header.rate_hz or whole.rate_hz
        if header.segments or header.frame_count not in (0, length) or rate_hz != (whole.rate_hz or rate_hz):
            raise damaged(
                NAME, f"segment {name[:80]!r} has segments, or another length or rate than its record says"
            )
        channels = self.channels(replace(header, rate_hz=rate_hz, frame_count=length), file)
        return [(channel, signal.per_frame) for channel, signal in zip(channels, header.signals, strict=True)]


def _ratio(channel: Channel, first: Channel) -> float:
    """Return the factor that brings a later segment's signal to the unit of the first."""
    unit, first_unit = voltage_unit(channel.unit or ""), voltage_unit(first.unit or "")
    return MILLIVOLTS_IN[unit] / MILLIVOLTS_IN[first_unit] if unit and first_unit else 1.0


def _check_skews(signals: list[SignalLine], frame_count: int, rate_hz: float | None) -> None:
    """Each stretch is read with the longest skew added, so that must be short beside it."""
    width = sum(signal.per_frame for signal in signals)
    most = min(frame_count - 1, int(_MAX_SKEW_S * (rate_hz or 1000)), _CHECKED_SAMPLES // width)
    for signal in signals:
        if signal.skew > most:
            reason = f"a skew of {signal.skew:,} samples, expected at most {most:,}"
            raise damaged(NAME, f"line {signal.line_number} of its header gives {reason}")


def _values(store: Storage, signal: SignalLine, column: int, frame_count: int, longest_skew: int) -> Signal:
    """A skewed signal is stored that many frames late, and ends in a gap unless its file goes on as long."""
    per_frame, step = signal.per_frame, 1 / (signal.gain or _DEFAULT_GAIN)

    def fetch(first: int, stop: int, memo: Memo) -> Floats:
        low, high = first // per_frame, min(-(-stop // per_frame) + longest_skew, store.frame_count)
        frames = remembered(memo, store, low, high, lambda: store.frames(low, high))
        counts = frames[signal.skew :, column : column + per_frame].reshape(-1)[first - low * per_frame :]
        return scaled(counts[: stop - first], step, signal.baseline, store.invalid)

    held = min(frame_count, store.frame_count - signal.skew)
    return placed([(0, Signal(held * per_frame, fetch))], frame_count * per_frame)


def _failing_checksum(
    store: Storage, signals: list[SignalLine], columns: list[int], frame_count: int
) -> list[str]:
    """A checksum is the sum of a signal's counts, in 16 bits.

    Writers differ on what it covers under a skew.
    """
    sums = np.zeros(columns[-1], dtype=np.int64)
    stride = _CHECKED_SAMPLES // columns[-1]
    for first in range(0, frame_count, stride):
        sums += store.frames(first, min(first + stride, frame_count)).sum(axis=0, dtype=np.int64)
    return [
        standard_name(signal.label or "")
        for signal, total in zip(signals, np.add.reduceat(sums, columns[:-1]).tolist(), strict=True)
        if signal.checksum is not None and not signal.skew and (total - signal.checksum) % 2**16
    ]
