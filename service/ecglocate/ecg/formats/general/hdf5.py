"""HDF5, and MATLAB 7.3, which is HDF5 too.

The library is in C, and a damaged file can make it crash, loop for ever or take gigabytes. So it runs in a
process of its own (`hdf5_process`), which lists the arrays and then hands over stretches of them for as long
as they are wanted.
"""

import contextlib
import json
import os
import subprocess
import sys
import weakref
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecglocate.ecg.errors import damaged
from ecglocate.ecg.files.file import DiskFile, File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.formats.general.attributes import Array
from ecglocate.ecg.formats.general.variables import contents_of

NAME = "HDF5"

_MARK = b"\x89HDF\r\n\x1a\n"
# The library loads no filter from outside, and BLAS reserves no memory for threads.
_ENVIRONMENT = {"HDF5_PLUGIN_PRELOAD": "::", "HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"}


def recognise(content: bytes, text: str) -> bool:
    """A block of the writer's own may come first, as MATLAB's does."""
    return content.startswith(b"MATLAB 7.3") or any(
        content.startswith(_MARK, at) for at in (0, 512, 1024, 2048, 4096)
    )


class _Library:
    """The process. It ends when this object goes."""

    def __init__(self, file: File) -> None:
        content = b"" if isinstance(file, DiskFile) else file.content
        # Run as a script, it starts without the rest of this package.
        command = [sys.executable, "-P", str(Path(__file__).with_name("hdf5_process.py"))]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | _ENVIRONMENT,
        )
        weakref.finalize(self, _end, self._process)
        path = str(file.path) if isinstance(file, DiskFile) else None
        self.listing: dict[str, dict[str, Any]] = json.loads(
            self.ask({"path": path, "size": len(content)}, content)
        )

    def ask(self, request: dict[str, Any], content: bytes = b"") -> bytes:
        """A line of JSON goes in, and a count of bytes and those bytes come back."""
        to_process, from_process = self._process.stdin, self._process.stdout
        assert to_process is not None and from_process is not None
        try:
            to_process.write(json.dumps(request).encode() + b"\n")
            to_process.write(content)
            to_process.flush()
            size = int(from_process.readline())
        except (OSError, ValueError):
            size = -1
        if size < 0 or len(answer := from_process.read(size)) < size:
            raise damaged(
                NAME, "it is cut off, its structure is broken, or it needs a filter other than gzip or LZF"
            )
        return answer


def _end(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass


@dataclass(frozen=True)
class _Stored:
    library: _Library
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def __getitem__(self, key: tuple[int | slice, ...]) -> Any:
        places = [
            one if isinstance(one, int) else one.indices(length)[:2]
            for one, length in zip(key, self.shape, strict=True)
        ]
        shape = [max(one[1] - one[0], 0) for one in places if not isinstance(one, int)]
        return np.frombuffer(self.library.ask({"name": self.name, "places": places}), self.dtype).reshape(
            shape
        )


def read(source: Source) -> Contents:
    library = _Library(source.file)
    arrays: dict[str, Array] = {
        name: np.array(entry["values"])
        if "values" in entry
        else _Stored(library, name, tuple(entry["shape"]), np.dtype(entry["dtype"]))
        for name, entry in library.listing.items()
    }
    return contents_of(arrays, source)
