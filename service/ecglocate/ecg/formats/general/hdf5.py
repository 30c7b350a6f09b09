"""Reads HDF5, and MATLAB 7.3, which is HDF5 too.

`hdf5_session` lists the arrays, and then hands over stretches of them for as long as they are wanted.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecglocate.ecg import limits
from ecglocate.ecg.files.native import NativeParser
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.formats.general.attributes import Array
from ecglocate.ecg.formats.general.variables import find_ecg_array
from ecglocate.errors import LimitError

NAME = "HDF5"

_MARK = b"\x89HDF\r\n\x1a\n"
_SESSION = "ecglocate.ecg.formats.general.hdf5_session"
_FAULT = "it is cut off, its structure is broken, or it needs a filter other than gzip or LZF"


def recognise(content: bytes, text: str) -> bool:
    """Look for the signature, also behind a block of the writer's own such as MATLAB's."""
    return content.startswith(b"MATLAB 7.3") or any(
        content.startswith(_MARK, at) for at in (0, 512, 1024, 2048, 4096)
    )


@dataclass(frozen=True)
class _Stored:
    parser: NativeParser
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunk_bytes: int
    file_bytes: int

    def __getitem__(self, key: tuple[int | slice, ...]) -> Any:
        self._check_chunk()
        places = [
            one if isinstance(one, int) else one.indices(length)[:2]
            for one, length in zip(key, self.shape, strict=True)
        ]
        shape = [max(one[1] - one[0], 0) for one in places if not isinstance(one, int)]
        values = self.parser.ask({"name": self.name, "places": places})
        return np.frombuffer(values, self.dtype).reshape(shape)

    def _check_chunk(self) -> None:
        """Refuse a chunk that is too large, since one sample of it cannot be had without all the others."""
        most = min(max(limits.FREE_BYTES, limits.MAX_GROWTH * self.file_bytes), limits.MAX_UNPACKED_BYTES)
        if self.chunk_bytes > most:
            raise LimitError(
                "unpacked_too_large",
                f"the HDF5 file has chunks of {self.chunk_bytes:,} bytes, expected at most {most:,} in a "
                f"file of {self.file_bytes:,}; save it with smaller chunks",
            )


def read(source: Source) -> Contents:
    """Find the ECG among the file's arrays. Its samples stay in the file until they are asked for."""
    parser = NativeParser(_SESSION, source.file, NAME, _FAULT)
    arrays: dict[str, Array] = {}
    for name, entry in json.loads(parser.ask({})).items():
        if "values" in entry:
            arrays[name] = np.array(entry["values"])
        else:
            shape, dtype = tuple(entry["shape"]), np.dtype(entry["dtype"])
            arrays[name] = _Stored(parser, name, shape, dtype, entry["chunk_bytes"], source.file.given_bytes)
    return find_ecg_array(arrays, source)
