"""The ECG of a CARTO 3 point (ECG_Export 4.0 and 4.1): 2.5 s of every channel, in counts."""

import re

from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.tables.grid import plain_columns

NAME = "CARTO ECG export"

# The file does not state it; the system has no other.
SAMPLE_RATE_HZ = 1000.0
# A name, which may have spaces, and the channel's number: `V1(22)`, `CS1-CS2(101)`.
_LABEL = re.compile(r"([^()]{1,200})\(\d{1,4}\)")
_MAX_HEADER_LINES = 10


def recognise(content: bytes, text: str) -> bool:
    return text[:11].lower() == "ecg_export_"


def read(source: Source) -> Contents:
    lines = decode(source.content).split("\n", _MAX_HEADER_LINES)
    header = [line[:20_000] for line in lines[:_MAX_HEADER_LINES]]
    found = (index for index, line in enumerate(header) if "=" not in line and _LABEL.match(line))
    if (labels_at := next(found, None)) is None:
        raise damaged(NAME, "it is cut off, or no line names its channels")
    gain = re.search(r"(?i)\(gain\)\s*=\s*(\S+)", "\n".join(header[:labels_at]))
    step_mv = number(gain[1]) if gain else None
    labels = [label.strip() for label in _LABEL.findall(header[labels_at])]
    columns = plain_columns(NAME, "\n".join(lines[labels_at + 1 :]), len(labels), first_line=labels_at + 2)
    return Contents(
        [
            Channel(
                counts * (step_mv or 1.0), label, "mV" if step_mv else None, SAMPLE_RATE_HZ, step_mv or 1.0
            )
            for label, counts in zip(labels, columns, strict=True)
        ]
    )
