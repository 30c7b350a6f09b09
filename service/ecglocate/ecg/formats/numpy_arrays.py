"""NumPy's .npy and .npz. Arrays of objects are pickles, and are never loaded."""

import io
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.archives import is_numpy_archive, zip_members
from ecglocate.ecg.errors import cut_off, library_errors
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Contents, File, Source
from ecglocate.ecg.variables import contents_of
from ecglocate.errors import InputError

NAME = "NumPy"

_MARK = b"\x93NUMPY"


def recognise(content: bytes, text: str) -> bool:
    return content.startswith(_MARK) or is_numpy_archive(content)


def read(source: Source) -> Contents:
    content = source.content
    files = [File("array", content)] if content.startswith(_MARK) else zip_members(content)
    arrays = {}
    for file in files:
        if file.content.startswith(_MARK):
            array = _array(file.content)
            name = file.base_name.removesuffix(".npy")
            fields = {f"{name}.{field}": array[field] for field in array.dtype.names or ()}
            arrays.update(fields or {name: array})
    return contents_of(arrays, source.variable)


def _array(content: bytes) -> NDArray[Any]:
    stream = io.BytesIO(content)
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
        check_shape(1, count)
        if len(content) - stream.tell() < count * dtype.itemsize:
            raise cut_off(NAME, f"it holds less than the array of shape {shape} that it promises")
        flat = np.frombuffer(content, dtype=dtype, count=count, offset=stream.tell())
        return flat.reshape(shape, order="F" if by_column else "C")
