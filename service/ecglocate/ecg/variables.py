"""Finding the ECG, and what is said of it, among the named arrays of a MATLAB or NumPy file."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.leads import STANDARD_LEADS, standard_name
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.source import Channel, Contents
from ecglocate.ecg.tables.axis import is_axis, timed
from ecglocate.ecg.tables.labels import is_time_label, split_label
from ecglocate.errors import InputError

_Arrays = Mapping[str, NDArray[Any]]

_RATE = re.compile(r"(fs|sr|srate|sfreq|sampl(e|ing)(rate|freq|frequency))(hz)?")
_UNIT = re.compile(r"(ecg|signal|physical)?units?")
_LEADS = re.compile(r"(leads?|channels?|ch|chan|sig|signal)(names?|labels?|order)?|labels?")
_MIN_SAMPLES = 16
_MAX_LISTED = 50


def contents_of(arrays: _Arrays, variable: str | None) -> Contents:
    arrays = {name: np.squeeze(array) for name, array in arrays.items() if name.isprintable()}
    signals = {name: array for name, array in arrays.items() if _is_signal(array)}
    times = {name: signals.pop(name) for name in list(signals) if _is_time(name, signals[name])}
    vectors = {name: array for name, array in signals.items() if array.ndim == 1}
    lead_count = sum(standard_name(split_label(_leaf(name))[0] or "") in STANDARD_LEADS for name in vectors)
    if not signals:
        raise InputError("no_samples", "the file holds no array of numbers with one or two dimensions")
    names = sorted(signals, key=lambda name: -signals[name].size)[:_MAX_LISTED]
    if variable is not None and variable not in signals and (len(signals) > 1 or names != ["array"]):
        raise InputError("unknown_variable", f"variable: got {variable[:80]!r}, expected one of {names}")
    if variable is None and lead_count > 1:
        chosen, channels, names = next(iter(vectors)), _one_a_lead(vectors), []
    else:
        # Until one is chosen, the largest stands for all in telling what else is missing.
        chosen = variable if variable in signals else names[0]
        channels = _rows(arrays, str(chosen))
    rates = _nearest(arrays, str(chosen), _RATE, "iuf")
    units = _strings(_nearest(arrays, str(chosen), _UNIT, "US"))
    units = units * len(channels) if len(units) == 1 else units
    if len(units) == len(channels):
        channels = [replace(one, unit=one.unit or unit) for one, unit in zip(channels, units, strict=True)]
    contents = Contents(channels, variables=names if variable is None and len(names) > 1 else [])
    if rates is not None and rates.size and np.all(rates == rates.flat[0]):
        rate_hz = float(rates.flat[0])
        return replace(contents, channels=[replace(one, sample_rate_hz=rate_hz) for one in channels])
    for name, values in times.items():
        if len(values) == len(channels[0].values):
            return timed(contents, _leaf(name), values.astype(np.float64))
    return contents


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _is_signal(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "iuf" and array.ndim in (1, 2) and max(array.shape) >= _MIN_SAMPLES


def _is_time(name: str, array: NDArray[Any]) -> bool:
    return array.ndim == 1 and is_time_label(_leaf(name))


def _nearest(arrays: _Arrays, chosen: str, pattern: re.Pattern[str], kinds: str) -> NDArray[Any] | None:
    """The array with such a name in the ECG's own struct or, failing that, the only one anywhere."""
    found = [
        name
        for name, array in arrays.items()
        if array.dtype.kind in kinds and pattern.fullmatch(_leaf(name).lower().replace("_", ""))
    ]
    found = [name for name in found if name.rpartition(".")[0] == chosen.rpartition(".")[0]] or found
    agree = all(np.array_equal(arrays[name], arrays[found[0]]) for name in found)
    return arrays[found[0]] if found and agree else None


def _strings(array: NDArray[Any] | None) -> list[str]:
    if array is None or array.size > 1000:
        return []
    encoding = f"utf-32-{'be' if array.dtype.str[0] == '>' else 'le'}" if array.dtype.kind == "U" else "utf-8"
    # From the bytes, because a damaged file may hold what is no character.
    entries = array.reshape(-1, 1)
    texts = [entry.tobytes().decode(encoding, errors="replace").strip("\0 ") for entry in entries]
    return re.split(r"\s*[,;]\s*", texts[0]) if len(texts) == 1 else texts


def _channel(values: NDArray[Any], label: str = "") -> Channel:
    with np.errstate(invalid="ignore", over="ignore"):
        return Channel(values.astype(np.float64), *split_label(label))


def _one_a_lead(vectors: _Arrays) -> list[Channel]:
    check_shape(1, sum(vector.size for vector in vectors.values()))
    channels = [_channel(vector, _leaf(name)) for name, vector in vectors.items()]
    return [channel for channel in channels if channel.is_standard]


def _rows(arrays: _Arrays, chosen: str) -> list[Channel]:
    """Time runs along the longer side."""
    matrix = np.atleast_2d(arrays[chosen])
    matrix = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    check_shape(*matrix.shape)
    labels = _strings(_nearest(arrays, chosen, _LEADS, "US"))
    if len(labels) != len(matrix):
        labels = [""] * len(matrix)
    channels = [_channel(row, label) for row, label in zip(matrix, labels, strict=True)]
    return channels[1:] if len(channels) > 1 and is_axis(channels[0].values) else channels
