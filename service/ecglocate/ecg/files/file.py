"""A file's bytes, wherever they are: in memory, on disk, or still compressed inside an archive."""

import io
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import IO

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, library_errors

HEAD_BYTES = 65_536
# Of a compressed file, this much before the last read is kept: going further back means starting over.
_KEPT_BYTES = 2**21


def base_name(name: str) -> str:
    return name.replace("\\", "/").rpartition("/")[2]


class File:
    """A file in memory. Its name only pairs it with others, and is never opened."""

    # Whether it came from the caller's own disk, where the limits of an upload do not hold.
    on_disk = False

    def __init__(self, name: str, content: bytes) -> None:
        self.name, self.size, self._content = name, len(content), content
        # As it came, which for a compressed file is less than its size.
        self.given_bytes = self.size

    @property
    def base_name(self) -> str:
        return base_name(self.name)

    @property
    def stem(self) -> str:
        return self.base_name.rsplit(".", 1)[0].lower()

    @property
    def head(self) -> bytes:
        """Enough to recognise it by."""
        return self.read(0, HEAD_BYTES)

    @property
    def content(self) -> bytes:
        """All of it, within the limit."""
        return self._content

    def read(self, start: int, stop: int) -> bytes:
        return self._content[start:stop]

    def open(self) -> IO[bytes]:
        """For a library that jumps about in it."""
        return io.BytesIO(self.content)

    def check_growth(self) -> None:
        """Called before memory is spent in step with its size."""


class DiskFile(File):
    on_disk = True

    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path, self.name = path, name or path.name
        self.size = self.given_bytes = path.stat().st_size

    @property
    def content(self) -> bytes:
        limits.check_unpacked(self.size)
        return self.read(0, self.size)

    def read(self, start: int, stop: int) -> bytes:
        wanted = max(min(stop, self.size) - start, 0)
        with self.open() as stream:
            stream.seek(min(start, self.size))
            piece = stream.read(wanted)
        if len(piece) < wanted:
            raise cut_off("recording's", "it shrank while it was being read")
        return piece

    def open(self) -> IO[bytes]:
        return self.path.open("rb")


class PackedFile(File):
    """A member of an archive, inflated as far as it is read. Reading forwards is quick."""

    def __init__(
        self, name: str, size: int, given_bytes: int, archive: File, opener: Callable[[], IO[bytes]]
    ):
        self.name, self.size, self.given_bytes, self.on_disk = name, size, given_bytes, archive.on_disk
        self._opener = opener
        self._stream: IO[bytes] | None = None
        self._kept, self._position = b"", 0

    @property
    def head(self) -> bytes:
        return self._start(HEAD_BYTES)

    @cached_property
    def content(self) -> bytes:
        self.check_growth()
        return self._start(self.size)

    def check_growth(self) -> None:
        limits.check_unpacked(self.size, self.given_bytes)

    def _start(self, byte_count: int) -> bytes:
        with library_errors("compressed"), self._opener() as stream:
            return stream.read(byte_count)

    def read(self, start: int, stop: int) -> bytes:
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
            # Or a record of many segments would keep the end of each.
            self._stream, self._kept = None, b""
        return wanted


def file_at(path: Path, name: str | None = None) -> File:
    if path.is_file() and path.stat().st_size:
        return DiskFile(path, name)
    # A pipe has no size, and cannot be read twice.
    with path.open("rb") as stream:
        content = stream.read(limits.MAX_UPLOAD_BYTES + 1)
    limits.check_upload(1, len(content))
    return File(name or path.name, content)
