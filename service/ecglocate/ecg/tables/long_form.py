"""Reads long-format tables, with a row for each sample of each lead, and tables that stack several ECGs."""

import re
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg.errors import cut_off, damaged
from ecglocate.ecg.files import words
from ecglocate.ecg.files.source import Source
from ecglocate.ecg.files.units import voltage_unit
from ecglocate.ecg.limits import check_shape
from ecglocate.ecg.tables.cells import is_gap
from ecglocate.ecg.tables.labels import is_index_label, is_signal_label, is_time_label, split_label
from ecglocate.ecg.tables.layout import NAME, Column
from ecglocate.errors import InputError

# Fewer rows than this under one name are a note, not an ECG.
_LEAST_ROWS = 32


def one_record(columns: list[Column], source: Source) -> tuple[list[Column], int]:
    """Return the rows of the ECG that the caller chose, and how many ECGs the table holds."""
    others = [column for column in columns if column.role != "record"]
    marks = [column for column in columns if column.role == "record"]
    if not marks:
        return others, 1
    mark = max(marks, key=lambda column: len(column.tags))
    codes = mark.values.astype(np.int64)
    # A name may stand in its first row only.
    is_named = np.array([not is_gap(tag) for tag in mark.tags])[codes]
    codes = codes[np.maximum.accumulate(np.where(is_named, np.arange(len(codes)), 0))]
    records = np.flatnonzero(np.bincount(codes) >= _LEAST_ROWS)
    if not len(records):
        return others, 1
    rows = codes == records[source.record_among(len(records))]
    if len(records) == 1:
        # Only rows under the last sample are notes; a slip in a name above it must not cost a sample.
        rows[: np.flatnonzero(rows)[-1]] = True
    return others if rows.all() else [replace(one, values=one.values[rows]) for one in others], len(records)


def spread(columns: list[Column], source: Source) -> tuple[list[Column], list[str]]:
    """Pivot a long-format table to a column for each lead.

    Also return the labels of the columns of values, if there are several and the caller has not chosen one.
    """
    units = next((column for column in columns if column.role == "unit"), None)
    leads = next((column for column in columns if column.role == "lead"), None)
    plain = [column for column in columns if column.role is None]
    if leads is None:
        if units and len(tags := [tag for tag in units.tags if voltage_unit(tag)]) == 1:
            plain = [replace(one, label=_with_unit(one.label, tags[0])) for one in plain]
        return plain, []
    values, choices = _value_column(plain, source)
    present = np.unique(leads.values).astype(np.int64).tolist()
    check_shape(len(present), 0)
    rows = {code: np.flatnonzero(leads.values == code) for code in present if not is_gap(leads.tags[code])}
    if not rows:
        raise InputError("no_samples", "the table's column of leads is empty")
    counts = [len(at) for at in rows.values()]
    if _LEAST_ROWS * min(counts) < max(counts) and min(counts) < _LEAST_ROWS:
        raise damaged(NAME, f"one lead has {min(counts)} rows and another {max(counts)}; is a name mistyped?")
    axes = [one for one in plain if is_time_label(one.label)] + [
        one for one in plain if one is not values and (is_index_label(one.label) or not one.label)
    ]
    series, times = _aligned([values.values[at] for at in rows.values()], axes[:1], list(rows.values()))
    found = [] if times is None else [Column(axes[0].label, times)]
    for (code, at), samples in zip(rows.items(), series, strict=True):
        own = {units.tags[int(tag)] for tag in np.unique(units.values[at])} if units else set()
        if len(own) > 1:
            raise damaged(NAME, "the rows of one lead are in several units")
        unit = own.pop() if own else split_label(values.label)[1] or voltage_unit(values.label)
        found.append(Column(_with_unit(leads.tags[code], unit), samples))
    # A column that only repeats a setting, such as the rate, still states it.
    constants = [one for one in plain if one is not values and one.label and np.ptp(one.values) == 0]
    return found + [replace(one, values=one.values[: len(series[0])]) for one in constants], choices


def _with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit and is_signal_label(label) and not split_label(label)[1] else label


def _value_column(columns: list[Column], source: Source) -> tuple[Column, list[str]]:
    signals = [one for one in columns if is_signal_label(one.label)]
    signals = [one for one in signals if one.label] or signals[-1:]
    # `sample` may be a count or a value, but no count is negative.
    signals = signals or [one for one in columns if is_index_label(one.label) and (one.values < 0).any()]
    if not signals:
        raise InputError("no_samples", "the table names a lead in each row, but has no column of values")
    if chosen := [one for one in signals if one.label == source.variable]:
        return chosen[0], []
    likely = [
        one
        for one in signals
        if voltage_unit(split_label(one.label)[1] or one.label)
        or re.match(words.VALUE, words.fold(one.label))
    ] or signals
    return likely[0], [one.label for one in likely] if len(likely) > 1 else []


def _aligned(
    series: list[Floats], axes: list[Column], rows: list[Integers]
) -> tuple[list[Floats], Floats | None]:
    """Align the leads' samples by their times where those are distinct, and else by their order."""
    times = [axis.values[at] for axis in axes for at in rows]
    if times and all(np.isfinite(one).all() and len(np.unique(one)) == len(one) for one in times):
        shared = np.unique(np.concatenate(times))
        # Leads that each have their own times, a little apart, are not on one grid.
        if len({len(one) for one in times}) > 1 or not _are_interleaved(times):
            check_shape(len(series), len(shared))
            filled = np.full((len(series), len(shared)), np.nan)
            for target, own, values in zip(filled, times, series, strict=True):
                target[np.searchsorted(shared, own)] = values
            return list(filled), shared
    if len({len(values) for values in series}) > 1:
        raise cut_off(NAME, "its leads have different numbers of rows")
    return series, times[0] if times else None


def _are_interleaved(times: list[Floats]) -> bool:
    if len(times[0]) < 2:
        return False
    step = abs(float(np.median(np.diff(times[0]))))
    return any(0 < np.abs(one - times[0]).max() < step for one in times)
