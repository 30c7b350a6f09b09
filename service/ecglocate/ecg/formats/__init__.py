"""One module a format, each with `recognise` and `read`. A module imports its library only to read."""

import re
from collections.abc import Sequence
from typing import Protocol

from ecglocate.ecg import limits
from ecglocate.ecg.errors import unsupported
from ecglocate.ecg.files.archives import is_workbook
from ecglocate.ecg.files.file import File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.files.text import opening
from ecglocate.ecg.formats.general import delimited, hdf5, matlab, numpy_arrays, own_json, workbook
from ecglocate.ecg.formats.holter import edf, ishne, wfdb_header, wfdb_record
from ecglocate.ecg.formats.labs import bard, cardiolab, carto
from ecglocate.ecg.formats.resting import aecg, cardiosoft, dicom, mortara, muse, scp, sierra
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.errors import InputError


class Reader(Protocol):
    NAME: str

    def recognise(self, content: bytes, text: str) -> bool:
        """From a file's first bytes. `text` is those as text, and empty for a binary file."""

    def read(self, source: Source) -> Contents: ...


# Formats whose samples are in other files than the one that is recognised.
HEADERS: tuple[Reader, ...] = (wfdb_record, cardiolab)
# Those with the plainest marks come first.
READERS: tuple[Reader, ...] = (
    *(dicom, edf, ishne, numpy_arrays, hdf5, matlab, scp, workbook),
    *(muse, sierra, aecg, cardiosoft, mortara, own_json, bard, carto),
    *HEADERS,
    delimited,
)

_ADVICE = {
    b"%PDF": "a PDF holds a picture of an ECG; export the samples from the recorder",
    b"\x89PNG": "this is a picture; export the samples from the recorder",
    b"\xff\xd8\xff": "this is a picture; export the samples from the recorder",
    b"\xd0\xcf\x11\xe0": (
        "this is an old or protected spreadsheet, or a document; save the samples as .xlsx or CSV"
    ),
    b"PK\x03\x04": "a zip inside a zip is not opened; unpack it first",
}


def reader_of(file: File) -> Reader | None:
    head = file.head
    text = opening(head)
    reader = next((reader for reader in READERS if reader.recognise(head, text)), None)
    if reader is workbook and not is_workbook(file):
        return None
    # However malformed a header is, its own reader can best say where.
    return (
        wfdb_record if text and reader in (None, delimited) and wfdb_header.has_suffix(file.name) else reader
    )


def unknown(files: Sequence[File]) -> InputError:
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
