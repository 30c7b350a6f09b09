"""Opens zip and gzip. Members are inflated in memory as they are read; no path in them is ever opened."""

import copy
import functools
import gzip
import io
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, cast

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, library_errors, unsupported
from ecglocate.ecg.files.file import File, PackedFile, base_name
from ecglocate.errors import LimitError

_PIECE_BYTES = 2**22
# A zip's directory takes about this much for a member, unless its name is very long.
_ENTRY_BYTES = 256

# Beside the largest, the members that are read whole may come to this much. Past that, all members together
# must keep to this growth: real ECGs compress 2 to 20 times, and CARTO's padded columns somewhat more.
_FREE_TOTAL_BYTES, _MAX_TOTAL_GROWTH = 32 * 2**20, 50


class _Total:
    """The total counts the members that one recording has read whole.

    Each may be within its limit, and their sum not.
    """

    def __init__(self, members: Sequence[File]) -> None:
        self._packed_bytes = sum(member.given_bytes for member in members)
        self._is_dense = sum(member.size for member in members) > _MAX_TOTAL_GROWTH * self._packed_bytes
        self._bytes = self._largest_bytes = self._swollen_bytes = 0

    def add(self, member: File) -> None:
        self._bytes += member.size
        self._largest_bytes = max(self._largest_bytes, member.size)
        if member.size > limits.MAX_GROWTH * member.given_bytes:
            self._swollen_bytes += member.size
        if self._swollen_bytes > limits.FREE_BYTES:
            raise LimitError(
                "unpacked_too_large",
                f"files: those that unpack to over {limits.MAX_GROWTH} times their size "
                f"pass the limit of {limits.FREE_BYTES:,} bytes together",
            )
        if self._is_dense and self._bytes > self._largest_bytes + _FREE_TOTAL_BYTES:
            raise LimitError(
                "unpacked_too_large",
                f"files: {self._packed_bytes:,} compressed bytes unpack, in all, "
                f"past the limit of {_MAX_TOTAL_GROWTH} times as many",
            )


class _Member(PackedFile):
    """This packed file counts towards a total once memory is spent on it."""

    def __init__(
        self, name: str, size: int, given_bytes: int, archive: File, opener: Callable[[], IO[bytes]]
    ) -> None:
        super().__init__(name, size, given_bytes, archive, opener)
        self.total: _Total | None = None

    def check_growth(self) -> None:
        super().check_growth()
        if self.total is not None:
            self.total.add(self)
            self.total = None

    def __copy__(self) -> _Member:
        """Start the copy unread. A stream that both shared would lose its place."""
        return _Member(self.name, self.size, self.given_bytes, self, self._opener)


def apart(members: Sequence[File]) -> list[File]:
    """Copy the files of one recording among an archive's many.

    The copies have a total of their own, and what they inflate is freed with them.
    """
    return _with_one_total([copy.copy(member) for member in members])


def _with_one_total(files: list[File]) -> list[File]:
    members = [file for file in files if isinstance(file, _Member)]
    total = _Total(members)
    for member in members:
        member.total = total
    return files


def is_zip(content: bytes) -> bool:
    """Return True if these first bytes are a zip's, even an empty one's."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_numpy_archive(content: bytes) -> bool:
    """Tell an .npz by the first member's name, in its local header."""
    name_length = int.from_bytes(content[26:28], "little")
    return is_zip(content) and content[30 : 30 + name_length].endswith(b".npy")


def is_workbook(file: File) -> bool:
    """Tell an .xlsx by a member's name, in the directory at the end."""
    return is_zip(file.read(0, 4)) and b"xl/workbook.xml" in file.read(max(file.size - 2**16, 0), file.size)


def unpacked(files: Sequence[File]) -> list[File]:
    """Replace each archive by its members. Archives inside those are left shut."""
    found: list[File] = []
    for file in files:
        head = file.read(0, 1024)
        if is_zip(head) and not is_numpy_archive(head) and not _is_lone_workbook(file):
            members = zip_members(file)
            if any(member.name in ("[Content_Types].xml", "mimetype") for member in members):
                raise unsupported("this is a document or a spreadsheet; save the samples as .xlsx or CSV")
            found += members
        elif head.startswith(b"\x1f\x8b\x08") and file.name.lower().endswith(".gz"):
            found.append(_gunzipped(file))
        else:
            found.append(file)
        _check_member_count(len(found))
    return _with_one_total(found)


def _is_lone_workbook(file: File) -> bool:
    """Tell a workbook from a zip that stores one uncompressed, and so shows its directory too."""
    return is_workbook(file) and any(member.name == "xl/workbook.xml" for member in zip_members(file))


def _check_member_count(count: int) -> None:
    if count > limits.MAX_MEMBERS:
        raise LimitError("too_many_files", f"files: got over {limits.MAX_MEMBERS} in a zip")


def zip_members(file: File) -> list[File]:
    """List a zip's files, without folders and file managers' clutter. None is inflated yet."""
    # The directory's size is checked first, because opening the archive builds an object for each entry.
    ending = file.read(max(file.size - 2**16 - 22, 0), file.size).rpartition(b"PK\x05\x06")[2]
    directory_bytes = int.from_bytes(ending[8:12], "little")
    if not file.on_disk:
        _check_member_count(file.content.count(b"PK\x01\x02") // 2)
    elif directory_bytes != 0xFFFFFFFF:
        _check_member_count(directory_bytes // (2 * _ENTRY_BYTES))
    stream = file.open()
    with library_errors("zip"):
        archive = zipfile.ZipFile(stream)
    weakref.finalize(archive, stream.close)
    members = [member for member in archive.infolist() if not _is_clutter(member.filename)]
    _check_member_count(len(members))
    if sum(member.compress_size for member in members) > file.size:
        raise cut_off("zip", "its members are larger than it is")
    for member in members:
        if member.flag_bits & 1:
            raise unsupported("the zip file has a password; unpack it first")
        # Only for these two does a read of n bytes unpack no more than n, whatever the directory says.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise unsupported("the zip file is not compressed with deflate; unpack it first")
    return [
        _Member(one.filename, one.file_size, one.compress_size, file, functools.partial(archive.open, one))
        for one in members
    ]


class _Forward(io.RawIOBase):
    """This stream reads a file from its start, and has nothing to close."""

    def __init__(self, file: File) -> None:
        self._file, self._position = file, 0

    def read(self, size: int = -1, /) -> bytes:
        piece = self._file.read(self._position, self._file.size if size < 0 else self._position + size)
        self._position += len(piece)
        return piece


def _gunzipped(file: File) -> File:
    """Open a gzip file. The size that it states cannot be trusted, so it is counted."""

    def opener() -> IO[bytes]:
        return cast(IO[bytes], gzip.GzipFile(fileobj=_Forward(file), mode="rb"))

    # No stored sample takes over four bytes in a format that is read in pieces.
    most = 4 * (limits.MAX_DISK_SAMPLES if file.on_disk else limits.MAX_UPLOADED_SAMPLES)
    size = 0
    with _inflating("gzip"), opener() as stream:
        while piece := stream.read(_PIECE_BYTES):
            size += len(piece)
            if size > most:
                limits.check_unpacked(size)
    return _Member(file.name[:-3], size, file.size, file, opener)


@contextmanager
def _inflating(format_name: str) -> Iterator[None]:
    with library_errors(format_name):
        try:
            yield
        except EOFError:
            raise cut_off(format_name, "its compressed data ends early") from None


def inflate(format_name: str, content: bytes, used_bytes: int, packed_bytes: int) -> bytes:
    """Inflate a zlib stream, in a file of `packed_bytes` whose earlier streams came to `used_bytes`."""
    stream = zlib.decompressobj()
    pieces = []
    with _inflating(format_name):
        while not stream.eof and (piece := stream.decompress(content, _PIECE_BYTES)):
            used_bytes += len(piece)
            limits.check_unpacked(used_bytes, packed_bytes)
            pieces.append(piece)
            content = stream.unconsumed_tail
        if not stream.eof:
            raise EOFError
    return b"".join(pieces)


def _is_clutter(name: str) -> bool:
    """Return True for folders, and for what file managers add."""
    base = base_name(name)
    return not base or base.startswith((".", "~$")) or "__MACOSX" in name or base == "Thumbs.db"
