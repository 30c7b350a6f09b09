"""Reads one HDF5 file with h5py, as a session of `ecglocate.ecg.files.native`.

Links and datasets that point to other files are passed over.
"""

import contextlib
import io
import json
import math
from typing import Any

import h5py
import numpy as np

# Holds the largest chunk that is allowed. A chunk that did not fit would be inflated again for each stretch.
_CACHE_BYTES = 256 * 2**20
_MAX_ARRAYS = 20_000
_MAX_DEPTH = 12
_MAX_SMALL_SIZE = 4096
_MAX_TEXT = 2000


class Listing:
    """A listing gives a file's text and attributes with their values, and its numbers' shapes and types."""

    def __init__(self, file: Any) -> None:
        self.entries: dict[str, dict[str, Any]] = {}
        # By name: the dataset, and the field of it if it has several.
        self.datasets: dict[str, tuple[Any, str | None]] = {}
        self._file, self._visit_count = file, 0
        self._add("", file, 0)

    def _add(self, name: str, item: Any, depth: int) -> None:
        self._visit_count += 1
        if depth > _MAX_DEPTH or self._visit_count > _MAX_ARRAYS:
            return
        prefix = f"{name}." if name else ""
        for key in item.attrs:
            if not key.startswith(("MATLAB_", "H5PATH", "Python.")):
                # The library cannot read attributes of some types.
                with contextlib.suppress(OSError, TypeError):
                    self._add_small(prefix + key, np.asarray(item.attrs[key]))
        if isinstance(item, h5py.Group):
            for key in item:
                if not key.startswith("#") and isinstance(item.get(key, getlink=True), h5py.HardLink):
                    self._add(prefix + key, item[key], depth + 1)
        elif isinstance(item, h5py.Dataset) and _is_own(item):
            self._add_dataset(name, item, depth)

    def _add_dataset(self, name: str, dataset: Any, depth: int) -> None:
        if _is_matlab_text(dataset):
            self._add_small(name, np.array(_matlab_text(dataset)))
        elif h5py.check_ref_dtype(dataset.dtype) and dataset.size <= _MAX_SMALL_SIZE:
            self._add_cells(name, dataset, depth)
        elif dataset.dtype.kind in "SO" and dataset.size <= _MAX_SMALL_SIZE:
            self._add_small(name, np.asarray(dataset[()]))
        chunk_bytes = math.prod(dataset.chunks or [0]) * dataset.dtype.itemsize
        for field in dataset.dtype.names or [None]:
            dtype = dataset.dtype[field] if field else dataset.dtype
            if dtype.kind in "iuf" and dtype.itemsize <= 8 and not _is_matlab_text(dataset):
                path = f"{name}.{field}" if field else name
                self.entries[path] = {"shape": dataset.shape, "dtype": dtype.str, "chunk_bytes": chunk_bytes}
                self.datasets[path] = dataset, field

    def _add_cells(self, name: str, dataset: Any, depth: int) -> None:
        """Follow MATLAB's references to cells and to the fields of structs, named as in version 7."""
        cells = [self._file[reference] for reference in np.ravel(dataset[()]) if reference]
        are_texts = all(
            isinstance(cell, h5py.Dataset) and _is_own(cell) and _is_matlab_text(cell) for cell in cells
        )
        if are_texts and dataset.attrs.get("MATLAB_class") == b"cell":
            self._add_small(name, np.array(["".join(_matlab_text(cell)) for cell in cells]))
            return
        owner, _, field = name.rpartition(".")
        is_field = owner and "MATLAB_class" not in dataset.attrs
        for index, cell in enumerate(cells, start=1):
            self._add(f"{owner}({index}).{field}" if is_field else f"{name}{{{index}}}", cell, depth + 1)

    def _add_small(self, name: str, values: Any) -> None:
        if not 0 < values.size <= _MAX_SMALL_SIZE:
            return
        flat = values.ravel().tolist()
        if values.dtype.kind in "iuf" and values.dtype.itemsize <= 8:
            self.entries[name] = {"values": flat}
        elif all(isinstance(one, str | bytes) for one in flat):
            texts = [one.decode(errors="replace") if isinstance(one, bytes) else one for one in flat]
            self.entries[name] = {"values": [text[: _MAX_TEXT // len(texts) + 64] for text in texts]}


def _is_own(dataset: Any) -> bool:
    return dataset.shape is not None and not (
        dataset.is_virtual or dataset.external or "MATLAB_empty" in dataset.attrs
    )


def _is_matlab_text(dataset: Any) -> bool:
    return bool(np.all(dataset.attrs.get("MATLAB_class") == b"char"))


def _matlab_text(dataset: Any) -> list[str]:
    """Return the rows of a character array, which are stored as columns of UTF-16."""
    if math.prod(dataset.shape) > _MAX_SMALL_SIZE:
        return []
    rows = np.atleast_2d(dataset[()]).T.astype("<u2")
    return [row.tobytes().decode("utf-16-le", errors="replace") for row in rows]


class Session:
    """A session holds one file open."""

    def __init__(self, source: str | io.BytesIO) -> None:
        self._listing = Listing(h5py.File(source, "r", rdcc_nbytes=_CACHE_BYTES))

    def answer(self, request: dict[str, Any]) -> bytes:
        """Return the `places` of the array `name` as raw values or, for an empty request, the listing."""
        if not request:
            return json.dumps(self._listing.entries).encode()
        dataset, field = self._listing.datasets[request["name"]]
        key = tuple(place if isinstance(place, int) else slice(*place) for place in request["places"])
        values = (dataset.fields(field) if field else dataset)[key]
        return np.asarray(values, dtype=self._listing.entries[request["name"]]["dtype"]).tobytes()
