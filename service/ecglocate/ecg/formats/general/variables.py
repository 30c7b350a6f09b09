"""Finds the ECG among the named arrays of a MATLAB, NumPy or HDF5 file.

Names are paths with dots: a struct's field, a group's member or a dataset's attribute follows its owner.
"""

import math
import re
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.text import natural_order
from ecglocate.ecg.formats.general.attributes import (
    Array,
    Arrays,
    described,
    is_rate,
    lead_labels,
    leaf,
    whole,
)
from ecglocate.ecg.leads import is_standard, standard_names
from ecglocate.ecg.limits import MAX_CHANNELS, check_shape
from ecglocate.ecg.signals import Signal, channel_signal
from ecglocate.ecg.tables.axis import is_axis, timed
from ecglocate.ecg.tables.labels import is_time_label, split_label
from ecglocate.errors import InputError

_MIN_SAMPLES = 16
_MAX_LISTED = 50
# A list this many times smaller than another array is one of labels or beats. One lead of twelve is not.
_LIST_RATIO = 20
_USUAL_LEAD_COUNTS = (12, 8, 15)
# An axis shorter than this, beside a longer one, counts records and not samples.
_LEAST_RECORD_SAMPLES = 200
_MEDIAN = re.compile("median|average|template", re.IGNORECASE)


def find_ecg_array(arrays: Arrays, source: Source) -> Contents:
    """Pick the array that holds the ECG, and describe it from the file's other arrays."""
    arrays = {name: array for name, array in arrays.items() if name.isprintable()}
    signals = {name: array for name, array in arrays.items() if _is_signal(name, array)}
    times = {name: signals.pop(name) for name in list(signals) if _is_time(name, signals[name])}
    if not signals:
        raise InputError("no_samples", "the file holds no array of numbers with one to three dimensions")
    candidates = _candidates(signals)
    names = sorted(
        candidates, key=lambda name: -sum(math.prod(signals[one].shape) for one in candidates[name])
    )
    # Arrays that differ only by a number are a series of ECGs.
    is_series = len(names) > 1 and len({re.sub(r"\d+", "", name) for name in names}) == 1
    variable = source.variable and source.variable.strip("/").replace("/", ".")
    choices: list[str]
    if variable in signals or variable in candidates:
        chosen, members, choices = variable, candidates.get(variable, [variable]), []
    elif variable and names != ["array"]:
        raise InputError(
            "unknown_variable", f"variable: got {variable[:80]!r}, expected one of {names[:_MAX_LISTED]}"
        )
    elif is_series and source.record is not None:
        chosen = sorted(names, key=natural_order)[source.record_among(len(names))]
        members, choices, source = candidates[chosen], [], replace(source, record=None)
    else:
        # Until one is chosen, the largest stands for all in telling what else is missing.
        chosen, members, choices = (
            names[0],
            candidates[names[0]],
            names[:_MAX_LISTED] if len(names) > 1 else [],
        )
    if members == [chosen]:
        channels, record_count = _rows(arrays, chosen, source)
    else:
        channels, record_count = _one_a_lead(arrays, members, source)
    if is_series and not variable:
        record_count = max(len(names), record_count)
    contents = Contents(channels, variables=choices, record_count=record_count)
    for name, array in times.items():
        if channels[0].sample_rate_hz is None and math.prod(array.shape) == len(channels[0].values):
            check_shape(1, len(channels[0].values))
            return timed(contents, leaf(name), whole(array).astype(np.float64).ravel())
    return contents


def _sides(array: Array) -> list[int]:
    return [axis for axis, length in enumerate(array.shape) if length != 1]


def _is_signal(name: str, array: Array) -> bool:
    is_numbers = array.dtype.kind in "iuf" and 1 <= len(_sides(array)) <= 3 and 0 not in array.shape
    is_other = re.search(r"(^|_)(ids?|axis1)$", leaf(name).lower()) or is_rate(name)
    return is_numbers and max(array.shape) >= _MIN_SAMPLES and not is_other


def _is_time(name: str, array: Array) -> bool:
    return len(_sides(array)) == 1 and is_time_label(leaf(name))


def _candidates(signals: Arrays) -> dict[str, list[str]]:
    """List what may be the ECG, each with its arrays.

    Arrays named for leads count as one, under their owner's name.
    """
    groups: dict[str, list[str]] = {}
    for name in signals:
        groups.setdefault(name.rpartition(".")[0], []).append(name)
    found = {}
    for owner, members in groups.items():
        members = [name for name in members if len(_sides(signals[name])) <= 2][:MAX_CHANNELS]
        leads = standard_names([split_label(leaf(name))[0] or "" for name in members])
        if len(own := [name for name, lead in zip(members, leads, strict=True) if is_standard(lead)]) > 1:
            found[owner or "leads"] = own
    found = found or _lead_groups(signals)
    largest = max(math.prod(array.shape) for array in signals.values())
    return found or {
        name: [name]
        for name, array in signals.items()
        if len(_sides(array)) > 1 or _LIST_RATIO * math.prod(array.shape) > largest
    }


def _lead_groups(signals: Arrays) -> dict[str, list[str]]:
    """Find the sets of arrays that each lie in a group named for its lead, as `rest.strip_V1.instance_0`."""
    sets: dict[tuple[str, str, tuple[int, ...]], list[str]] = {}
    for name, array in signals.items():
        if "." in name and len(_sides(array)) == 1:
            owner = name.rpartition(".")[0].rpartition(".")[0]
            sets.setdefault((owner, leaf(name), array.shape), []).append(name)
    found = {}
    for (owner, dataset, _), members in sets.items():
        groups = [_group(name) for name in members[:MAX_CHANNELS]]
        leads = standard_names([split_label(group)[0] or "" for group in groups])
        if len(own := [name for name, lead in zip(members, leads, strict=False) if is_standard(lead)]) > 1:
            shared = takewhile(lambda letters: len(set(letters)) == 1, zip(*map(_group, own), strict=False))
            found[f"{owner}.{''.join(letters[0] for letters in shared)}*.{dataset}".lstrip(".")] = own
    return {name: own for name, own in found.items() if not _MEDIAN.search(name)} or found


def _group(name: str) -> str:
    return leaf(name.rpartition(".")[0])


def _signals(
    array: Array, time_axis: int, lead_axis: int | None, record_axis: int | None, record: int
) -> list[Signal]:
    def frames(first: int, stop: int) -> NDArray[Any]:
        places = {time_axis: slice(first, stop), lead_axis: slice(None), record_axis: record}
        block = np.asarray(array[tuple(places.get(axis, 0) for axis in range(len(array.shape)))])
        return block[:, None] if lead_axis is None else block.T if lead_axis < time_axis else block

    count = 1 if lead_axis is None else array.shape[lead_axis]
    check_shape(count, 0)
    return [channel_signal(frames, array.shape[time_axis], index) for index in range(count)]


def _record_and_time(array: Array, axes: list[int]) -> tuple[int, int]:
    """Tell the records' axis from time's. Records come first, unless the other is too short."""
    first, last = axes
    return (
        (last, first) if array.shape[last] < min(_LEAST_RECORD_SAMPLES, array.shape[first]) else (first, last)
    )


def _one_a_lead(arrays: Arrays, members: list[str], source: Source) -> tuple[list[Channel], int]:
    channels, record_count = [], 1
    is_by_group = len({leaf(name) for name in members}) == 1
    for name in members:
        axes = _sides(arrays[name])
        record_axis, time_axis = _record_and_time(arrays[name], axes) if len(axes) == 2 else (None, axes[0])
        record_count = 1 if record_axis is None else arrays[name].shape[record_axis]
        signals = _signals(arrays[name], time_axis, None, record_axis, source.record_among(record_count))
        channels += described(arrays, name, signals, [_group(name) if is_by_group else leaf(name)])
    return channels, record_count


def _rows(arrays: Arrays, chosen: str, source: Source) -> tuple[list[Channel], int]:
    """Return the channels, and how many ECGs the array holds. Time runs along the longer side."""
    array, labels = arrays[chosen], lead_labels(arrays, chosen)
    axes, shape = _sides(array), array.shape
    lead_axis = record_axis = None
    if len(axes) == 3:
        counts = (len(labels), source.lead_count, *_USUAL_LEAD_COUNTS, min(shape[axis] for axis in axes[1:]))
        lead_axis = next(axis for count in counts for axis in reversed(axes) if shape[axis] == count)
        record_axis, time_axis = _record_and_time(array, [axis for axis in axes if axis != lead_axis])
    else:
        time_axis = max(reversed(axes), key=lambda axis: shape[axis])
        lead_axis = next((axis for axis in axes if axis != time_axis), None)
    record_count = 1 if record_axis is None else shape[record_axis]
    signals = _signals(array, time_axis, lead_axis, record_axis, source.record_among(record_count))
    source.check_length(sum(map(len, signals)))
    if len(labels) not in (len(signals), len(signals) - 1):
        labels = [""] * len(signals)
    with np.errstate(all="ignore"):
        has_axis = len(signals) > 1 and is_axis(signals[0].read(0, min(len(signals[0]), 100_000), {}))
    if has_axis:
        signals, labels = signals[1:], labels[-len(signals) + 1 :]
    return described(
        arrays, chosen, signals, labels if len(labels) == len(signals) else [""] * len(signals)
    ), record_count
