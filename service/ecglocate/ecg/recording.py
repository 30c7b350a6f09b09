"""Defines `Recording`, the one form that every ECG takes after reading, and the checks that it has passed."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg import limits
from ecglocate.ecg.files.units import MILLIVOLTS_IN, checked_unit
from ecglocate.ecg.leads import INVERTED_AVR, standard_names
from ecglocate.errors import InputError

# NumPy holds the interpreter while it converts a list. This many take about 3 ms; then other threads run.
_SAMPLES_A_PIECE = 2**16


@dataclass(frozen=True)
class Recording:
    """A recording is an ECG in mV, with distinct lead names that are standard where they are known.

    `samples_mv` is (leads, samples), with NaN for a gap.

    `start_ms` is where the first sample lies in the recording that this one was cut from.

    A long recording's `samples_mv` only stands in for an array (see `signals.LazyRows`), and is too large to
    load. Code that may meet one takes stretches with `between`, whose samples are always a real array.
    """

    sample_rate_hz: float
    leads: tuple[str, ...]
    samples_mv: Floats
    start_ms: float = 0.0

    @property
    def duration_ms(self) -> float:
        """Return the time from the first sample to the last."""
        return float(self.samples_mv.shape[1] - 1) * 1000.0 / self.sample_rate_hz

    def index_at(self, time_ms: float) -> int:
        """Return the sample nearest to a time on the original clock. It may lie outside the recording."""
        return round((time_ms - self.start_ms) * self.sample_rate_hz / 1000.0)

    def time_at(self, index: float) -> float:
        """Return a sample's time in ms on the original clock."""
        return self.start_ms + index * 1000.0 / self.sample_rate_hz

    def between(self, start_ms: float, end_ms: float) -> Self:
        """Return what was recorded from `start_ms` to `end_ms`, on the original clock."""
        first = max(self.index_at(start_ms), 0)
        stop = max(self.index_at(end_ms) + 1, first)
        return replace(self, samples_mv=self.samples_mv[:, first:stop], start_ms=self.time_at(first))


class PacedRecording(NamedTuple):
    """A reference beat is read with where it was paced, and perhaps when in its recording."""

    recording: Recording
    position_cm: Sequence[float]
    onset_ms: float | None


def build_recording(
    sample_rate_hz: float, unit: str, leads: Sequence[str], samples: Sequence[Sequence[float | None]]
) -> Recording:
    """Check the fields of a JSON ECG, and return it as a recording in mV."""
    scale = MILLIVOLTS_IN[checked_unit(unit)]
    with np.errstate(over="ignore"):
        return checked_recording(sample_rate_hz, leads, sample_array(samples) * scale)


def sample_array(samples: Sequence[Sequence[float | None]]) -> Floats:
    """Convert one list for each lead into an array. None becomes NaN; a NaN that was given is refused."""
    lengths = sorted({len(row) for row in samples})
    if len(lengths) > 1:
        raise InputError(
            "ragged_samples",
            f"samples: got lists of {lengths[0]} to {lengths[-1]} samples, expected one length for all leads",
        )
    limits.check_shape(len(samples), lengths[0] if lengths else 0)
    values = np.empty((len(samples), lengths[0] if lengths else 0))
    try:
        for target, given in zip(values, samples, strict=True):
            for start in range(0, len(given), _SAMPLES_A_PIECE):
                piece = np.array(given[start : start + _SAMPLES_A_PIECE], dtype=np.float64)
                target[start : start + _SAMPLES_A_PIECE] = piece.reshape(len(piece))
    except TypeError, ValueError, OverflowError:
        raise InputError("invalid_samples", "samples: expected one list of numbers or nulls a lead") from None
    for row in np.flatnonzero(~np.isfinite(values).all(axis=1)).tolist():
        if np.count_nonzero(~np.isfinite(values[row])) != samples[row].count(None):
            raise InputError(
                "non_finite_samples",
                f"samples[{row}]: got NaN or infinity, expected finite numbers, and null for a gap",
            )
    return values


def checked_rate(sample_rate_hz: float) -> float:
    """Return the sample rate, or raise an InputError if it is outside the limits."""
    if not limits.MIN_SAMPLE_RATE_HZ <= sample_rate_hz <= limits.MAX_SAMPLE_RATE_HZ:
        raise InputError(
            "invalid_sample_rate",
            f"sample_rate_hz: got {sample_rate_hz:g}, "
            f"expected {limits.MIN_SAMPLE_RATE_HZ:g} to {limits.MAX_SAMPLE_RATE_HZ:g}",
        )
    return float(sample_rate_hz)


def checked_recording(sample_rate_hz: float, leads: Sequence[str], samples_mv: Floats) -> Recording:
    """Check samples in mV, and return them as a recording with standard lead names.

    The recording takes `samples_mv` over without a copy, and inverts a lead -aVR in place.
    """
    limits.check_shape(*samples_mv.shape)
    if samples_mv.size == 0 or samples_mv.shape[1] < 2:
        raise InputError("no_samples", "samples: expected at least one lead of at least two samples")
    if len(leads) != len(samples_mv):
        raise InputError(
            "lead_count_mismatch", f"leads: got {len(leads)} names for {len(samples_mv)} leads of samples"
        )
    names = standard_names(leads)
    if INVERTED_AVR in names and "aVR" not in names:
        row = names.index(INVERTED_AVR)
        names[row] = "aVR"
        samples_mv[row] *= -1
    check_names(names)
    for row, lead_mv in enumerate(samples_mv):
        check_amplitude(row, lead_mv)
    return Recording(checked_rate(sample_rate_hz), tuple(names), samples_mv)


def check_names(names: Sequence[str]) -> None:
    """Refuse lead names that are empty, too long, unprintable or repeated."""
    for row, name in enumerate(names):
        if not 0 < len(name) <= limits.MAX_LEAD_NAME_LENGTH or not name.isprintable():
            raise InputError(
                "invalid_lead_name",
                f"leads[{row}]: expected a name of 1 to {limits.MAX_LEAD_NAME_LENGTH} printable characters",
            )
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError("duplicate_leads", f"leads: got {name!r} {count} times, expected distinct leads")


def check_amplitude(row: int, lead_mv: Floats) -> None:
    """Refuse a lead whose amplitude is infinite, or so large that its unit must be wrong."""
    peak_mv = float(np.fmax.reduce(np.abs(lead_mv)))
    if peak_mv > limits.MAX_AMPLITUDE_MV:
        raise InputError(
            "non_finite_samples" if math.isinf(peak_mv) else "amplitude_out_of_range",
            f"samples[{row}]: got {peak_mv / 1000:.4g} V, expected at most "
            f"{limits.MAX_AMPLITUDE_MV / 1000:g} V; is the unit right?",
        )
