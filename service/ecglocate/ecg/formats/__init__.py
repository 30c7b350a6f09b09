"""Recognises a file's format from its content, and picks its reader.

Each format is one module with a `NAME`, a `recognise` and a `read`, so a new format is one file and one entry
in `READERS`. A reader reports only what its file states, and imports its library only to read.
"""

import re
from collections.abc import Sequence
from typing import Protocol

from ecglocate.ecg import limits
from ecglocate.ecg.errors import unsupported
from ecglocate.ecg.files.archives import is_workbook
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.files.text import opening
from ecglocate.ecg.formats.general import delimited, fhir, hdf5, matlab, numpy_arrays, own_json, workbook
from ecglocate.ecg.formats.holter import edf, ishne, wfdb_header, wfdb_record
from ecglocate.ecg.formats.labs import bard, cardiolab, carto, claris, ensite
from ecglocate.ecg.formats.printout import pdf
from ecglocate.ecg.formats.resting import (
    aecg,
    cardiosoft,
    dicom,
    mfer,
    mortara,
    muse,
    sapphire,
    schiller,
    scp,
    sierra,
)
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.errors import InputError


class Reader(Protocol):
    """Each format's module offers this: a name, a test of a file's opening, and a way to read it."""

    NAME: str

    def recognise(self, content: bytes, text: str) -> bool:
        """Return whether a file's first bytes are of this format. `text` is those decoded, or empty."""

    def read(self, source: Source) -> Contents:
        """Return the file's channels, with the names, units and rates that it states."""


# Formats whose samples are in other files than the one that is recognised.
HEADERS: tuple[Reader, ...] = (wfdb_record, cardiolab)
# Those with the plainest marks come first.
READERS: tuple[Reader, ...] = (
    *(pdf, dicom, edf, ishne, numpy_arrays, hdf5, matlab, scp, mfer, workbook),
    *(
        muse,
        sierra,
        aecg,
        cardiosoft,
        schiller,
        sapphire,
        fhir,
        mortara,
        own_json,
        bard,
        carto,
        ensite,
        claris,
    ),
    *HEADERS,
    delimited,
)

_ADVICE = {
    b"\x89PNG": "this is a picture; export the samples from the recorder",
    b"\xff\xd8\xff": "this is a picture; export the samples from the recorder",
    b"\xd0\xcf\x11\xe0": (
        "this is an old or protected spreadsheet, or a document; save the samples as .xlsx or CSV"
    ),
    b"PK\x03\x04": "a zip inside a zip is not opened; unpack it first",
}


def pick_reader(file: File) -> Reader | None:
    """Pick a file's reader by its content or, for the formats that need no mark, by its name."""
    if claris.session_key(file.name):
        return claris
    head = file.head
    text = opening(head)
    reader = next((reader for reader in READERS if reader.recognise(head, text)), None)
    if reader is None and file.name.lower().endswith(mfer.SUFFIXES):
        return mfer
    if reader is workbook and not is_workbook(file):
        return None
    # However malformed a header is, its own reader can best say where.
    return (
        wfdb_record if text and reader in (None, delimited) and wfdb_header.has_suffix(file.name) else reader
    )


def unknown(files: Sequence[File]) -> InputError:
    """Return the error for files that no reader recognises, with advice where their kind is known."""
    limits.check_unpacked(sum(file.size for file in files if file.size > file.given_bytes))
    for file in files:
        head = file.head
        for mark, advice in _ADVICE.items():
            if head.startswith(mark):
                return unsupported(advice)
        if file.name.lower().endswith((".dat", ".xyz")) or head.startswith(b"fLaC"):
            return InputError("missing_header", "files: a WFDB signal file needs its .hea header with it")
        if len(set(re.findall(r"\w+", opening(head))) & set(STANDARD_LEADS)) > 2:
            return InputError(
                "no_samples", "files: the file names leads, but holds no table of their samples"
            )
    names = ", ".join(reader.NAME for reader in READERS)
    return InputError("unknown_format", f"files: the format is unknown, expected one of {names}, or a zip")
