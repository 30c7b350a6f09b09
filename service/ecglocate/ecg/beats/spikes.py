"""Pacing spikes: deflections far too brief to come from muscle."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.peaks import peaks_of

# Below this rate a narrow QRS complex is itself only a few samples long.
_MIN_RATE_HZ = 200.0
_STEP_MS = 2.0
# Second difference over range, within four steps: 1 to 2 for a spike, 0.5 for the tip of a triangle.
_MIN_ABRUPTNESS = 0.65
_MIN_HEIGHT_MV = 0.05
_TALL_MV = 0.3
_MIN_SHARE_OF_BEAT = 0.04
_OVER_BACKGROUND = 5.0
# An amplifier rings for up to this long.
_MAX_TAIL_MS = 25.0


class Spike(NamedTuple):
    """In ms from the first sample. One that is not tall may as well be the twitch of a muscle."""

    start_ms: float
    end_ms: float
    is_tall: bool


def find_spikes(samples_mv: Floats, sample_rate_hz: float) -> list[Spike]:
    """In (leads, samples) without gaps."""
    per_ms = sample_rate_hz / 1000
    step = max(round(_STEP_MS * per_ms), 1)
    length = samples_mv.shape[1]
    if sample_rate_hz < _MIN_RATE_HZ or length < 10 * step:
        return []
    bend = np.zeros(length)
    for lead in samples_mv:
        bend[step:-step] += (lead[2 * step :] - 2 * lead[step:-step] + lead[: -2 * step]) ** 2
    bend = np.sqrt(bend)
    ringing = maximum_filter1d(bend, 2 * step + 1)
    lowest = max(_MIN_HEIGHT_MV, _OVER_BACKGROUND / 2 * float(np.median(bend)))
    spikes = []
    for peak in peaks_of(bend, height=lowest, distance=round(_MAX_TAIL_MS * per_ms)).tolist():
        if not _is_spike(samples_mv, float(bend[peak]), peak, step, round(300 * per_ms)):
            continue
        # Muscle noise is as abrupt, but comes in bursts.
        background = float(np.percentile(_around(bend, peak, round(70 * per_ms)), 65))
        if bend[peak] < _OVER_BACKGROUND * background:
            continue
        loud = max(0.1 * bend[peak], 2.5 * background)
        first, last = peak, peak
        while first > max(peak - 5 * step, 0) and ringing[first] > loud:
            first -= 1
        while last < min(peak + _MAX_TAIL_MS * per_ms, length - 1) and ringing[last] > loud:
            last += 1
        is_tall = np.ptp(_around(samples_mv, peak, 2 * step), axis=1).max() >= _TALL_MV
        spikes.append(Spike(first / per_ms, last / per_ms, bool(is_tall)))
    return spikes


def _around(values: Floats, centre: int, reach: int) -> Floats:
    return values[..., max(centre - reach, 0) : centre + reach + 1]


def _is_spike(samples_mv: Floats, bend_mv: float, peak: int, step: int, beat_reach: int) -> bool:
    near = _around(samples_mv, peak, 4 * step)
    heights_mv = np.ptp(near, axis=1)
    height_mv = float(np.linalg.norm(heights_mv))
    if bend_mv < _MIN_ABRUPTNESS * height_mv or heights_mv.max() < _MIN_HEIGHT_MV:
        return False
    # A step, such as a calibration pulse's edge, does not come back.
    comes_back = np.linalg.norm(near[:, -1] - near[:, 0]) < 0.7 * height_mv
    beat_mv = np.linalg.norm(np.ptp(_around(samples_mv, peak, beat_reach), axis=1))
    return bool(comes_back and height_mv > _MIN_SHARE_OF_BEAT * beat_mv)
