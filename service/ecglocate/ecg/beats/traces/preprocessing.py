"""Prepares the leads for detection: one rate, and no gaps, spikes, hum, wander or steps.

The leads together are a vector, the heart's position. It is averaged over 20 ms and again over 16.7 ms, which
nulls 50 and 60 Hz and their harmonics, and differentiated to a velocity. The velocity's norm is the speed,
and the norm of what a running mean over 30 ms leaves of it is the roughness.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.ecg.beats.peaks import windows_at
from ecglocate.ecg.beats.traces.gaps import find_runs, gaps_in
from ecglocate.ecg.beats.traces.spikes import Spike, find_spikes, measure_bend
from ecglocate.ecg.leads import is_surface_lead, live_rows
from ecglocate.ecg.recording import Recording

# At this rate a period of 50 Hz is 6 ticks and one of 60 Hz is 5, so two running means null both hums.
TICK_MS = 1000 / 300
# The narrowest QRS complex.
_MIN_DURATION_MS = 60.0
# About one heart cycle, so that the running median is the level between the waves.
_WANDER_MS = 800.0
# Wander is slow, so it is taken from every eighth tick.
_WANDER_STRIDE = 8
# Shorter gaps, such as a blanked spike, hide no wave: they are bridged and forgotten.
_MAX_BRIDGED_MS = 30.0
# A lead with more than this times the median lead's noise is scaled down to it.
_BEARABLE_NOISE = 2.5
# Long enough that the QRS complexes are a minority even at 200 beats a minute.
_NOISE_BLOCK_MS = 1000.0
# Beside a step the speed is under this share of its own. Its length is over the second share of its path,
# whereas a QRS complex turns back.
_STILL_BESIDE_STEP, _STRAIGHT = 0.2, 0.85


def ticks(duration_ms: float) -> int:
    """Convert a duration to ticks of the 300 Hz clock."""
    return round(duration_ms / TICK_MS)


@dataclass(frozen=True)
class Traces:
    """The cleaned leads are (ticks) or (leads, ticks), in mV or mV a tick. Tick 0 is the first sample."""

    # The leads' rows in the recording, their names, and the factors by which noisy ones were scaled down.
    rows: Integers
    leads: list[str]
    trust: Floats32
    position: Floats32
    velocity: Floats32
    shown: Booleans
    # Where no lead shows, or a quarter of the leads come or go.
    broken: Booleans
    speed: Floats32
    # High in a QRS complex and in noise, low in a T wave.
    roughness: Floats32
    # The speed that noise alone gives.
    noise: Floats
    # What makes up for the leads that do not show; speed and roughness include it.
    gain: Floats32
    # The unsmoothed second difference, at the recording's own rate.
    bend: Floats32
    sample_ms: float
    spikes: list[Spike]


def preprocess(recording: Recording) -> Traces | None:
    """Clean the surface leads. Return None where there is too little signal to hold a beat."""
    if recording.duration_ms < _MIN_DURATION_MS:
        return None
    live = np.flatnonzero(live_rows(recording.samples_mv)).tolist()
    rows = [row for row in live if is_surface_lead(recording.leads[row])] or live
    if not rows:
        return None
    samples_mv = recording.samples_mv[rows]
    sample_ms = 1000 / recording.sample_rate_hz
    length = int(recording.duration_ms / TICK_MS) + 1
    shown = _bridge(samples_mv, gaps_in(samples_mv, recording.sample_rate_hz), sample_ms, length)
    bend = measure_bend(samples_mv, recording.sample_rate_hz)
    spikes = find_spikes(samples_mv, bend, recording.sample_rate_hz)
    if not shown.all():
        # The corner at which a gap ends is as abrupt as a spike.
        borders_ms = np.flatnonzero((shown[:, 1:] != shown[:, :-1]).any(axis=0)) * TICK_MS
        spikes = [
            one
            for one in spikes
            if not ((borders_ms > one.start_ms - 5) & (borders_ms < one.end_ms + 5)).any()
        ]
    for spike in spikes:
        _patch(samples_mv, round(spike.start_ms / sample_ms), round(spike.end_ms / sample_ms), sample_ms)
    if recording.duration_ms < _WANDER_MS:
        velocity = _velocity_from_rest(samples_mv, sample_ms, length)
    else:
        velocity = _velocity(samples_mv, sample_ms, length)
    trust = _trust(velocity, shown)
    velocity *= trust[:, None]
    _remove_steps(velocity)
    position = _remove_wander(velocity)
    gain, broken = np.ones(length, np.float32), np.zeros(length, bool)
    counts: Integers | int = len(rows)
    if not shown.all():
        velocity *= shown
        counts, gain = shown.sum(axis=0), _gain(velocity, shown)
        broken = 4 * np.r_[0, (shown[:, 1:] != shown[:, :-1]).sum(axis=0)] >= counts
    roughness = gain * joint_size(rough_part(velocity), counts)
    return Traces(
        rows=np.array(rows),
        leads=[recording.leads[row] for row in rows],
        trust=trust,
        position=position,
        velocity=velocity,
        shown=shown,
        broken=broken,
        speed=gain * joint_size(velocity, counts),
        roughness=roughness,
        noise=_noise(roughness, broken),
        gain=gain,
        bend=bend,
        sample_ms=sample_ms,
        spikes=spikes,
    )


def sizes(vectors: Floats32) -> Floats32:
    """Return the norm over the leads."""
    return np.asarray(np.sqrt(np.einsum("lt,lt->t", vectors, vectors)))


def joint_size(values: Floats32, counts: Integers | int) -> Floats32:
    """Return the norm over the leads, of which `counts` show.

    A beat shows in several leads, so among five or more none counts for over twice the next: that would be a
    loose electrode.
    """
    total, largest, second = np.zeros((3, values.shape[1]), np.float32)
    for lead in values:
        square = lead**2
        total += square
        np.maximum(second, np.minimum(largest, square), out=second)
        np.maximum(largest, square, out=largest)
    total -= np.maximum(largest - 4 * second, 0) * (counts >= 5)
    return np.asarray(np.sqrt(total.clip(min=0)))


def _bridge(samples_mv: Floats, gaps: Booleans, sample_ms: float, length: int) -> Booleans:
    """Draws a line across each gap, in place. Returns the ticks at which each lead shows."""
    shown = np.ones((len(samples_mv), length), bool)
    for row in np.flatnonzero(gaps.any(axis=1)):
        lead_mv, known = samples_mv[row], np.flatnonzero(~gaps[row])
        lead_mv[gaps[row]] = np.interp(np.flatnonzero(gaps[row]), known, lead_mv[known]) if len(known) else 0
        for start, stop in zip(*find_runs(gaps[row], int(_MAX_BRIDGED_MS / sample_ms) + 1), strict=True):
            shown[row, ticks(start * sample_ms) : ticks(stop * sample_ms) + 1] = False
    return shown


def _patch(samples_mv: Floats, first: int, last: int, sample_ms: float) -> None:
    """Patch a spike with the leads' course whole mains periods earlier: a line would break the hum."""
    back = round(100 / sample_ms)
    span = samples_mv[:, first : last + 1]
    model = samples_mv[:, first - back : last + 1 - back] if first >= back else np.zeros_like(span)
    before, after = span[:, :1] - model[:, :1], span[:, -1:] - model[:, -1:]
    span[:] = model + before + (after - before) * (np.arange(span.shape[1]) / max(span.shape[1] - 1, 1))


def _velocity(samples_mv: Floats, sample_ms: float, length: int, start_ms: float = 0.0) -> Floats32:
    """Smooth and differentiate. The 20 ms mean is a difference of the integral, and so exact at any rate."""
    velocity = np.empty((len(samples_mv), length), np.float32)
    places = (start_ms + np.arange(length) * TICK_MS) / sample_ms + 0.5
    index = places.astype(np.int64).clip(max=samples_mv.shape[1] - 1)
    rest = places - index - 1
    for lead_velocity, lead_mv in zip(velocity, samples_mv, strict=True):
        integral = np.cumsum(lead_mv).take(index) + rest * lead_mv.take(index)
        mean = integral[6:] - integral[:-6]
        # The slope of a mean over 5 ticks, on the half ticks, and then on the ticks.
        slope = (mean[5:] - mean[:-5]).astype(np.float32)
        lead_velocity[6:-6] = (slope[1:] + slope[:-1]) * np.float32(sample_ms / (20 * 5 * 2))
    # Nothing is made up past the ends, where hum would no longer cancel.
    velocity[:, :6], velocity[:, -6:] = velocity[:, 6:7], velocity[:, -7:-6]
    return velocity


def _velocity_from_rest(samples_mv: Floats, sample_ms: float, length: int) -> Floats32:
    """Differentiate as if the leads rested past both ends, as a lone beat may start at once."""
    spare = ticks(40)
    added = int(spare * TICK_MS / sample_ms) + 2
    padded_mv = np.pad(samples_mv, ((0, 0), (added, added)), mode="edge")
    velocity = _velocity(padded_mv, sample_ms, length + 2 * spare, added * sample_ms - spare * TICK_MS)
    return velocity[:, spare:-spare].copy()


def rough_part(velocity: Floats32) -> Floats32:
    """Return the velocity less its mean over 9 ticks."""
    rough = np.empty_like(velocity)
    for lead_rough, lead in zip(rough, np.pad(velocity, ((0, 0), (4, 4)), mode="edge"), strict=True):
        threes = lead[:-2] + lead[1:-1] + lead[2:]
        lead_rough[:] = lead[4:-4] - (threes[:-6] + threes[3:-3] + threes[6:]) / 9
    return rough


def _remove_wander(velocity: Floats32) -> Floats32:
    """Returns the position. The baseline is a running median, which a beat hardly moves."""
    position = np.cumsum(velocity, axis=1)
    length = position.shape[1]
    if length > ticks(_WANDER_MS):
        size = ticks(_WANDER_MS) // _WANDER_STRIDE
        medians = [median_filter(lead[::_WANDER_STRIDE], size | 1, mode="mirror") for lead in position]
        baseline = uniform_filter1d(np.array(medians), size // 2 | 1, mode="nearest")
        slopes = np.diff(baseline, append=baseline[:, -1:]) / _WANDER_STRIDE
        velocity -= slopes.repeat(_WANDER_STRIDE, axis=1)[:, :length]
        position = np.cumsum(velocity, axis=1)
        position -= baseline[:, :1]
    return position


def _trust(velocity: Floats32, shown: Booleans) -> Floats32:
    """Return the factor for each lead, at most 1, that makes its noise bearable."""
    stride = 1 + velocity.shape[1] // 2000
    changes = np.abs(velocity[:, 1::stride] - velocity[:, :-1:stride])
    noise = _shown_quantile(changes, shown[:, 1::stride], 0.6)
    bearable = _BEARABLE_NOISE * np.median(noise)
    return np.asarray(bearable / np.maximum(noise, bearable) if bearable > 0 else noise * 0 + 1, np.float32)


def _gain(velocity: Floats32, shown: Booleans) -> Floats32:
    """Makes a beat as fast in the leads that show as in all. A lead's fastest 3% is its QRS complexes."""
    powers = _shown_quantile(velocity[:, ::3] ** 2, shown[:, ::3], 0.97) + np.float32(1e-20)
    # At most fourfold, or the noise of one small lead would pass for beats.
    return np.asarray(np.sqrt(powers.sum() / np.maximum(powers @ shown, powers.sum() / 16)), np.float32)


def _shown_quantile(values: Floats32, shown: Booleans, share: float) -> Floats32:
    """Return each lead's quantile of values that are not negative; 0 for a lead that never shows."""
    ordered = np.sort(values * shown, axis=1)
    places = values.shape[1] - 1 - ((1 - share) * shown.sum(axis=1)).astype(np.int64)
    return np.asarray(ordered[np.arange(len(values)), places])


def _noise(roughness: Floats32, broken: Booleans) -> Floats:
    """Return the median roughness of each block of the ticks that show."""
    known = np.flatnonzero(~broken) if not broken.all() else np.arange(len(broken))
    count = max(len(known) // ticks(_NOISE_BLOCK_MS), 1)
    blocks = known[: len(known) // count * count].reshape(count, -1)
    middle = blocks.shape[1] // 2
    return np.interp(np.arange(len(broken)), blocks[:, middle], np.sort(roughness[blocks], axis=1)[:, middle])


def _remove_steps(velocity: Floats32) -> None:
    """Remove calibration pulses' edges and baseline jumps: each is one straight stroke amid stillness."""
    speed = sizes(velocity)
    # The smoothing spreads a step by 20 ms each way; any QRS complex still moves between that and 50 ms.
    near, far = ticks(24), ticks(50)
    peaks = np.flatnonzero((speed == maximum_filter1d(speed, 2 * near + 1)) & (speed > 0))
    # At the very edge, a stroke may be all that shows of a beat.
    peaks = peaks[(peaks >= near) & (peaks < len(speed) - near)]
    around = windows_at(speed, peaks, far)
    around[:, far - near + 1 : far + near] = 0
    for peak in peaks[around.max(axis=1) < _STILL_BESIDE_STEP * speed[peaks]]:
        stroke = velocity[:, peak - near : peak + near + 1]
        if np.linalg.norm(stroke.sum(axis=1)) > _STRAIGHT * speed[peak - near : peak + near + 1].sum():
            stroke[:] = 0
