"""The leads made fit for detection: one rate, and no gaps, spikes, hum, wander or steps."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.beats.peaks import peaks_of
from ecglocate.ecg.beats.spikes import Spike, find_spikes
from ecglocate.ecg.leads import is_surface_lead, live_rows
from ecglocate.ecg.recording import Recording

# At this rate a period of 50 Hz is 6 ticks and one of 60 Hz is 5, so two running means null both hums.
TICK_MS = 1000 / 300
_MIN_DURATION_MS = 60.0
_WANDER_MS = 800.0
# Shorter gaps are bridged and forgotten.
_MAX_BRIDGED_MS = 30.0


def ticks(duration_ms: float) -> int:
    return round(duration_ms / TICK_MS)


@dataclass(frozen=True)
class Traces:
    """The heart's vector, (leads, ticks), and how fast it moves. Tick 0 is the recording's first sample."""

    position: Floats
    speed: Floats
    # The part of the speed that changes within 30 ms: high in a QRS complex and in noise, low in a T wave.
    roughness: Floats
    missing: Booleans
    spikes: list[Spike]


def traces_of(recording: Recording) -> Traces | None:
    """None where there is too little to hold a beat."""
    live = np.flatnonzero(live_rows(recording.samples_mv)).tolist()
    rows = [row for row in live if is_surface_lead(recording.leads[row])] or live
    if not rows or recording.duration_ms < _MIN_DURATION_MS:
        return None
    samples_mv = recording.samples_mv[rows]
    sample_ms = 1000 / recording.sample_rate_hz
    gaps = np.isnan(samples_mv)
    _bridge(samples_mv, gaps)
    spikes = find_spikes(samples_mv, recording.sample_rate_hz)
    for spike in spikes:
        _patch(samples_mv, round(spike.start_ms / sample_ms), round(spike.end_ms / sample_ms), sample_ms)
    times_ms = np.arange(int(recording.duration_ms / TICK_MS) + 1, dtype=np.float64) * TICK_MS
    velocity = np.empty((len(rows), len(times_ms)))
    for row, lead_mv in enumerate(samples_mv):
        velocity[row] = _velocity(lead_mv, sample_ms, times_ms)
    del samples_mv
    _quieten_noisy_leads(velocity)
    _remove_steps(velocity)
    position = _remove_wander(velocity)
    lost = gaps.mean(axis=0)[np.round(times_ms / sample_ms).astype(np.int64).clip(max=gaps.shape[1] - 1)]
    return Traces(
        position=position,
        speed=_joint_size(velocity),
        roughness=_joint_size(velocity - uniform_filter1d(velocity, ticks(30), mode="nearest")),
        missing=uniform_filter1d((lost > 0.7).astype(np.float64), ticks(_MAX_BRIDGED_MS)) > 0.99,
        spikes=spikes,
    )


def _bridge(samples_mv: Floats, gaps: Booleans) -> None:
    for lead_mv, is_gap in zip(samples_mv, gaps, strict=True):
        if is_gap.any() and not is_gap.all():
            lead_mv[is_gap] = np.interp(np.flatnonzero(is_gap), np.flatnonzero(~is_gap), lead_mv[~is_gap])


def _patch(samples_mv: Floats, first: int, last: int, sample_ms: float) -> None:
    """A straight line would break the hum, so the patch bends as the leads did whole periods earlier."""
    back = round(100 / sample_ms)
    span = samples_mv[:, first : last + 1]
    model = samples_mv[:, first - back : last + 1 - back] if first >= back else np.zeros_like(span)
    span[:] = model + np.linspace(span[:, 0] - model[:, 0], span[:, -1] - model[:, -1], span.shape[1], axis=1)


def _velocity(lead_mv: Floats, sample_ms: float, times_ms: Floats) -> Floats:
    """In mV a tick. The mean over 20 ms is a difference of the integral, and so exact at any rate."""
    integral = np.concatenate([[0.0], np.cumsum(lead_mv - lead_mv[0])]) * sample_ms
    at_ticks = np.interp(times_ms, (np.arange(len(integral)) - 0.5) * sample_ms, integral)
    smooth = np.convolve((at_ticks[6:] - at_ticks[:-6]) / 20, np.full(5, 1 / 5), mode="valid")
    # Nothing is made up past the ends, where hum would no longer cancel.
    return np.pad((smooth[2:] - smooth[:-2]) / 2, 6, mode="edge")


def _remove_wander(velocity: Floats) -> Floats:
    """Returns the position. The baseline is a running median, which a beat hardly moves."""
    position = np.cumsum(velocity, axis=1) - velocity / 2
    if position.shape[1] > ticks(_WANDER_MS):
        for lead, lead_velocity in zip(position, velocity, strict=True):
            median = median_filter(lead, ticks(_WANDER_MS) | 1, mode="mirror")
            baseline = uniform_filter1d(median, ticks(_WANDER_MS / 2) | 1, mode="nearest")
            lead -= baseline
            lead_velocity -= np.gradient(baseline)
    return position


def _quieten_noisy_leads(velocity: Floats) -> None:
    noise = np.array([np.percentile(np.abs(np.diff(lead)), 60) for lead in velocity])
    bearable = 2.5 * np.median(noise)
    if bearable > 0:
        velocity *= (bearable / np.maximum(noise, bearable))[:, None]


def _remove_steps(velocity: Floats) -> None:
    """A calibration pulse's edge or a jump of the baseline is one stroke, with stillness on both sides."""
    speed = np.sqrt(np.einsum("lt,lt->t", velocity, velocity))
    near, far = ticks(24), ticks(50)
    padded = np.pad(speed, far)
    peaks = peaks_of(speed, distance=near)
    beside = np.max([padded[peaks + far + lag] for lag in range(-far, far + 1) if abs(lag) >= near], axis=0)
    for peak in peaks[beside < 0.2 * speed[peaks]]:
        stroke = velocity[:, max(peak - near, 0) : peak + near + 1]
        is_straight = np.linalg.norm(stroke.sum(axis=1)) > 0.85 * np.linalg.norm(stroke, axis=0).sum()
        # At the very edge, a stroke may be all that shows of a beat.
        if is_straight and near <= peak < len(speed) - near:
            stroke[:] = 0


def _joint_size(values: Floats) -> Floats:
    """The norm over the leads. A beat shows in several, so one alone, a loose electrode, cannot raise it."""
    total, largest, second = np.zeros((3, values.shape[1]))
    for lead in values:
        square = lead**2
        total += square
        second = np.maximum(second, np.minimum(largest, square))
        largest = np.maximum(largest, square)
    if len(values) >= 5:
        total -= np.maximum(largest - 4 * second, 0)
    return np.asarray(np.sqrt(total.clip(min=0)))
