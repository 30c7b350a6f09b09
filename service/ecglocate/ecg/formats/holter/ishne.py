"""Reads the ISHNE Holter format (Badilini, 1998): a 522-byte header, free text, then 16-bit frames."""

import binascii
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.source import Channel, Contents, Source, checksum_warnings, fault_warnings
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.signals import channel_signal

NAME = "ISHNE"

_HEADER_BYTES, _MAX_LEADS = 522, 12
_MAX_TEXT_BYTES = 2**24
_LEAD_CODES = dict(enumerate(("X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"), 2))
# The quality codes for a lead that was disconnected now and then, or often.
_DISCONNECTED = (4, 5)
_LEAD_FAULT = -32768


def recognise(content: bytes, text: str) -> bool:
    """Recognise the format's signature."""
    return content.startswith(b"ISHNE1.0")


def read(source: Source) -> Contents:
    """Parse the header, and return leads that are read from the file on demand."""
    file = source.file
    header = file.read(0, _HEADER_BYTES)
    if len(header) < _HEADER_BYTES:
        raise cut_off(NAME, "it ends inside its header")
    checksum, text_bytes, promised, _, stated_offset = struct.unpack_from("<H4i", header, 8)
    lead_count, *lists = struct.unpack_from("<37h", header, 156)
    codes, qualities, steps_nv = lists[:12], lists[12:24], lists[24:]
    (rate_hz,) = struct.unpack_from("<h", header, 272)
    offset = max(stated_offset, _HEADER_BYTES + text_bytes)
    if not 1 <= lead_count <= _MAX_LEADS or text_bytes < 0 or offset > _MAX_TEXT_BYTES:
        raise damaged(NAME, f"its header gives {lead_count} leads, and samples from byte {offset}")
    length, spare_bytes = divmod(max(file.size - offset, 0), 2 * lead_count)
    # The format counts the samples of one lead. Some writers count those of all, and some a whole day's.
    lacks = promised > length and promised != length * lead_count
    if not length or (lacks and spare_bytes):
        raise cut_off(NAME, f"its header promises {promised} samples a lead, and it holds {length}")
    if max(length - rate_hz, 0) < promised < length:
        length = promised

    def frames(first: int, stop: int) -> NDArray[Any]:
        data = file.read(offset + 2 * lead_count * first, offset + 2 * lead_count * stop)
        return np.frombuffer(data, dtype="<i2").reshape(-1, lead_count)

    channels = [
        Channel(
            channel_signal(frames, length, index, step=max(step_nv, 1), invalid=_LEAD_FAULT),
            # An unknown or merely bipolar lead is still one on the skin.
            _LEAD_CODES.get(code, f"ECG {index + 1}"),
            "nV" if step_nv > 0 else None,
            float(rate_hz) if rate_hz > 0 else None,
            max(step_nv, 1),
        )
        for index, (code, step_nv) in enumerate(zip(codes[:lead_count], steps_nv, strict=False))
    ]
    own = binascii.crc_hqx(file.read(10, offset), 0xFFFF)
    # The format does not fix the checksum's byte order, and writers that compute none leave 0.
    is_sound = checksum in (0, own, int.from_bytes(own.to_bytes(2, "big"), "little"))
    loose = [one.name for one, quality in zip(channels, qualities, strict=False) if quality in _DISCONNECTED]
    warnings = checksum_warnings("" if is_sound else "its header") + fault_warnings(
        loose, "disconnected at times"
    )
    contents = Contents(channels, warnings)
    if lacks:
        message = (
            f"The header promises {promised:,} samples a lead, and the file holds {length:,}. Is it cut off?"
        )
        return contents.warned("fewer_samples", message)
    return contents
