"""CSV, TSV and plain text, with leads in columns or in rows."""

import numpy as np

from ecglocate.ecg.source import Channel, Contents, Source
from ecglocate.ecg.tables import layout
from ecglocate.ecg.tables.axis import is_axis, timed
from ecglocate.ecg.tables.grid import is_numeric
from ecglocate.ecg.tables.labels import is_signal_label, is_time_label, settings_in, split_label, time_unit_s
from ecglocate.ecg.text import decode
from ecglocate.ecg.units import voltage_unit
from ecglocate.errors import InputError

NAME = layout.NAME


def recognise(content: bytes, text: str) -> bool:
    """By its lines of numbers, which a note beside the recording lacks."""
    lines = [line for line in text.split("\n", 2000)[:2000] if line.strip(" \t,;")]
    numeric_characters = sum(len(line) for line in lines if is_numeric(line))
    return not text.startswith("<") and 3 * numeric_characters > sum(map(len, lines))


def read(source: Source) -> Contents:
    table = layout.read_table(decode(source.content))
    settings = settings_in(table.titles)
    series = list(zip(table.labels, table.series, strict=True))
    times = [(label, values) for label, values in series if is_time_label(label)]
    series = [(label, values) for label, values in series if is_signal_label(label)]
    # Without a label, time cannot be told from a count, and so gives no rate.
    while len(series) > 1 and not Channel(series[0][1], split_label(series[0][0])[0]).is_standard:
        if not is_axis(series[0][1]):
            break
        del series[0]
    if not series:
        raise InputError("no_samples", "the text file holds no samples beside its times")
    channels: list[Channel] = []
    for label, values in series:
        name, unit = split_label(label)
        channel = Channel(values, name, unit, settings.sample_rate_hz)
        _refuse_grouped_thousands(channel, len(channels))
        if settings.unit and not voltage_unit(unit or "") and (unit is None or channel.is_standard):
            channel = Channel(values * settings.scale, name, settings.unit, settings.sample_rate_hz)
        channels.append(channel)
    contents = Contents(channels, table.warnings)
    if not times:
        return contents
    # Beside a time of day in whole seconds there may be a finer column.
    label, values = max(times, key=lambda time: (is_axis(time[1]), time_unit_s(time[0]) is not None))
    return timed(contents, label, values)


def _refuse_grouped_thousands(channel: Channel, index: int) -> None:
    """In 870, 985, 1.012, 940 the mark is no decimal one; read as such, it would cut the peaks off."""
    sizes = np.abs(channel.values[np.isfinite(channel.values)])
    is_whole = sizes == np.floor(sizes)
    fractions, wholes = sizes[~is_whole], sizes[is_whole]
    if len(fractions) and len(wholes) and 1 < fractions.min() <= fractions.max() < 100 < wholes.max() < 1000:
        raise InputError(
            "ambiguous_number",
            f"lead {index + 1} has {fractions[0]:.3f} among whole numbers up to {wholes.max():g}; "
            "save the file without thousands separators",
        )
