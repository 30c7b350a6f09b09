"""Parses a WFDB header: a line for the record, then one for each signal or segment. Comments are dropped."""

import re
from dataclasses import dataclass

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.file import base_name
from ecglocate.ecg.files.text import decode, number
from ecglocate.errors import InputError, LimitError

NAME = "WFDB"

# In place of a segment or a signal file: nothing was recorded.
NOTHING = "~"
_NAME = re.compile(r"[^\s/,;]+(?:/(?P<segments>[0-9]{1,9}))?")
_STORAGE = re.compile(
    r"(?P<format>\d{1,3})(?:x(?P<per_frame>\d{1,6}))?(?::(?P<skew>\d{1,12}))?(?:\+(?P<offset>\d{1,12}))?",
    re.ASCII,
)
_GAIN = re.compile(r"(?P<gain>[-+.\deE]+)(?:\((?P<baseline>[-+]?\d{1,10})\))?(?:/(?P<unit>\S*))?", re.ASCII)
_WHOLE = re.compile(r"[-+]?\d{1,18}", re.ASCII)
_AFTER_GAIN = ("resolution", "zero", "first value", "checksum", "block size")


@dataclass(frozen=True)
class SignalLine:
    """A signal's line of a header says where its samples are stored, and how to scale them."""

    line_number: int
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float | None
    baseline: int
    first: int
    checksum: int | None
    unit: str
    label: str | None


@dataclass(frozen=True)
class Header:
    """A header describes a record's signals, or its segments.

    `frame_count` is 0 where the header leaves it to the files. `segments` are names with their frame counts.
    """

    rate_hz: float | None
    frame_count: int
    signals: list[SignalLine]
    segments: list[tuple[str, int]]


def has_suffix(name: str) -> bool:
    """Return whether a file's name ends in .hea."""
    return name.lower().endswith(".hea")


def _lines(text: str) -> list[tuple[int, str]]:
    lines = enumerate((line[:2000].strip() for line in text.split("\n", 100_000)[:100_000]), start=1)
    return [(line_number, line) for line_number, line in lines if line and not line.startswith("#")]


def _has_segments(line: str) -> bool:
    name = _NAME.fullmatch(line.split()[0])
    return bool(name and name["segments"])


def is_header(text: str) -> bool:
    """Recognise a header by its first two lines. A table looks alike, but names no file."""
    lines = [line.split() for _, line in _lines(text[:8192])]
    if len(lines) < 2 or min(map(len, lines[:2])) < 2:
        return False
    (name, signal_count, *_), (file, storage, *rest) = lines[:2]
    if not (_NAME.fullmatch(name) and signal_count.isdigit() and _STORAGE.fullmatch(storage)):
        return False
    if _has_segments(name):
        return True
    is_counted = signal_count == str(len(lines) - 1) and len(rest) <= 12 and "/" in "".join(rest[:1])
    return number(file) is None and ":" not in file[2:] and ("." in file or is_counted)


def signal_files(content: bytes) -> list[str]:
    """List the base names of the files that a header names, however malformed it is otherwise."""
    return list(dict.fromkeys(base_name(line.split()[0]) for _, line in _lines(decode(content))[1:]))


def segment_headers(content: bytes) -> list[str]:
    """List the headers of a multi-segment record's segments. Any other record has none."""
    lines = _lines(decode(content))
    names = signal_files(content) if lines and _has_segments(lines[0][1]) else []
    return [f"{name}.hea" for name in names if name != NOTHING]


def _malformed(line_number: int, reason: str) -> InputError:
    return damaged(NAME, f"line {line_number} of its header {reason}")


def parse(content: bytes) -> Header:
    """Parse a header, or raise an InputError that names the faulty line."""
    lines = _lines(decode(content))
    if not lines:
        raise cut_off(NAME, "its header has only comments")
    (line_number, line), *others = lines
    name, count, rate, frames = [*line.split(), "", "", ""][:4]
    record = _NAME.fullmatch(name)
    rate_hz = number(rate.partition("/")[0])
    for is_sound, what in (
        (record, "the record's name"),
        (re.fullmatch("[0-9]{1,9}", count), "the number of signals after the record's name"),
        (not rate or (rate_hz is not None and 0 <= rate_hz < 1e9), "the sample rate as its third field"),
        (re.fullmatch("[0-9]{0,15}", frames), "the number of samples as its fourth field"),
    ):
        if not is_sound:
            raise _malformed(line_number, f"should give {what}")
    limits.check_shape(int(count), 0)
    has_segments = _has_segments(line)
    promised, things = (int(name.partition("/")[2]), "segments") if has_segments else (int(count), "signals")
    if not promised:
        raise InputError(
            "no_samples", "the WFDB record has no signal: its header lists none, as for annotations alone"
        )
    if promised > limits.MAX_MEMBERS:
        raise LimitError("too_many_files", f"the WFDB record has over {limits.MAX_MEMBERS} segments")
    # What follows the signals may be a note without its #. Another signal would shift every frame.
    extra = [
        one
        for _, one in others[promised:][:1]
        if one.split()[0] == others[max(promised - 1, 0)][1].split()[0]
    ]
    if promised > len(others) or extra:
        reason = (
            f"line {line_number} of its header promises {promised} {things}, and {len(others)} lines follow"
        )
        raise (damaged if extra else cut_off)(NAME, reason)
    if has_segments:
        return Header(rate_hz, int(frames or 0), [], [_segment(*one) for one in others[:promised]])
    return Header(rate_hz, int(frames or 0), [_signal(*one) for one in others[:promised]], [])


def _segment(line_number: int, line: str) -> tuple[str, int]:
    name, frames = [*line.split(), ""][:2]
    if not re.fullmatch("[0-9]{1,15}", frames):
        raise _malformed(line_number, "should give a segment's name and its number of samples")
    return base_name(name), int(frames)


def _signal(line_number: int, line: str) -> SignalLine:
    file, *fields = line.split()
    storage = _STORAGE.fullmatch(fields[0]) if fields else None
    if storage is None:
        raise _malformed(
            line_number, "should give a storage format, such as 16 or 212, after the file's name"
        )
    scale = _GAIN.fullmatch(fields[1]) if len(fields) > 1 else None
    gain = number(scale["gain"]) if scale else None
    if len(fields) > 1 and (gain is None or not (gain == 0 or 1e-30 < abs(gain) < 1e30)):
        raise _malformed(line_number, "should give a gain, such as 200 or 200(0)/mV, as its third field")
    numbers: list[int] = []
    rest = fields[2:]
    while rest and len(numbers) < len(_AFTER_GAIN) and _WHOLE.fullmatch(rest[0]):
        numbers.append(int(rest.pop(0)))
    # A label may follow early, but then no number follows it.
    if (
        len(numbers) < len(_AFTER_GAIN)
        and len(rest) > 1
        and any(number(one) is not None for one in rest[:-1])
    ):
        raise _malformed(line_number, f"should give a whole number for the {_AFTER_GAIN[len(numbers)]}")
    known = dict(zip(_AFTER_GAIN, numbers, strict=False))
    zero, label = known.get("zero", 0), " ".join(rest)
    return SignalLine(
        line_number=line_number,
        file=base_name(file),
        format=int(storage["format"]),
        per_frame=int(storage["per_frame"] or 1) or 1,
        skew=int(storage["skew"] or 0),
        offset=int(storage["offset"] or 0),
        gain=gain,
        baseline=int(scale["baseline"]) if scale and scale["baseline"] else zero,
        first=known.get("first value", zero),
        checksum=known.get("checksum"),
        unit=(scale and scale["unit"]) or "mV",
        # Old headers describe a signal without a label as "record 100, signal 0".
        label=None if re.match(r"record .*, signal \d+", label) else label or None,
    )
