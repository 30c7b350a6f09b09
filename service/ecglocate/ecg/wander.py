"""This module estimates the baseline wander under a beat from the normal beats around it.

The heart is at rest in each normal beat's PR segment, so a cubic through the nearest such levels
follows the baseline. Unlike a high-pass filter, it does not bend a wide, one-sided complex.
"""

from bisect import bisect_left

import numpy as np
from numpy.polynomial import polynomial

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Rhythm
from ecglocate.ecg.recording import Recording

# From a QRS onset. It is one cycle of 50 Hz, and so holds little hum.
_PR_SEGMENT_MS = (-28.0, -8.0)
# Breathing takes about four seconds, so knots that lie farther off say nothing of it.
_REACH_MS, _MOST_BEATS = 2500.0, 8
# A beat that comes sooner after the last has its PR segment on that one's T wave.
_CLEAR_OF_T_WAVE_MS = 480.0


def wander_mv(recording: Recording, rhythm: Rhythm, window: Recording, onset_ms: float) -> Floats:
    """Returns how far the baseline has moved since `onset_ms`, at each of a window's samples.

    It is zero without a normal beat on each side, and in a lead that has a gap at one of them.
    """
    index = bisect_left(rhythm.complexes, onset_ms, key=lambda one: one.onset_ms)
    near = rhythm.complexes[max(index - _MOST_BEATS, 0) : index + _MOST_BEATS]
    intervals_ms = np.diff([one.onset_ms for one in near], prepend=-np.inf)
    knots_ms = [
        one.onset_ms
        for one, interval_ms in zip(near, intervals_ms, strict=True)
        if one.kind == "normal"
        and abs(one.onset_ms - onset_ms) <= _REACH_MS
        and one.onset_ms + _PR_SEGMENT_MS[0] >= recording.start_ms
        and interval_ms >= _CLEAR_OF_T_WAVE_MS
    ]
    if not (knots_ms and knots_ms[0] < onset_ms < knots_ms[-1]):
        return np.zeros_like(window.samples_mv)
    after = bisect_left(knots_ms, onset_ms)
    segments_ms = np.add.outer(knots_ms[max(after - 2, 0) : after + 2], _PR_SEGMENT_MS)
    levels_mv = np.array([recording.between(*span_ms).samples_mv.mean(axis=1) for span_ms in segments_ms])
    levels_mv[:, np.isnan(levels_mv).any(axis=0)] = 0
    weights = polynomial.polyfit((segments_ms.mean(axis=1) - onset_ms) / 1000, levels_mv, len(levels_mv) - 1)
    times_ms = window.start_ms + np.arange(window.samples_mv.shape[1]) * 1000 / window.sample_rate_hz
    return np.asarray(polynomial.polyval((times_ms - onset_ms) / 1000, weights) - weights[0, :, None])
