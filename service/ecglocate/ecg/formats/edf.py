"""The European Data Format: EDF, EDF+ and their 24-bit twin BDF."""

import re

import numpy as np

from ecglocate.ecg.errors import cut_off, damaged, library_errors, unsupported
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Channel, Contents, Source
from ecglocate.ecg.text import decode, number

NAME = "EDF"

_BDF_MARK = b"\xffBIOSEMI"
_BLOCK_BYTES = 256


def recognise(content: bytes, text: str) -> bool:
    # A table of fixed width may start alike, but has line ends.
    return content.startswith(_BDF_MARK) or (
        content.startswith(b"0       ") and not re.search(rb"[\r\n]", content[:_BLOCK_BYTES])
    )


def read(source: Source) -> Contents:
    import edfio

    is_bdf = source.content.startswith(_BDF_MARK)
    content = _whole_records(source.content, sample_bytes=3 if is_bdf else 2)
    with library_errors(NAME), np.errstate(all="ignore"):
        recording = (edfio.read_bdf if is_bdf else edfio.read_edf)(content, header_encoding="latin-1")
        if recording.reserved.startswith(("EDF+D", "BDF+D")) and not recording.is_continuous:
            raise unsupported("the EDF+ file has pauses between its records; export one continuous stretch")
        channels = []
        for signal in recording.signals:
            # The library would hand back plain counts for a signal with no scale.
            scaled = signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
            channels.append(
                Channel(
                    signal.data if scaled else signal.digital.astype(np.float64),
                    _text(signal.label),
                    _text(signal.physical_dimension) if scaled else None,
                    round(signal.sampling_frequency, 6),
                )
            )
    return Contents(channels)


def _text(field: str) -> str | None:
    """The format asks for ASCII, yet µ is common, in any encoding."""
    return decode(field.encode("latin-1").replace(b"\0", b" ") + b" ").strip() or None


def _count(field: bytes) -> int:
    value = number(field.decode("latin-1"))
    if value is None:
        raise damaged(NAME, "a count in its header is not a number")
    return int(value)


def _whole_records(content: bytes, sample_bytes: int) -> bytes:
    """Checks the sizes first: the library reads a cut-off file as a shorter one."""
    if len(content) < _BLOCK_BYTES:
        raise cut_off(NAME, "it ends inside its header")
    signal_count = _count(content[252:256])
    check_shape(signal_count, 0)
    header_bytes = _BLOCK_BYTES * (signal_count + 1)
    if len(content) < header_bytes:
        raise cut_off(NAME, "it ends inside its header")
    start = _BLOCK_BYTES + 216 * signal_count
    lengths = [_count(content[start + 8 * index : start + 8 * index + 8]) for index in range(signal_count)]
    if not lengths or min(lengths) < 1:
        raise damaged(NAME, "its header describes no samples")
    record_bytes = sample_bytes * sum(lengths)
    held = (len(content) - header_bytes) // record_bytes
    # A recorder that was not stopped properly leaves -1.
    promised = _count(content[236:244])
    record_count = held if promised < 0 else promised
    check_shape(1, record_count * sum(lengths))
    if held < max(record_count, 1):
        raise cut_off(NAME, f"its header promises {promised} data records, and it holds {held}")
    end = header_bytes + record_count * record_bytes
    return content[:236] + f"{record_count:<8}".encode() + content[244:end]
