"""Reads a file's bytes, wherever they are: in memory, on disk, or still compressed inside an archive."""

import io
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import IO

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, library_errors

HEAD_BYTES = 65_536
# A compressed file keeps this many bytes before its last read. Going further back means starting over.
_KEPT_BYTES = 2**21


def base_name(name: str) -> str:
    """Return a path's last part, whether it is written with slashes or backslashes."""
    return name.replace("\\", "/").rpartition("/")[2]


class File:
    """A file is a name with its bytes in memory. Its name only pairs it with others, and is never opened."""

    # Whether it came from the caller's own disk, where the limits of an upload do not hold.
    on_disk = False

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.size, self._content = name, len(content), content
        # The size as uploaded, which for a compressed file is less than `size`.
        self.given_bytes = self.size

    @property
    def base_name(self) -> str:
        """Return the name without its folders."""
        return base_name(self.name)

    @property
    def stem(self) -> str:
        """Return the name in lower case, without its folders and its suffix."""
        return self.base_name.rsplit(".", 1)[0].lower()

    @property
    def head(self) -> bytes:
        """Return the first bytes, which are enough to recognise the format."""
        return self.read(0, HEAD_BYTES)

    @property
    def content(self) -> bytes:
        """Return the whole content, or raise a LimitError if it is too large to load."""
        return self._content

    def read(self, start: int, stop: int) -> bytes:
        """Return the bytes from `start` up to `stop`, or fewer where the file ends."""
        return self._content[start:stop]

    def open(self) -> IO[bytes]:
        """Open a seekable stream, for a library that reads the file itself."""
        return io.BytesIO(self.content)

    def check_growth(self) -> None:
        """Refuse a compression bomb. Call this before spending memory in proportion to the file's size."""


class DiskFile(File):
    """This file is on the caller's own disk, and is read piece by piece."""

    on_disk = True

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path, self.name = path, name or path.name
        self.size = self.given_bytes = path.stat().st_size

    @property
    def content(self) -> bytes:
        """Load the whole file, if it is within the limit."""
        limits.check_unpacked(self.size)
        return self.read(0, self.size)

    def read(self, start: int, stop: int) -> bytes:
        """Read a range of bytes from the disk, and refuse a file that has shrunk."""
        wanted = max(min(stop, self.size) - start, 0)
        with self.open() as stream:
            stream.seek(min(start, self.size))
            piece = stream.read(wanted)
        if len(piece) < wanted:
            raise cut_off("recording's", "it shrank while it was being read")
        return piece

    def open(self) -> IO[bytes]:
        """Open the file itself, without loading it."""
        return self.path.open("rb")


class PackedFile(File):
    """This file is a member of an archive, inflated as far as it is read. Reading forwards is quick."""

    def __init__(
        self, name: str, size: int, given_bytes: int, archive: File, opener: Callable[[], IO[bytes]]
    ):
        self.name, self.size, self.given_bytes, self.on_disk = name, size, given_bytes, archive.on_disk
        self._opener = opener
        self._stream: IO[bytes] | None = None
        self._kept, self._position = b"", 0

    @property
    def head(self) -> bytes:
        """Inflate the first bytes only."""
        return self._start(HEAD_BYTES)

    @cached_property
    def content(self) -> bytes:
        """Inflate the whole member once, if it is within the limits."""
        self.check_growth()
        return self._start(self.size)

    def check_growth(self) -> None:
        """Refuse a member that unpacks to too much, in all or for its compressed size."""
        limits.check_unpacked(self.size, self.given_bytes)

    def _start(self, byte_count: int) -> bytes:
        with library_errors("compressed"), self._opener() as stream:
            return stream.read(byte_count)

    def read(self, start: int, stop: int) -> bytes:
        """Inflate up to `stop`, and start over only if `start` lies before the bytes that were kept."""
        stop = min(stop, self.size)
        if start >= stop:
            return b""
        with library_errors("compressed"):
            if self._stream is None or start < self._position - len(self._kept):
                self._stream, self._kept, self._position = self._opener(), b"", 0
            while self._position < stop:
                piece = self._stream.read(min(stop - self._position, _KEPT_BYTES))
                if not piece:
                    raise cut_off("compressed", "it ends before its stated size")
                self._position += len(piece)
                self._kept = self._kept[-_KEPT_BYTES - max(self._position - start, 0) :] + piece
        offset = self._position - len(self._kept)
        wanted = self._kept[start - offset : stop - offset]
        if stop == self.size:
            # Release the buffer, or a record of many segments would keep the end of each.
            self._stream, self._kept = None, b""
        return wanted


def file_at(path: Path, name: str | None = None) -> File:
    """Open a path as a `File`. A pipe is read into memory at once."""
    if path.is_file() and path.stat().st_size:
        return DiskFile(path, name)
    # A pipe has no size, and cannot be read twice.
    with path.open("rb") as stream:
        content = stream.read(limits.MAX_UPLOAD_BYTES + 1)
    limits.check_upload(1, len(content))
    return File(name or path.name, content)
