"""Zip and gzip, unpacked in memory and within the limits. No path in them is ever opened."""

import io
import zipfile
import zlib

from ecglocate.ecg import limits
from ecglocate.ecg.errors import cut_off, library_errors, unsupported
from ecglocate.ecg.source import File

_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_PIECE_BYTES = 2**22


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def is_numpy_archive(content: bytes) -> bool:
    """By the first member's name, in its local header."""
    name_length = int.from_bytes(content[26:28], "little")
    return is_zip(content) and content[30 : 30 + name_length].endswith(b".npy")


def unpacked(files: list[File]) -> list[File]:
    """Each archive replaced by its members. Archives inside those are left shut."""
    found: list[File] = []
    for file in files:
        used_bytes = sum(len(earlier.content) for earlier in found)
        if is_zip(file.content) and not is_numpy_archive(file.content):
            found += zip_members(file.content, used_bytes)
        elif file.content.startswith(b"\x1f\x8b\x08") and file.name.lower().endswith(".gz"):
            found.append(File(file.name[:-3], inflate("gzip", file.content, used_bytes, _GZIP_WINDOW)))
        else:
            found.append(file)
    return found


def zip_members(content: bytes, used_bytes: int = 0) -> list[File]:
    # The directory's entries are counted first, because opening the archive builds an object for each.
    if content.count(b"PK\x01\x02") > 16 * limits.MAX_FILES:
        limits.check_upload(content.count(b"PK\x01\x02"), 0)
    with library_errors("zip"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [member for member in archive.infolist() if not _is_clutter(member.filename)]
        if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
            raise unsupported("this is a spreadsheet or a document; save the samples as CSV")
        limits.check_upload(len(members), 0)
        limits.check_unpacked(used_bytes + sum(member.file_size for member in members))
        files = []
        for member in members:
            if member.flag_bits & 1:
                raise unsupported("the zip file has a password; unpack it first")
            # Only for these two does a read of n bytes unpack no more than n, whatever the directory says.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise unsupported("the zip file is not compressed with deflate; unpack it first")
            with archive.open(member) as stream:
                files.append(File(member.filename, stream.read(member.file_size)))
    return files


def inflate(format_name: str, content: bytes, used_bytes: int, window: int = zlib.MAX_WBITS) -> bytes:
    stream = zlib.decompressobj(window)
    pieces = []
    with library_errors(format_name):
        while not stream.eof and (piece := stream.decompress(content, _PIECE_BYTES)):
            used_bytes += len(piece)
            limits.check_unpacked(used_bytes)
            pieces.append(piece)
            content = stream.unconsumed_tail
    if not stream.eof:
        raise cut_off(format_name, "its compressed data ends early")
    return b"".join(pieces)


def _is_clutter(name: str) -> bool:
    """Folders, and what file managers add."""
    base_name = File(name, b"").base_name
    return not base_name or base_name.startswith(".") or "__MACOSX" in name or base_name == "Thumbs.db"
