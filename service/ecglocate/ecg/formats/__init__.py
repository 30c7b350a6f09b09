"""One module a format, each with `recognise` and `read`. A module imports its library only to read."""

import re
from collections.abc import Sequence
from typing import Protocol

from ecglocate.ecg.errors import unsupported
from ecglocate.ecg.formats import (
    aecg,
    bard,
    cardiolab,
    delimited,
    dicom,
    edf,
    matlab,
    muse,
    numpy_arrays,
    own_json,
    sierra,
    wfdb_record,
)
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.source import Contents, File, Source
from ecglocate.ecg.text import opening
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
    *(dicom, edf, numpy_arrays, matlab, muse, sierra, aecg, own_json, bard),
    *HEADERS,
    delimited,
)

_ADVICE = {
    b"%PDF": "a PDF holds a picture of an ECG; export the samples from the recorder",
    b"\x89PNG": "this is a picture; export the samples from the recorder",
    b"\xff\xd8\xff": "this is a picture; export the samples from the recorder",
    b"\xd0\xcf\x11\xe0": "this is a spreadsheet or a document; save the samples as CSV",
    b"\x89HDF": "HDF5 is not read; save the samples as NumPy or CSV",
    b"PK\x03\x04": "a zip inside a zip is not opened; unpack it first",
}


def reader_of(content: bytes) -> Reader | None:
    text = opening(content)
    return next((reader for reader in READERS if reader.recognise(content, text)), None)


def unknown(files: Sequence[File]) -> InputError:
    for file in files:
        for mark, advice in _ADVICE.items():
            if file.content.startswith(mark):
                return unsupported(advice)
        if file.name.lower().endswith((".dat", ".xyz")):
            return InputError("missing_header", "files: a WFDB signal file needs its .hea header with it")
        if len(set(re.findall(r"\w+", opening(file.content))) & set(STANDARD_LEADS)) > 2:
            return InputError(
                "no_samples", "files: the file names leads, but holds no table of their samples"
            )
    names = ", ".join(reader.NAME for reader in READERS)
    return InputError("unknown_format", f"files: the format is unknown, expected one of {names}, or a zip")
