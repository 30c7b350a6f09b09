"""Reads the text export of GE CardioLab (Prucka): an .inf file that describes a .txt file of samples."""

import re

from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import decode, number
from ecglocate.ecg.tables.grid import plain_columns
from ecglocate.errors import InputError

NAME = "CardioLab text"

_PRESSURE = re.compile(r"p[1-4]|.*press.*|art|abp|ao", re.IGNORECASE)


def recognise(content: bytes, text: str) -> bool:
    """Recognise the .inf file by its settings."""
    return re.search(r"(?im)^(number of channels?|points for each channel)[ \t]*=", text[:2048]) is not None


def read(source: Source) -> Contents:
    """Read the labels, rate and unit from the .inf file, and the samples from its .txt file."""
    header, *table = re.split(r"(?im)^channel number\s+channel label.*$", decode(source.content), maxsplit=1)
    labels = [label.strip() for label in re.findall(r"(?m)^[ \t]*\d+(.*)$", "".join(table))]
    if len(labels) != (_setting(header, "number of channels?") or len(labels)):
        raise damaged(NAME, f"the .inf file lists {len(labels)} channels, not as many as it promises")
    columns = plain_columns(NAME, decode(_samples_file(source)), len(labels))
    promised = _setting(header, "points for each channel") or 0
    if columns.shape[1] < promised:
        raise cut_off(NAME, f"the .inf file promises {promised:g} samples, and there are {columns.shape[1]}")
    rate_hz = _setting(header, "data sampling rate")
    # "Units: mmHg for pressure and mV for all others"
    unit = re.search(r"(?im)^units\b.*?(\S{1,12}) for all", header)
    return Contents(
        [
            Channel(values, label, "mmHg" if _PRESSURE.fullmatch(label) else unit and unit[1], rate_hz)
            for label, values in zip(labels, columns, strict=True)
        ]
    )


def _setting(header: str, key: str) -> float | None:
    match = re.search(rf"(?im)^{key}[ \t]*=[ \t]*([\d.,]+)", header)
    return number(match[1]) if match else None


def _samples_file(source: Source) -> bytes:
    twins = [file for file in source.companions if file.stem == source.file.stem] or source.companions
    if len(twins) != 1:
        raise InputError(
            "missing_signal_file", "files: a CardioLab .inf file needs its one .txt file with it"
        )
    return twins[0].content
