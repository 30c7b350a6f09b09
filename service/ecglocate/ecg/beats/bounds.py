"""Where a QRS complex starts and ends."""

import math
from bisect import bisect
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.peaks import prominent_peaks
from ecglocate.ecg.beats.traces import TICK_MS, Traces, ticks

_REACH = ticks(220)
# Shares of the complex's top speed. The end needs more, as the ST segment slopes.
_STILL_BEFORE = 0.09
_STILL_AFTER = 0.14
_LULL = 0.25
_ON_T_WAVE_MS = 520.0
# How far the smoothing and the running maximum spread a complex, each way.
_SMEAR = 10 / TICK_MS


@dataclass(frozen=True)
class Bounds:
    """In ticks. `centre` is where the vector moves most, and is steadier than either end."""

    onset: float
    offset: float
    centre: int
    whole: bool
    # Height over top speed: about 15 ms through the conduction system, 40 or more through muscle alone.
    rise_ms: float
    # Since the last complex; infinite for the first.
    interval_ms: float


def bounds_of(traces: Traces, noise: Floats, peaks: list[int]) -> list[Bounds]:
    # Speed dips for a moment wherever the vector turns; only a longer rest ends the complex.
    moving = maximum_filter1d(traces.speed, 5)
    spikes = [-1, *(ticks(spike.start_ms) for spike in traces.spikes if spike.is_tall)]
    found = []
    for before, peak, after in zip([None, *peaks], peaks, [*peaks[1:], len(moving) + _REACH], strict=False):
        # A paced complex cannot start before its spike, though a T wave may still be moving there.
        spike = spikes[max(bisect(spikes, peak - ticks(50)) - 1, 0)]
        first = max(peak - _REACH, 0 if before is None else before + ticks(80), spike)
        stop = min(peak + _REACH, len(moving), after - ticks(80))
        interval_ms = math.inf if before is None else (peak - before) * TICK_MS
        found.append(_bounds(traces, moving[first:stop], float(noise[peak]), peak, first, interval_ms))
    return found


def _bounds(
    traces: Traces, moving: Floats, noise: float, peak: int, first: int, interval_ms: float
) -> Bounds:
    stop = first + len(moving)
    core = slice(max(peak - ticks(60), first) - first, peak + ticks(60) - first)
    speed = traces.speed[first:stop]
    fastest = core.start + int(speed[core].argmax())
    top = max(float(speed[fastest]), 1e-12)
    around = traces.position[:, max(peak - ticks(400), 0) : peak + ticks(400) : 3]
    # With little beside the complex, its own start is the best guess of the baseline.
    baseline = np.median(around, axis=1) if around.shape[1] > ticks(450) // 3 else _quieter_end(traces, peak)
    distance = np.linalg.norm(traces.position[:, first:stop] - baseline[:, None], axis=0)
    height = max(float(distance[core].max()), 1e-12)
    # On a flat or clipped top the vector rests too, but far from the baseline.
    activity = np.maximum(moving / top, 0.4 * (distance / height - 0.3))
    lead_in, began = _until_still(activity[fastest::-1], max(_STILL_BEFORE, 1.7 * noise / top), first == 0)
    if interval_ms < _ON_T_WAVE_MS:
        # The T wave runs into the complex, and only a lull parts them.
        lulls = [
            at for at in prominent_peaks(-activity[fastest::-1], 0.02) if activity[fastest - at] <= _LULL
        ]
        lead_in = min([lead_in, *(float(lull + _SMEAR / 2) for lull in lulls if lull >= ticks(25))])
    run_out, ended = _until_still(
        activity[fastest:], max(_STILL_AFTER, 1.7 * noise / top), stop == len(traces.speed)
    )
    onset, offset = max(fastest - lead_in, 0.0), fastest + run_out
    weights = speed[int(onset) : int(offset) + 1] ** 2 + 1e-24
    centre = round(int(onset) + float(np.average(np.arange(len(weights)), weights=weights)))
    has_gap = traces.missing[max(first + int(onset) - ticks(20), 0) : first + int(offset) + ticks(20)].any()
    return Bounds(
        onset=first + (min(onset + _SMEAR, fastest) if began else onset),
        offset=first + (max(offset - _SMEAR, fastest) if ended else offset),
        centre=first + centre,
        whole=began and ended and not has_gap,
        rise_ms=height / top * TICK_MS,
        interval_ms=interval_ms,
    )


def _quieter_end(traces: Traces, peak: int) -> Floats:
    first, last = max(peak - _REACH, 0), min(peak + _REACH, len(traces.speed) - 1)
    return np.asarray(traces.position[:, first if traces.speed[first] <= 2 * traces.speed[last] else last])


def _until_still(activity: Floats, still: float, meets_edge: bool) -> tuple[float, bool]:
    """Ticks until the activity falls to `still`, and whether it does before the recording ends."""
    if meets_edge and activity.min() > max(still, 0.25):
        return len(activity) - 1.0, False
    # On a T wave it never gets still; then the quietest moment has to do.
    still = max(still, 1.15 * float(activity.min()) + 0.02)
    index = int(np.argmax(activity <= still))
    if index == 0:
        return 0.0, True
    return index - (still - activity[index]) / (activity[index - 1] - activity[index]), True
