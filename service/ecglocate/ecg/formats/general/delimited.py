"""Reads CSV, TSV and plain text, with leads in columns, in rows, or named in each row."""

import re

from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.files.text import read_lines
from ecglocate.ecg.tables import layout
from ecglocate.ecg.tables.cells import is_value
from ecglocate.ecg.tables.channels import read_table_channels
from ecglocate.ecg.tables.grid import is_numeric
from ecglocate.ecg.tables.labels import is_lead_label

NAME = layout.NAME

_JUDGED_LINES = 60


def recognise(content: bytes, text: str) -> bool:
    """Recognise a table by its lines of numbers, which a note beside the recording lacks."""
    lines = [line for line in text.split("\n", 2000)[:2000] if line.strip(" \t,;")]
    if text.startswith("<") or not lines:
        return False
    spread = lines[:: len(lines) // _JUDGED_LINES + 1]
    if 3 * sum(len(line) for line in spread if is_numeric(line)) > sum(map(len, spread)):
        return True
    # Names in every row may outweigh its digits.
    rows = [[cell.strip("\"' ") for cell in re.split(r"[,;\t|]", line[:400])] for line in spread]
    has_leads = any(is_lead_label(cell) for row in rows for cell in row if len(cell) < 30)
    return (
        len(lines) >= _JUDGED_LINES
        and has_leads
        and 10 * sum(any(map(is_value, row)) for row in rows) > 9 * len(rows)
    )


def read(source: Source) -> Contents:
    """Read the file as a table, line by line."""
    return read_table_channels(read_lines(source.file), source)
