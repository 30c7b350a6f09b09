"""SCP-ECG (EN 1064): numbered sections, of which 3 lists the leads and 6 holds their rhythm.

Samples may be stored as first or second differences, in Huffman codes (section 2), and with a reference beat
(section 5) taken off at each QRS complex (section 4). Version 3 may hold the rhythm in section 12 instead.
Section 1, about the patient, is never looked at.
"""

import binascii
import struct
from dataclasses import dataclass, replace

import numpy as np

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg.errors import cut_off, damaged, unsupported
from ecglocate.ecg.files.source import Channel, Contents, Source, checksum_warnings, unread_signal_warnings
from ecglocate.ecg.formats.parts import Part, join_parts
from ecglocate.ecg.formats.resting import scp_huffman
from ecglocate.ecg.formats.resting.lead_codes import LEAD_CODES
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.signals import scaled
from ecglocate.errors import InputError, LimitError

NAME = scp_huffman.NAME

# The record opens with a checksum and its size, and each section with 16 bytes about itself.
_PREAMBLE_BYTES, _HEADER_BYTES = 6, 16
_HUFFMAN, _LEADS, _COMPLEXES, _REFERENCE, _RHYTHM, _LONG_TERM = 2, 3, 4, 5, 6, 12
# Huffman codes are read one by one in Python. A lead has at most 64 kB, so real files are far below this.
_MAX_SAMPLES = 2_000_000
_MAX_BYTES = 2**22
# The section 2 that names the standard's own table.
_DEFAULT_TABLES = struct.pack("<H", 19999)


@dataclass(frozen=True)
class _Block:
    """Section 5 or 6."""

    step_nv: int
    interval_us: int
    leads: list[Integers]


def recognise(content: bytes, text: str) -> bool:
    """Recognise the first pointer, which is section 0's own: its number, its length and its place."""
    return content[8:10] == b"\0\0" and content[22:32] == b"\0\0" + content[10:14] + b"\x07\0\0\0"


def read(source: Source) -> Contents:
    """Decode the leads from their sections, and warn if the file's checksum does not match."""
    content = source.content
    checksum, size = struct.unpack_from("<HI", content)
    if size > len(content):
        raise cut_off(NAME, f"it promises {size:,} bytes and has {len(content):,}")
    is_sound = binascii.crc_hqx(content[2:size], 0xFFFF) == checksum
    is_version_3 = content[15] >= 30
    try:
        places = _places(content)
        # BioSig numbers its drafts of version 3 from 26 up. Before that, section 12 was a maker's own.
        has_long_term = content[15] > 25 and places.get(_LONG_TERM, (0, 0))[0] > _HEADER_BYTES
        if has_long_term and places.get(_RHYTHM, (0, 0))[0] <= _HEADER_BYTES:
            length, first_byte = places[_LONG_TERM]
            section = content[first_byte - 1 + _HEADER_BYTES : first_byte - 1 + length]
            return Contents(_long_term(section), checksum_warnings("" if is_sound else "the record"))
        part = _part(_sections(content), is_version_3=is_version_3, is_sound=is_sound)
    except struct.error:
        raise cut_off(NAME, "a section ends early") from None
    contents = join_parts([part], source)
    unread = unread_signal_warnings("a long-term section beside its resting ECG" if has_long_term else "")
    return replace(contents, warnings=contents.warnings + unread)


def _places(content: bytes) -> dict[int, tuple[int, int]]:
    """Read each section's length and first byte, by its number."""
    (table_bytes,) = struct.unpack_from("<I", content, 10)
    pointers = content[_PREAMBLE_BYTES + _HEADER_BYTES : _PREAMBLE_BYTES + min(table_bytes, 2**16)]
    entries = struct.iter_unpack("<HII", pointers[: len(pointers) // 10 * 10])
    return {number: (length, first_byte) for number, length, first_byte in entries}


def _sections(content: bytes) -> dict[int, bytes]:
    places, sections = _places(content), {}
    for number in range(_HUFFMAN, _RHYTHM + 1):
        length, first_byte = places.get(number, (0, 0))
        if length > _MAX_BYTES:
            raise LimitError(
                "too_many_samples", f"a section of the SCP-ECG file has over {_MAX_BYTES:,} bytes"
            )
        if length > _HEADER_BYTES:
            section = content[max(first_byte - 1, 0) : first_byte - 1 + length]
            if len(section) < length or section[2:4] != struct.pack("<H", number):
                raise damaged(NAME, f"section {number} is not where section 0 says")
            sections[number] = section[_HEADER_BYTES:]
    if _LEADS not in sections or not {_REFERENCE, _RHYTHM} & set(sections):
        raise unsupported("the SCP-ECG file holds no waveform")
    return sections


def _part(sections: dict[int, bytes], *, is_version_3: bool, is_sound: bool) -> Part:
    lead_count, flags = struct.unpack_from("<BB", sections[_LEADS])
    leads = [struct.unpack_from("<IIB", sections[_LEADS], 2 + 9 * index) for index in range(lead_count)]
    if not leads or any(last < first for first, last, _ in leads):
        raise damaged(NAME, "section 3 lists no leads, or one that ends before it starts")
    firsts = [first for first, _, _ in leads]
    if _RHYTHM in sections:
        _refuse_bimodal(sections, is_version_3)
        # Samples count from 1. Writers that start at 0 give the last one's index, or else their number.
        counts = [last - first + 1 for first, last, _ in leads]
        try:
            block = _block(sections, _RHYTHM, counts, is_version_3)
        except InputError as error:
            if min(firsts) or error.code != "truncated_file":
                raise
            block = _block(sections, _RHYTHM, [count - 1 for count in counts], is_version_3)
    else:
        block, firsts, flags = _reference(sections, lead_count, is_version_3), [1] * lead_count, 0
    rows = [scaled(counts, block.step_nv or 1) for counts in block.leads]
    if flags & 1:
        _add_reference(rows, firsts, block, sections)
    rate_hz = _rate_hz(block.interval_us)
    channels = [
        Channel(row, LEAD_CODES.get(code), "nV" if block.step_nv else None, rate_hz, block.step_nv or 1)
        for row, (_, _, code) in zip(rows, leads, strict=True)
    ]
    delays = [first - min(firsts) for first in firsts]
    if len({len(row) for row in rows}) > 1 and not any(delays):
        # Placing them pads the shorter ones.
        delays = [1] * lead_count
    return Part(channels, delays=delays, warnings=checksum_warnings("" if is_sound else "the record"))


def _long_term(section: bytes) -> list[Channel]:
    """Read section 12, as BioSig writes it: 70 bytes, two texts, 4 bytes a lead, and the samples in turn."""
    rate_hz, lead_count, length, width = struct.unpack_from("<IBIB", section)
    offset = 70 + sum(struct.unpack_from("<2I", section, 62))
    leads = [struct.unpack_from("<BH", section, offset + 4 * index) for index in range(lead_count)]
    data = section[offset + 4 * lead_count :]
    check_shape(lead_count, length)
    if width not in (1, 2, 4) or not 0 < lead_count * length * width <= len(data):
        raise unsupported("the SCP-ECG file's long-term section is cut off, compressed, or of 24 bits")
    counts = np.frombuffer(data, f"<i{width}", lead_count * length).reshape(length, lead_count)
    return [
        Channel(
            scaled(row, step_nv or 1),
            LEAD_CODES.get(code),
            "nV" if step_nv else None,
            rate_hz or None,
            step_nv or 1,
        )
        for row, (code, step_nv) in zip(counts.T, leads, strict=True)
    ]


def _refuse_bimodal(sections: dict[int, bytes], is_version_3: bool) -> None:
    _, interval_us, _, is_bimodal = struct.unpack_from("<HHBB", sections[_RHYTHM])
    if (
        is_bimodal
        and not is_version_3
        and sections.get(_REFERENCE, b"")[2:4] != struct.pack("<H", interval_us)
    ):
        raise unsupported("the SCP-ECG file has lossy bimodal compression; export it with a lossless one")


def _rate_hz(interval_us: int) -> float | None:
    """Whole microseconds only approach a rate such as 360 or 512 Hz."""
    if not interval_us:
        return None
    near_hz = 4 * round(1e6 / interval_us / 4)
    return (
        float(near_hz)
        if near_hz and abs(1e6 / near_hz - interval_us) < 1 < 1e6 % interval_us
        else 1e6 / interval_us
    )


def _block(sections: dict[int, bytes], number: int, counts: list[int], is_version_3: bool) -> _Block:
    if sum(counts) > _MAX_SAMPLES:
        raise LimitError("too_many_samples", f"the SCP-ECG file promises over {_MAX_SAMPLES:,} samples")
    section = sections[number]
    step_nv, interval_us, order, flag, *sizes = struct.unpack_from(f"<HHBB{len(counts)}H", section)
    if order > 2:
        raise damaged(NAME, f"section {number} has differences of order {order}, expected 0, 1 or 2")
    # A section of zero tables means no Huffman codes. In version 3 the flag decides, and tables are optional.
    stated = sections.get(_HUFFMAN, b"") if any(sections.get(_HUFFMAN, b"")[:2]) else b""
    is_coded = bool(flag if is_version_3 else stated)
    tables = scp_huffman.tables_in(stated or _DEFAULT_TABLES) if is_coded else None
    leads, offset = [], 6 + 2 * len(counts)
    for size, count in zip(sizes, counts, strict=True):
        data, offset = section[offset : offset + size], offset + size
        if tables:
            values = scp_huffman.decoded(data, count, tables)
        elif len(data) >= 2 * count:
            values = np.frombuffer(data, dtype="<i2", count=count).astype(np.int64)
        else:
            raise cut_off(NAME, f"a lead promises {count} samples and holds {len(data) // 2}")
        leads.append(_summed(values, order))
    return _Block(step_nv, interval_us, leads)


def _summed(values: Integers, order: int) -> Integers:
    """The first `order` values are samples, and the rest differences. Writers let 16 bits wrap around."""
    if order == 2 and len(values) > 1:
        values[1] -= values[0]
        values[1:] = np.cumsum(values[1:])
    return np.cumsum(values).astype(np.int16).astype(np.int64) if order else values


def _reference(sections: dict[int, bytes], lead_count: int, is_version_3: bool) -> _Block:
    if not {_COMPLEXES, _REFERENCE} <= set(sections):
        raise damaged(NAME, "it needs its reference beat, but lacks section 4 or 5")
    (length_ms,) = struct.unpack_from("<H", sections[_COMPLEXES])
    (interval_us,) = struct.unpack_from("<H", sections[_REFERENCE], 2)
    return _block(sections, _REFERENCE, [1000 * length_ms // max(interval_us, 1)] * lead_count, is_version_3)


def _add_reference(rows: list[Floats], firsts: list[int], rhythm: _Block, sections: dict[int, bytes]) -> None:
    """Add the subtracted reference beat back at each complex of type 0, over its whole zone.

    The file counts samples from 1.
    """
    reference = _reference(sections, len(rows), is_version_3=False)
    if reference.interval_us != rhythm.interval_us or not (reference.step_nv and rhythm.step_nv):
        raise unsupported("the SCP-ECG file's reference beat and rhythm are not on one clock and scale")
    _, own_mark, count = struct.unpack_from("<3H", sections[_COMPLEXES])
    zones = [struct.unpack_from("<H3I", sections[_COMPLEXES], 6 + 14 * index) for index in range(count)]
    if count * sum(map(len, reference.leads)) > 10 * _MAX_SAMPLES or count * len(rows) > _MAX_SAMPLES // 10:
        raise damaged(NAME, "it lists more QRS complexes than a resting ECG has")
    for row, first, beat in zip(rows, firsts, reference.leads, strict=True):
        for kind, start, mark, last in zones:
            origin = mark - own_mark + 1
            low, high = max(start, first, origin), min(last + 1, first + len(row), origin + len(beat))
            if kind == 0 and low < high:
                row[low - first : high - first] += reference.step_nv * beat[low - origin : high - origin]
