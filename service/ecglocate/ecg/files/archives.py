"""Zip and gzip. Their members are inflated in memory as they are read, and no path in them is ever opened."""

import functools
import gzip
import io
import weakref
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, cast

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, library_errors, unsupported
from ecglocate.ecg.files.file import File, PackedFile, base_name
from ecglocate.errors import LimitError

_PIECE_BYTES = 2**22
# A zip's directory takes about this much for a member, unless its name is very long.
_ENTRY_BYTES = 256


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_numpy_archive(content: bytes) -> bool:
    """By the first member's name, in its local header."""
    name_length = int.from_bytes(content[26:28], "little")
    return is_zip(content) and content[30 : 30 + name_length].endswith(b".npy")


def is_workbook(file: File) -> bool:
    """By a member's name, in the directory at the end."""
    return is_zip(file.read(0, 4)) and b"xl/workbook.xml" in file.read(max(file.size - 2**16, 0), file.size)


def unpacked(files: Sequence[File]) -> list[File]:
    """Each archive replaced by its members. Archives inside those are left shut."""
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
    return found


def _is_lone_workbook(file: File) -> bool:
    """A zip that stores a workbook uncompressed shows that one's directory too."""
    return is_workbook(file) and any(member.name == "xl/workbook.xml" for member in zip_members(file))


def _check_member_count(count: int) -> None:
    if count > limits.MAX_MEMBERS:
        raise LimitError("too_many_files", f"files: got over {limits.MAX_MEMBERS} in a zip")


def zip_members(file: File) -> list[File]:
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
        PackedFile(one.filename, one.file_size, one.compress_size, file, functools.partial(archive.open, one))
        for one in members
    ]


class _Forward(io.RawIOBase):
    """A file from its start, with nothing to close."""

    def __init__(self, file: File) -> None:
        self._file, self._position = file, 0

    def read(self, size: int = -1, /) -> bytes:
        piece = self._file.read(self._position, self._file.size if size < 0 else self._position + size)
        self._position += len(piece)
        return piece


def _gunzipped(file: File) -> File:
    """gzip does not state a size that can be trusted, so it is counted."""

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
    return PackedFile(file.name[:-3], size, file.size, file, opener)


@contextmanager
def _inflating(format_name: str) -> Iterator[None]:
    with library_errors(format_name):
        try:
            yield
        except EOFError:
            raise cut_off(format_name, "its compressed data ends early") from None


def inflate(format_name: str, content: bytes, used_bytes: int, packed_bytes: int) -> bytes:
    """A zlib stream, in a file of `packed_bytes` whose earlier streams came to `used_bytes`."""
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
    """Folders, and what file managers add."""
    base = base_name(name)
    return not base or base.startswith((".", "~$")) or "__MACOSX" in name or base == "Thumbs.db"
