"""Turns a table's lines into channels, each with its unit and sample rate."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.files.source import Channel, Contents, Source
from ecglocate.ecg.files.units import MILLIVOLTS_IN, voltage_unit
from ecglocate.ecg.leads import is_standard, standard_names
from ecglocate.ecg.signals import Signal, scaled
from ecglocate.ecg.tables import long_form, summaries
from ecglocate.ecg.tables.axis import is_axis, timed
from ecglocate.ecg.tables.labels import (
    is_index_label,
    is_signal_label,
    is_time_label,
    split_label,
    time_unit_s,
)
from ecglocate.ecg.tables.layout import Column, read_table
from ecglocate.ecg.tables.titles import Settings, settings_in
from ecglocate.errors import InputError

# This many values of each column are enough to tell whether they are ADC counts.
_JUDGED_ROWS = 20_000


def read_table_channels(lines: Iterable[str], source: Source, notes: Sequence[str] = ()) -> Contents:
    """Read the lines of a table as channels.

    `notes` are further title lines to search for the rate and the unit, such as those of another sheet.
    """
    table = read_table(lines)
    columns, record_count = long_form.one_record(table.columns, source)
    columns, variables = long_form.spread(columns, source)
    contents = Contents([], table.warnings, variables, record_count)
    columns, dropped_count = _without_summaries(columns)
    if dropped_count:
        message = f"The last {dropped_count} of the table's rows were left out as sums, means or the like."
        contents = contents.warned("rows_left_out", message)
    times = [column for column in columns if is_time_label(column.label)]
    # Beside a time of day in whole seconds there may be a finer column.
    time = max(times, key=lambda one: (is_axis(one.values), time_unit_s(one.label) is not None), default=None)
    if time is not None and is_axis(time.values[::-1]):
        # The newest row comes first.
        columns = [replace(column, values=column.values[::-1]) for column in columns]
        time = replace(time, values=time.values[::-1])
    signals, constants = _signals(columns)
    settings = settings_in([*table.titles, *notes, *constants])
    stated_hz = None if settings.is_rate_assumed else settings.sample_rate_hz
    contents = replace(contents, channels=_channels(signals, settings, stated_hz))
    if time is not None:
        contents = timed(contents, time.label, time.values)
    if contents.channels[0].sample_rate_hz is None and settings.is_rate_assumed:
        message = (
            f"The only frequency in the titles, {settings.sample_rate_hz:g} Hz, was taken for the "
            "sample rate."
        )
        channels = [replace(one, sample_rate_hz=settings.sample_rate_hz) for one in contents.channels]
        return replace(contents, channels=channels).warned("sample_rate_assumed", message)
    return contents


def _without_summaries(columns: list[Column]) -> tuple[list[Column], int]:
    axes = [one for one in columns if is_time_label(one.label) or is_index_label(one.label) or not one.label]
    axis = next((one for one in axes if is_axis(one.values[: -summaries.MAX_ROWS][-1000:])), None)
    signals = [one.values for one in columns if one is not axis and is_signal_label(one.label)]
    if not signals:
        raise InputError("no_samples", "the text file holds no samples beside its times")
    count = summaries.sample_count(signals, axis.values if axis else None)
    return [replace(one, values=one.values[:count]) for one in columns], len(signals[0]) - count


def _signals(columns: list[Column]) -> tuple[list[Column], list[str]]:
    """Return the columns of samples, and a title line for each column that only repeats a setting."""
    columns = [column for column in columns if is_signal_label(column.label)]
    names = standard_names([split_label(column.label)[0] or "" for column in columns])
    has_leads = any(map(is_standard, names))
    signals, constants = [], []
    for column, name in zip(columns, names, strict=True):
        values = column.values
        is_other = not is_standard(name) and len(columns) > 1 and len(values) > 0
        # Without a label, time cannot be told from a count, and so gives no rate.
        if is_other and is_axis(values):
            continue
        if is_other and name and has_leads and not voltage_unit(split_label(column.label)[1] or ""):
            if np.isnan(values).all():
                continue
            if np.fmin.reduce(values) == np.fmax.reduce(values):
                constants.append(f"{column.label}: {np.fmin.reduce(values):.12g}")
                continue
        signals.append(column)
    return signals or columns[-1:], constants


def _channels(signals: list[Column], settings: Settings, rate_hz: float | None) -> list[Channel]:
    judged = [column.values[:_JUDGED_ROWS] for column in signals]
    steps_mv: Sequence[float | None] = [None] * len(signals)
    if settings.steps_mv is None:
        steps_mv = [_step_mv(settings, judged)] * len(signals)
    elif _are_whole(judged):
        # If the gains cannot be matched to the leads, the unit is unknown and the user is asked.
        steps_mv = settings.steps_mv if len(settings.steps_mv) == len(signals) else steps_mv
        settings = replace(settings, unit=None)
    if settings.zero and (levels := _levels(judged)):
        # An `offset` may be one of time. It is the ADC zero only if the counts lie nearer to it than to 0.
        middle = np.median(np.concatenate(levels))
        settings = replace(settings, zero=settings.zero * bool(abs(middle - settings.zero) < abs(middle)))
    channels: list[Channel] = []
    for column, step_mv in zip(signals, steps_mv, strict=True):
        name, unit = split_label(column.label)
        _refuse_grouped_thousands(column.values, len(channels))
        channel = Channel(column.values, name, unit, rate_hz)
        # As in `II (4.88 uV)`.
        own_mv = settings_in([f"step: {unit}"]).step_mv if re.search(r"\d", unit or "") else None
        if not voltage_unit(unit or "") and (unit is None or own_mv or channel.is_standard):
            if step := own_mv or step_mv:
                channel = Channel(_counted(column.values, step, settings.zero), name, "mV", rate_hz, step)
            elif settings.unit:
                channel = replace(channel, unit=settings.unit)
        channels.append(channel)
    return channels


def _counted(counts: Floats, step: float, zero: float) -> Signal:
    return Signal(len(counts), lambda first, stop, _: scaled(counts[first:stop], step, zero))


def _levels(columns: list[Floats]) -> list[Floats]:
    levels = [np.unique(values[np.isfinite(values)]) for values in columns]
    return [values for values in levels if len(values) > 2]


def _are_whole(columns: list[Floats]) -> bool:
    """Return whether most columns hold integers. Not all need to: derived limb leads have halves."""
    levels = _levels(columns)
    return 2 * sum(bool((values % 1 == 0).all()) for values in levels) >= len(levels)


def _step_mv(settings: Settings, columns: list[Floats]) -> float | None:
    """Return the millivolts per ADC count, if the values are counts.

    A stated resolution may only describe the recorder, with the values already in a unit of voltage.
    """
    unit_mv = MILLIVOLTS_IN[settings.unit or "uV"]
    bare_step = (settings.bare_step if settings.unit else None) or 0
    # A gain without a unit may be the amplifier's. But no ECG is stored in whole millivolts.
    is_bare = bare_step != 1 and unit_mv * bare_step <= 0.05 and (unit_mv >= 1 or bare_step % 1 > 0.1)
    step_mv = settings.step_mv or (unit_mv * bare_step if is_bare else None)
    if not step_mv or not _are_whole(columns):
        return None
    # Values that are already in the unit lie a step apart, and counts lie 1 apart.
    spacings = [float(np.median(np.diff(one)[np.argsort(np.abs(one[1:]))[:8]])) for one in _levels(columns)]
    spacing = float(np.median(spacings or [1.0]))
    is_in_unit = step_mv / unit_mv > 1.5 and spacing > 0.8 * step_mv / unit_mv
    # Some recorders' counts are all even, so a spacing of 2 overrules the gain only if a unit is stated.
    return None if is_in_unit and (settings.unit or spacing > 2) else step_mv


def _refuse_grouped_thousands(values: Floats, index: int) -> None:
    """Refuse a column like 870, 985, 1.012, 940, where the point groups thousands.

    Read as a decimal mark, it would cut off the peaks.
    """
    sizes = np.abs(values[np.isfinite(values)])
    is_whole = sizes == np.floor(sizes)
    fractions, wholes = sizes[~is_whole], sizes[is_whole]
    if len(fractions) and len(wholes) and 1 < fractions.min() <= fractions.max() < 100 < wholes.max() < 1000:
        raise InputError(
            "ambiguous_number",
            f"lead {index + 1} has {fractions[0]:.3f} among whole numbers up to {wholes.max():g}; "
            "save the file without thousands separators",
        )
