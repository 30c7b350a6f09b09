"""Derives the sample rate from a column of times."""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats, Integers
from ecglocate.ecg import limits
from ecglocate.ecg.files.source import Contents
from ecglocate.ecg.signals import as_signal
from ecglocate.ecg.tables.labels import split_label, time_unit_s

_MIN_AXIS_SAMPLES = 16
_LEAST_USUAL_HZ = 90
# The year 1980, as Unix counts milliseconds and as spreadsheets count days.
_LEAST_UNIX_MS, _LEAST_SERIAL_DAY = 3e11, 29_000


def is_axis(values: Floats) -> bool:
    """Return whether a column rises evenly, as a time or a sample count does and no lead does."""
    if len(values) < _MIN_AXIS_SAMPLES or not np.abs(values).max() < 1e19:
        return False
    return _step(values) is not None


def timed(contents: Contents, label: str, times: Floats) -> Contents:
    """Set the channels' sample rate from `times`, and insert gaps where rows are missing.

    `label` is the time column's, and may give its unit. If the times give no rate, the rate is left as it
    was, so the user is asked for it unless something else states it.
    """
    times = _without_holes(times)
    if (slots := _sample_numbers(times)) is not None:
        ticks, tick_slots = times, slots
    elif (changes := _clock_ticks(times)) is not None:
        slots, ticks, tick_slots = (
            np.arange(len(times), dtype=np.float64),
            times[changes],
            changes.astype(np.float64),
        )
    else:
        return contents.warned("uneven_time", "The time column does not rise evenly, and was not used.")
    span = float(ticks[-1] - ticks[0])
    step = span / float(tick_slots[-1] - tick_slots[0])
    unit_s = time_unit_s(label) or _infer_unit_s(label, float(ticks[0]), step)
    if unit_s is None:
        return contents
    rate_hz = 1 / step / unit_s
    # Times are written with few digits: take the simplest rate that they allow.
    error = 2 * np.abs(ticks - ticks[0] - step * (tick_slots - tick_slots[0])).max() / span + 1e-9
    simple = (round(rate_hz, digits) for digits in range(7))
    rate_hz = next((rate for rate in simple if abs(rate - rate_hz) <= error * rate_hz), rate_hz)
    stated_hz = contents.channels[0].sample_rate_hz
    if stated_hz is not None and abs(stated_hz - rate_hz) > 0.005 * rate_hz:
        message = f"The title says {stated_hz:g} Hz and the time column {rate_hz:g}, which was used."
        contents = contents.warned("conflicting_sample_rates", message)
    elif stated_hz is not None:
        rate_hz = stated_hz
    channels = [replace(channel, sample_rate_hz=float(rate_hz)) for channel in contents.channels]
    if missing := int(slots[-1]) + 1 - len(times):
        limits.check_shape(len(channels), len(times) + missing)
        filled = np.full((len(channels), len(times) + missing), np.nan)
        filled[:, slots.astype(np.int64)] = [
            as_signal(one.values).read(0, len(times), {}) for one in channels
        ]
        channels = [replace(channel, values=row) for channel, row in zip(channels, filled, strict=True)]
        contents = contents.warned("missing_rows", f"The times skip {missing} samples; they are gaps.")
    return replace(contents, channels=channels)


def _infer_unit_s(label: str, first: float, step: float) -> float | None:
    """Infer an unstated time unit: the only one that gives a plausible ECG sample rate.

    Steps of 1 may just count samples, and so give no unit.
    """
    if split_label(label)[1] or (np.isclose(step, 1.0) and first < _LEAST_UNIX_MS):
        return None
    units_s = (1.0, 1e-3, 1e-6, 1e-9, *([86_400.0] if first > _LEAST_SERIAL_DAY else []))
    unit_s = next((unit for unit in units_s if 1e-4 <= step * unit <= 0.02), None)
    # Minutes at 125 Hz would pass for seconds at 7,500 Hz.
    in_minutes_hz = 1 / step / 60
    is_doubtful = in_minutes_hz >= _LEAST_USUAL_HZ and abs(in_minutes_hz - round(in_minutes_hz)) < 0.1
    return None if unit_s == 1 and is_doubtful else unit_s


def _clock_ticks(times: Floats) -> Integers | None:
    """Return the rows at which a clock coarser than the samples ticks, or None if it ticks unevenly."""
    steps = np.diff(times)
    changes = np.flatnonzero(steps > 0) + 1
    if len(changes) < 3 or not (steps >= 0).all() or not np.abs(times).max() < 1e19:
        return None
    is_even = np.ptp(np.diff(changes)) <= 1 and _step(times[changes], tolerance=0.1)
    return changes if is_even else None


def _without_holes(times: Floats) -> Floats:
    """Interpolate empty times, if at most 2% are empty."""
    known = np.flatnonzero(np.isfinite(times))
    if len(known) == len(times) or len(known) < max(0.98 * len(times), 2):
        return times
    line = np.arange(len(times)) * (times[known[-1]] - times[known[0]]) / (known[-1] - known[0])
    return np.asarray(line + np.interp(np.arange(len(times)), known, (times - line)[known]))


def _step(times: Floats, slots: Floats | None = None, tolerance: float = 1.0) -> float | None:
    """Return the sample interval, if every time lies within `tolerance` intervals of an even grid."""
    slots = np.arange(len(times), dtype=np.float64) if slots is None else slots
    step = float(times[-1] - times[0]) / slots[-1]
    return step if step > 1e-12 and np.abs(times - times[0] - step * slots).max() < tolerance * step else None


def _sample_numbers(times: Floats) -> Floats | None:
    """Return each time's sample number, allowing for lost rows, or None if the times are uneven."""
    if len(times) < 2 or not np.abs(times).max() < 1e19:
        return None
    steps = np.diff(times)
    usual = float(np.median(steps))
    if usual > 1e-12:
        jumps = np.round(steps / usual)
        slots = np.concatenate([[0.0], np.cumsum(jumps)])
        # Rounded times jump too, but all along and only by one digit; lost rows are rare.
        if jumps.min() == 1 and np.mean(jumps > 1) < 0.02 and _step(times, slots, tolerance=0.5):
            return slots
    return np.arange(len(times), dtype=np.float64) if _step(times, tolerance=2.0) else None
