"""PhysioNet's WFDB: a .hea header and its signal files.

The library reads only from disk and follows what a header names. So it is given a header written here,
with fixed file names and no comments, labels or dates, in a private folder that goes at once.
"""

import math
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.errors import cut_off, damaged, library_errors, unsupported
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Channel, Contents, File, Source
from ecglocate.ecg.text import decode, number
from ecglocate.errors import InputError
from ecglocate.results import Notice

NAME = "WFDB"

_RECORD = re.compile(
    r"[^\s/,;]+(?P<segments>/\d+)?\s+(?P<signals>\d{1,9})"
    r"(?:\s+(?P<rate>[\d.]+(?:[eE][+-]?\d+)?)(?:/\S*)?(?:\s+(?P<frames>\d{1,15})(?:\s.*)?)?)?"
)
_SIGNAL = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,4}))?(?::(?P<skew>\d{1,6}))?"
    r"(?:\+(?P<offset>\d{1,12}))?"
    r"(?:\s+(?P<gain>[-+.\deE]+)(?:\((?P<baseline>-?\d{1,10})\))?(?:/(?P<unit>\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d{1,10})(?:\s+(?P<first>-?\d{1,10})"
    r"(?:\s+(?P<checksum>-?\d{1,18})(?:\s+\d+)?)?)?)?)?(?:\s+(?P<label>.*))?)?"
)
_BITS = {8: 8, 16: 16, 24: 24, 32: 32, 61: 16, 80: 8, 160: 16, 212: 12, 310: 32 / 3, 311: 32 / 3}
# The format's own default, in counts a millivolt.
_DEFAULT_GAIN = 200.0


@dataclass(frozen=True)
class _Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float | None
    baseline: int
    first: int
    unit: str
    label: str | None


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]


def recognise(content: bytes, text: str) -> bool:
    lines = _lines(text[:8192])
    record = _RECORD.fullmatch(lines[0]) if len(lines) > 1 else None
    if record is None:
        return False
    signal = _SIGNAL.fullmatch(lines[1])
    # A table of whole numbers has the same shape, but names no file.
    names_file = signal is not None and "." in signal["file"] and number(signal["file"]) is None
    return bool(record["segments"]) or names_file


def signal_files(content: bytes) -> list[str]:
    """The base names of the files that a header names."""
    matches = (_SIGNAL.fullmatch(line) for line in _lines(decode(content))[1:])
    return list(dict.fromkeys(File(match["file"], b"").base_name for match in matches if match))


def read(source: Source) -> Contents:
    lines = _lines(decode(source.content))
    record = _RECORD.fullmatch(lines[0])
    if record is None or record["segments"]:
        raise unsupported("a WFDB record of several segments is not read; send one segment's files")
    signal_count = int(record["signals"])
    check_shape(signal_count, 0)
    if not 0 < signal_count < len(lines):
        raise cut_off(NAME, f"its header promises {signal_count} signals and describes {len(lines) - 1}")
    signals = [_signal(line, index) for index, line in enumerate(lines[1 : signal_count + 1])]
    names = list(dict.fromkeys(signal.file for signal in signals))
    files = {name: _find(name, source) for name in names}
    held = min(_frames_held([s for s in signals if s.file == name], files[name]) for name in names)
    frame_count = int(record["frames"] or 0) or held
    check_shape(1, frame_count * sum(signal.per_frame for signal in signals))
    if held < max(frame_count, 1):
        raise cut_off(NAME, f"its header promises {frame_count} samples a lead, its signal file holds {held}")
    rate_hz = number(record["rate"])
    channels = [
        Channel(values, signal.label, signal.unit, rate_hz * signal.per_frame if rate_hz else None)
        for signal, values in zip(signals, _physical(signals, files, frame_count), strict=True)
    ]
    if all(signal.gain for signal in signals):
        return Contents(channels)
    message = f"The header gives no gain; WFDB's default of {_DEFAULT_GAIN:g} counts a millivolt was used."
    return Contents(channels, [Notice(code="uncalibrated_signal", message=message)])


def _signal(line: str, index: int) -> _Signal:
    match = _SIGNAL.fullmatch(line)
    if match is None or (match["gain"] and number(match["gain"]) is None):
        raise damaged(NAME, f"the header's line for signal {index + 1} cannot be read")
    if int(match["format"]) not in _BITS:
        raise unsupported(f"WFDB storage format {match['format']} is not read, only {sorted(_BITS)}")
    return _Signal(
        file=File(match["file"], b"").base_name,
        format=int(match["format"]),
        per_frame=int(match["per_frame"] or 1) or 1,
        skew=int(match["skew"] or 0),
        offset=int(match["offset"] or 0),
        gain=number(match["gain"]),
        baseline=int(match["baseline"] or match["zero"] or 0),
        first=int(match["first"] or match["zero"] or 0),
        unit=match["unit"] or "mV",
        # Old headers describe a signal without a label as "record 100, signal 0".
        label=None if re.match(r"record .*, signal \d+", match["label"] or "") else match["label"],
    )


def _find(name: str, source: Source) -> bytes:
    """By the name in the header or, for files that were renamed together, by the header's own."""
    renamed = f"{source.file.stem}.{name.rpartition('.')[2]}"
    for wanted in (name, renamed):
        for file in source.companions:
            if file.base_name.lower() == wanted.lower():
                return file.content
    raise InputError(
        "missing_signal_file", f"files: the WFDB header needs its signal file {name[:80]!r} with it"
    )


def _frames_held(signals: list[_Signal], content: bytes) -> int:
    frame_bits = _BITS[signals[0].format] * sum(signal.per_frame for signal in signals)
    return max(0, math.floor((len(content) - signals[0].offset) * 8 / frame_bits + 1e-6))


def _physical(signals: list[_Signal], files: dict[str, bytes], frame_count: int) -> list[Floats]:
    import wfdb

    numbers = {name: index for index, name in enumerate(files)}
    header = [f"record {len(signals)} 1 {frame_count}"] + [
        f"signals{numbers[signal.file]}.dat {signal.format}x{signal.per_frame}:{signal.skew}+{signal.offset} "
        f"{signal.gain or _DEFAULT_GAIN!r}({signal.baseline})/mV 0 0 {signal.first} 0 0 s{index}"
        for index, signal in enumerate(signals)
    ]
    with tempfile.TemporaryDirectory(prefix="ecglocate-") as folder:
        Path(folder, "record.hea").write_text("\n".join(header) + "\n", encoding="ascii")
        for name, content in files.items():
            Path(folder, f"signals{numbers[name]}.dat").write_bytes(content)
        with library_errors(NAME), np.errstate(all="ignore"):
            return list(wfdb.rdrecord(str(Path(folder, "record")), smooth_frames=False).e_p_signal)
