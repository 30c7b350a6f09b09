"""Reads NumPy's .npy and .npz files. Arrays of objects are pickles, and are never loaded."""

import io
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ecglocate.ecg.errors import cut_off, library_errors
from ecglocate.ecg.files.archives import is_numpy_archive, zip_members
from ecglocate.ecg.files.file import DiskFile, File
from ecglocate.ecg.files.source import Contents, Source
from ecglocate.ecg.formats.general.attributes import Array
from ecglocate.ecg.formats.general.variables import find_ecg_array
from ecglocate.ecg.limits import check_unpacked
from ecglocate.errors import InputError

NAME = "NumPy"

_MARK = b"\x93NUMPY"


@dataclass(frozen=True)
class _Mapped:
    """This array is mapped from disk.

    It is mapped anew for each stretch, so that what was read does not stay in memory.
    """

    file: DiskFile
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    order: Literal["C", "F"]

    def __getitem__(self, key: Any) -> Any:
        return np.array(np.memmap(self.file.path, self.dtype, "r", self.offset, self.shape, self.order)[key])


def recognise(content: bytes, text: str) -> bool:
    """Recognise the signature of a .npy file, or a zip of such files."""
    return content.startswith(_MARK) or is_numpy_archive(content)


def read(source: Source) -> Contents:
    """Find the ECG among the arrays. A .npy file on disk is mapped, and not loaded."""
    files = {"array": source.file}
    if not source.file.head.startswith(_MARK):
        members = zip_members(source.file)
        check_unpacked(sum(member.size for member in members), source.file.given_bytes)
        files = {member.base_name.removesuffix(".npy"): member for member in members}
    arrays: dict[str, Array] = {}
    for name, file in files.items():
        if file.head.startswith(_MARK):
            array = _array(file, source)
            fields = {f"{name}.{field}": array[field] for field in array.dtype.names or ()}
            arrays.update(fields or {name: array})
    return find_ecg_array(arrays, source)


def _array(file: File, source: Source) -> Array:
    stream = io.BytesIO(file.head)
    with library_errors(NAME):
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, by_column, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.hasobject:
            raise InputError(
                "unsafe_file",
                "the NumPy file holds pickled objects, which are never loaded; save plain arrays",
            )
        count = math.prod(shape)
        if file.size - stream.tell() < count * dtype.itemsize or min(shape, default=0) < 0:
            source.check_length(count)
            raise cut_off(NAME, f"it holds less than the array of shape {shape} that it promises")
        order: Literal["C", "F"] = "F" if by_column else "C"
        if isinstance(file, DiskFile) and dtype.kind in "iuf" and count:
            return _Mapped(file, stream.tell(), shape, dtype, order)
        return np.frombuffer(file.content, dtype=dtype, count=count, offset=stream.tell()).reshape(
            shape, order=order
        )
