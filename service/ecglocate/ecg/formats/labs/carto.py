"""Reads the ECG of a CARTO 3 point (ECG_Export 4.0 and 4.1): 2.5 s of every channel, in counts."""

import re

from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.formats.labs.carto_points import SAMPLE_RATE_HZ, annotation_ms
from ecglocate.ecg.tables.grid import plain_columns

NAME = "CARTO ECG export"

# A name, which may have spaces, and the channel's number: `V1(22)`, `CS1-CS2(101)`.
_LABEL = re.compile(r"([^()]{1,200})\(\d{1,4}\)")
_MAX_HEADER_LINES = 10


def recognise(content: bytes, text: str) -> bool:
    """Recognise the opening line, which names the export's version."""
    return text[:11].lower() == "ecg_export_"


def read(source: Source) -> Contents:
    """Read every channel, and scale its counts by the header's gain."""
    lines = decode(source.content).split("\n", _MAX_HEADER_LINES)
    header = [line[:20_000] for line in lines[:_MAX_HEADER_LINES]]
    found = (index for index, line in enumerate(header) if "=" not in line and _LABEL.match(line))
    if (labels_at := next(found, None)) is None:
        raise damaged(NAME, "it is cut off, or no line names its channels")
    gain = re.search(r"(?i)\(gain\)\s*=\s*(\S+)", "\n".join(header[:labels_at]))
    step_mv = number(gain[1]) if gain else None
    labels = [label.strip() for label in _LABEL.findall(header[labels_at])]
    columns = plain_columns(NAME, "\n".join(lines[labels_at + 1 :]), len(labels), first_line=labels_at + 2)
    onset_ms = annotation_ms(source.file.base_name, source.companions)
    is_inside = onset_ms is not None and onset_ms < 1000 * columns.shape[1] / SAMPLE_RATE_HZ
    return Contents(
        [
            Channel(
                counts * (step_mv or 1.0), label, "mV" if step_mv else None, SAMPLE_RATE_HZ, step_mv or 1.0
            )
            for label, counts in zip(labels, columns, strict=True)
        ],
        onset_ms=onset_ms if is_inside else None,
    )
