"""Reads MATLAB files of versions 4 to 7. Those of 7.3 are HDF5.

SciPy trusts a file's tags: a wrong one crashes the process, and compressed data has no bound. So each
variable is inflated and checked here first, and all but numbers, text, cells and structs is left out.
"""

import io
import math
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.errors import cut_off, damaged, library_errors
from ecglocate.ecg.files.archives import inflate
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.formats.general.variables import find_ecg_array
from ecglocate.ecg.limits import check_shape
from ecglocate.errors import LimitError

NAME = "MATLAB"

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _TEXT, _NUMBERS = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800
_MAX_DEPTH = 8
_MAX_ELEMENTS = 50_000


def recognise(content: bytes, text: str) -> bool:
    """Recognise the text header of versions 5 to 7, or the first matrix of version 4."""
    return (content.startswith(b"MATLAB ") and not text) or _is_version_4(content)


def _is_version_4(content: bytes) -> bool:
    """Recognise version 4, which has no signature, by its first matrix's header.

    That holds the type, the rows, the columns, a flag for complex values, and the name's length.
    """
    if len(content) < 22:
        return False
    kind, rows, columns, is_complex, name_bytes = struct.unpack_from("<5i", content)
    name = content[20 : 20 + min(name_bytes, 64)]
    is_named = name.endswith(b"\0") and name[:-1].decode("latin-1").isidentifier()
    return kind in (0, 1, 10, 20, 30, 40, 50, 51) and min(rows, columns) > 0 and not is_complex and is_named


def read(source: Source) -> Contents:
    """Load the variables that pass the checks, and find the ECG among them."""
    from scipy.io import loadmat

    content = source.content
    with library_errors(NAME):
        if _is_version_4(content):
            check_shape(1, math.prod(struct.unpack_from("<2i", content, 4)))
        else:
            content = _Sanitiser(content).file()
        loaded = loadmat(io.BytesIO(content))
        arrays = {
            path: array
            for name, value in loaded.items()
            if isinstance(value, np.ndarray)
            for path, array in _flattened(name, value)
        }
    return find_ecg_array(arrays, source)


def _flattened(name: str, value: NDArray[Any]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Yield named arrays: a struct's fields as `name.field`, and a cell's entries as `name{1}`.

    A cell of strings becomes one array.
    """
    if value.dtype.names:
        for index, entry in enumerate(value.flat, start=1):
            for field in value.dtype.names:
                owner = name if value.size == 1 else f"{name}({index})"
                yield from _flattened(f"{owner}.{field}", np.asarray(entry[field]))
    elif value.dtype.hasobject:
        cells = [np.asarray(cell) for cell in value.flat if cell is not None]
        if all(cell.dtype.kind == "U" and cell.size == 1 for cell in cells):
            yield name, np.array([cell.item() for cell in cells], dtype=str)
        else:
            for index, cell in enumerate(cells, start=1):
                yield from _flattened(f"{name}{{{index}}}", cell)
    else:
        yield name, value


class _Sanitiser:
    """Writes a version 5 file again, uncompressed, from the elements that pass."""

    def __init__(self, content: bytes) -> None:
        if len(content) < _HEADER_BYTES:
            raise cut_off(NAME, "it ends inside its header")
        self._content = content
        self._order = "<" if content[126:128] == b"IM" else ">"
        self._element_count = 0

    def file(self) -> bytes:
        pieces, inflated_bytes = [self._content[:_HEADER_BYTES]], 0
        for kind, body in self._elements(memoryview(self._content)[_HEADER_BYTES:]):
            if kind == _COMPRESSED:
                inflated = inflate(NAME, bytes(body), inflated_bytes, len(self._content))
                inflated_bytes += len(inflated)
                kind, body = next(self._elements(memoryview(inflated)))
            if kind == _MATRIX and (matrix := self._matrix(body, depth=0)):
                pieces.append(self._tagged(_MATRIX, matrix))
        return b"".join(pieces)

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        offset = 0
        while offset < len(data):
            self._element_count += 1
            if self._element_count > _MAX_ELEMENTS:
                raise LimitError("too_many_elements", f"the MATLAB file has over {_MAX_ELEMENTS:,} elements")
            kind, size = struct.unpack_from(f"{self._order}II", data, offset)
            if kind >> 16:
                # Up to four bytes share the tag's eight.
                yield kind & 0xFFFF, data[offset + 4 : offset + 4 + min(kind >> 16, 4)]
                size = 0
            elif offset + 8 + size > len(data):
                raise cut_off(NAME, "it ends inside a variable")
            else:
                yield kind, data[offset + 8 : offset + 8 + size]
            offset += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _tagged(self, kind: int, body: bytes | memoryview) -> bytes:
        return b"".join([struct.pack(f"{self._order}II", kind, len(body)), body, bytes(-len(body) % 8)])

    def _matrix(self, body: memoryview, depth: int) -> bytes:
        """Check a matrix and return it rewritten, or empty if it cannot hold an ECG."""
        parts = list(self._elements(body))
        if not parts or depth > _MAX_DEPTH:
            return b""
        flags, _ = struct.unpack(f"{self._order}II", parts[0][1])
        array_class = flags & 0xFF
        if flags & _COMPLEX_FLAG or array_class not in (_CELL, _STRUCT, _TEXT, *_NUMBERS):
            return b""
        shape = np.frombuffer(parts[1][1], dtype=f"{self._order}u4").tolist()
        size = math.prod(shape[:32])
        check_shape(1, max(size, *shape))
        # Flags, shape and name; then the values, or a struct's field names, or nothing for a cell.
        plain_count, child_count = {_CELL: (3, size), _STRUCT: (5, size)}.get(array_class, (4, 0))
        if array_class == _STRUCT:
            child_count *= len(parts[4][1]) // struct.unpack(f"{self._order}I", parts[3][1])[0]
        plain, children = parts[:plain_count], parts[plain_count:]
        if (
            not 2 <= len(shape) <= 32
            or len(parts) != plain_count + child_count
            or any(kind not in _PLAIN_TYPES for kind, _ in plain)
            or any(kind != _MATRIX for kind, _ in children)
        ):
            raise damaged(NAME, "a variable's parts do not match its kind")
        if array_class == _STRUCT and not child_count:
            return b""
        return b"".join(
            [self._tagged(kind, part) for kind, part in plain]
            + [self._tagged(_MATRIX, self._matrix(child, depth + 1)) for _, child in children]
        )
