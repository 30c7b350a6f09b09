"""Finds pacing spikes, which are deflections far too brief to come from muscle.

The bend is the norm, over the leads, of the second difference in steps of 2 ms. A spike is a peak of the bend
that is about as large as the deflection itself, stands clear of the bend around it, and returns to its level.
"""

from typing import NamedTuple

import numpy as np

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate.ecg.beats.peaks import find_peaks, windows_at

# Below this rate a narrow QRS complex is itself only a few samples long.
MIN_RATE_HZ = 200.0
_STEP_MS = 2.0
# Bend over range, within four steps: 1 to 2 for a spike, 0.5 for the tip of a triangle.
_MIN_ABRUPTNESS = 0.65
# A recorder's filter widens a spike. Within 25 ms, real QRS complexes reach 0.15, given steps of 2 ms.
_MIN_ABRUPTNESS_IF_WIDE = 0.33
# Half a millimetre on paper, the least that a reader would see.
_MIN_HEIGHT_MV = 0.05
# Muscle noise in a resting patient stays under this.
_TALL_MV = 0.3
# Of the height of the nearest beat; a smaller blip is rounding or a notch.
_MIN_SHARE_OF_BEAT = 0.04
# Muscle noise is as abrupt, but comes in bursts: its peaks are under 5 times the bend within 70 ms.
_OVER_BACKGROUND = 5.0
_BACKGROUND_MS = 70.0
# An amplifier rings, or a recorder draws the spike out, for up to this long.
_MAX_TAIL_MS = 25.0
# A unipolar spike decays slowly, and some recorders hold it as a square pulse. It is back within this time.
_MAX_RETURN_MS = 34.0
# Across a spike the level shifts by less than this share of its height, even as a complex sets off.
_MAX_SHIFT = 0.7
# It is back when this share of its height is left.
_BACK = 0.15


class Spike(NamedTuple):
    """A spike's span is in ms from the first sample. One that is not tall may be the twitch of a muscle."""

    start_ms: float
    end_ms: float
    is_tall: bool


def measure_bend(samples_mv: Floats, sample_rate_hz: float) -> Floats32:
    """Return the bend in mV, for (leads, samples) without gaps."""
    step = _step(sample_rate_hz)
    bend = np.zeros(samples_mv.shape[1], np.float32)
    if len(bend) > 2 * step:
        for lead in samples_mv:
            slope = (lead[step:] - lead[:-step]).astype(np.float32)
            bend[step:-step] += (slope[step:] - slope[:-step]) ** 2
    return np.sqrt(bend)


def find_spikes(samples_mv: Floats, bend: Floats32, sample_rate_hz: float) -> list[Spike]:
    """Return the spikes in order; none where the sample rate is too low to tell them from complexes."""
    per_ms = sample_rate_hz / 1000
    step, tail = _step(sample_rate_hz), round(_MAX_TAIL_MS * per_ms)
    if sample_rate_hz < MIN_RATE_HZ or len(bend) < 10 * step:
        return []
    lowest = max(_MIN_HEIGHT_MV, _OVER_BACKGROUND / 2 * float(np.median(bend[::7])))
    peaks = find_peaks(bend, height=lowest, distance=tail)
    around = np.sort(windows_at(bend, peaks, round(_BACKGROUND_MS * per_ms)), axis=-1)
    backgrounds = around[:, round(0.65 * (around.shape[1] - 1))]
    kept = np.flatnonzero(bend[peaks] >= _OVER_BACKGROUND * backgrounds)
    kept = kept[_abrupt(samples_mv, bend, peaks[kept], step, per_ms)]
    spikes = []
    for peak, background in zip(peaks[kept].tolist(), backgrounds[kept].tolist(), strict=True):
        heights_mv = np.ptp(samples_mv[:, max(peak - 2 * step, 0) : peak + 2 * step + 1], axis=1)
        is_tall = bool(heights_mv.max() >= _TALL_MV)
        beat = samples_mv[:, max(peak - 12 * tail, 0) : peak + 12 * tail : 2 * step]
        if is_tall or np.linalg.norm(heights_mv) > _MIN_SHARE_OF_BEAT * np.linalg.norm(np.ptp(beat, axis=1)):
            loud = max(0.1 * float(bend[peak]), 2.5 * background)
            first = peak - _ringing(bend[peak::-1][: tail + 1], loud, step)
            last = peak + _ringing(bend[peak : peak + tail + 1], loud, step)
            last = max(last, _find_return(samples_mv, first, peak, step, per_ms) or 0)
            spikes.append(Spike(first / per_ms, last / per_ms, is_tall))
    return spikes


def _step(sample_rate_hz: float) -> int:
    return max(round(_STEP_MS * sample_rate_hz / 1000), 1)


def _abrupt(samples_mv: Floats, bend: Floats32, peaks: Integers, step: int, per_ms: float) -> Integers:
    """Return the indices of those peaks that are abrupt and come back."""
    reach = max(round(_MAX_TAIL_MS * per_ms), 4 * step)
    near = windows_at(samples_mv, peaks, reach)
    heights_mv = np.ptp(near[..., reach - 4 * step : reach + 4 * step + 1], axis=-1)
    height_mv = np.linalg.norm(heights_mv, axis=0)
    # A step, such as a calibration pulse's edge, does not come back. The peak may be a wide spike's either
    # edge.
    shifts_mv = [
        np.linalg.norm(near[..., reach + after] - near[..., reach - before], axis=0)
        for before, after in ((4 * step, 4 * step), (4 * step, reach), (reach, 4 * step))
    ]
    is_abrupt = bend[peaks] >= _MIN_ABRUPTNESS * height_mv
    if step / per_ms <= 1.3 * _STEP_MS:
        is_abrupt |= bend[peaks] >= _MIN_ABRUPTNESS_IF_WIDE * np.linalg.norm(np.ptp(near, axis=-1), axis=0)
    is_back = np.min(shifts_mv, axis=0) < _MAX_SHIFT * height_mv
    return np.array(
        [
            place
            for place in np.flatnonzero(is_abrupt & (heights_mv.max(axis=0) >= _MIN_HEIGHT_MV)).tolist()
            if is_back[place] or _find_return(samples_mv, peaks[place] - 2 * step, peaks[place], step, per_ms)
        ],
        dtype=np.int64,
    )


def _find_return(samples_mv: Floats, first: int, peak: int, step: int, per_ms: float) -> int | None:
    """Return the sample at which a tall jump near `peak` is undone, or None if it stays."""
    first = max(first, 0)
    moved_mv = samples_mv[:, first : peak + round(_MAX_RETURN_MS * per_ms) + 1] - samples_mv[:, [first]]
    top = int(np.linalg.norm(moved_mv[:, : peak - first + 2 * step + 1], axis=0).argmax())
    jump_mv = moved_mv[:, top]
    back = np.flatnonzero(jump_mv @ moved_mv[:, top:] < _BACK * (jump_mv @ jump_mv))
    return first + top + int(back[0]) if len(back) and np.abs(jump_mv).max() >= _TALL_MV else None


def _ringing(bend: Floats32, loud: float, step: int) -> int:
    """Count the samples from the peak, which comes first, until the bend has stayed quiet for three steps."""
    last = 0
    for index in np.flatnonzero(bend > loud).tolist():
        if index - last > 3 * step + 1:
            break
        last = index
    return min(last + step + 1, len(bend) - 1)
