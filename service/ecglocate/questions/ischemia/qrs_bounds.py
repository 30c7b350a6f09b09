"""Finds where the QRS of a beat with a shifted ST segment starts and ends.

A huge elevation climbs steeply and can pass for more QRS. But an injury current keeps one direction among the
leads, so taking that direction out of the beat removes it, and leaves seven others in which the QRS shows.
"""

import numpy as np
import scipy

from ecglocate.arrays import Floats
from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.inversion.posterior.beat import INTERVAL_MS, Beat

# From the QRS onset: past any narrow QRS, and before the T wave's peak.
_SHIFT_WINDOW_MS = (140.0, 176.0)
# A shift much smaller than this, over all channels, is noise: its direction is left in.
_SMALL_SHIFT_MV = 0.15
# The steep part lasts while the speed is above this share of its top, and above the noise's by a half.
_STEEP_SHARE, _OVER_NOISE = 0.1, 1.5
# The speed may dip for this many samples, as at a notch.
_LONGEST_DIP = 2
# On real normal beats a QRS starts 8 ms before its steep part, and 20 at most. It ends about 10 ms after.
_USUAL_LEAD_MS, _LONGEST_LEAD_MS, _TAIL_MS = 8.0, 20.0, 12.0
# A beat has settled within this distance of its marked end, plus this share of a shift, which bends a little.
_SETTLED_MV, _BENDING_SHARE = 0.15, 0.15
# An R′ wave falls by this much, and by this share of its height, within this time. An elevation stays.
_LATE_R_MV, _LATE_R_SHARE, _LATE_R_MS = 0.3, 0.7, 60.0


def _steep_part_ms(channels_mv: Floats, times_ms: Floats, width_ms: float) -> tuple[float, float]:
    speeds = np.linalg.norm(scipy.ndimage.gaussian_filter1d(channels_mv, 1.0, order=1), axis=0)
    inside = np.flatnonzero((times_ms >= 0) & (times_ms <= max(width_ms, 2 * INTERVAL_MS)))
    top = inside[speeds[inside].argmax()]
    limit = min(max(_STEEP_SHARE * speeds[top], _OVER_NOISE * np.quantile(speeds, 0.3)), speeds[top])
    steep = np.flatnonzero(speeds >= limit)
    runs = np.split(steep, np.flatnonzero(np.diff(steep) > _LONGEST_DIP + 1) + 1)
    run = next(run for run in runs if run[0] <= top <= run[-1])
    return float(times_ms[run[0]]) - INTERVAL_MS / 2, float(times_ms[run[-1]]) + INTERVAL_MS / 2


def _end_of_late_r_wave_ms(beat: Beat, width_ms: float) -> float | None:
    """Returns the end of an R′ wave in V1 that still runs at the marked end, as in a right bundle block."""
    after = (beat.times_ms >= width_ms) & (beat.times_ms <= width_ms + _LATE_R_MS)
    v1_mv = beat.channels_mv[CHANNELS.index("V1"), after]
    top = int(v1_mv.argmax())
    height_mv = v1_mv[top] - max(v1_mv[-1], 0)
    if height_mv < max(_LATE_R_MV, _LATE_R_SHARE * v1_mv[top]):
        return None
    has_ended = v1_mv[top:] <= v1_mv[top] - (1 - _BENDING_SHARE) * height_mv
    return float(beat.times_ms[after][top + has_ended.argmax()])


def corrected_qrs_ms(beat: Beat, width_ms: float) -> tuple[float, float]:
    """Returns the QRS onset and end, from the beat's own onset.

    They lie within the given ones, unless the marked end cuts through a slow last wave.
    """
    if late_end_ms := _end_of_late_r_wave_ms(beat, width_ms):
        return 0.0, late_end_ms
    channels_mv, times_ms = beat.channels_mv, beat.times_ms
    shift_mv = channels_mv[:, (times_ms >= _SHIFT_WINDOW_MS[0]) & (times_ms <= _SHIFT_WINDOW_MS[1])].mean(1)
    along_mv = np.outer(shift_mv, shift_mv @ channels_mv) / (shift_mv @ shift_mv + _SMALL_SHIFT_MV**2)
    rest_mv = channels_mv - along_mv
    start_ms, end_ms = _steep_part_ms(rest_mv, times_ms, width_ms)
    onset_ms = start_ms - _USUAL_LEAD_MS if start_ms > _LONGEST_LEAD_MS else 0.0
    if np.abs(shift_mv).max() < _SMALL_SHIFT_MV:
        end_ms = width_ms
    # The slow last wave of a bundle branch block is not steep, but it has yet to come back.
    marked = np.flatnonzero(times_ms <= width_ms)
    distances_mv = np.linalg.norm(rest_mv[:, marked] - rest_mv[:, marked[-1:]], axis=0)
    is_away = distances_mv > _SETTLED_MV + _BENDING_SHARE * np.linalg.norm(shift_mv)
    end_ms = min(width_ms, float(times_ms[marked][is_away].max(initial=end_ms)) + _TAIL_MS)
    return (onset_ms, end_ms) if end_ms > onset_ms + _TAIL_MS else (0.0, width_ms)
