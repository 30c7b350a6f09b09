"""Finds the waves that might be QRS complexes, and what a usual beat looks like around each.

The path is the mean speed over 100 ms, the length of a QRS complex: how far the heart's vector travels in
that time, whether quickly or slowly. Each peak of the path that stands clear of the noise is a candidate.
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecglocate.arrays import Floats32
from ecglocate.ecg.beats.peaks import find_peaks, windows_at
from ecglocate.ecg.beats.traces.preprocessing import Traces, ticks

# The ventricles cannot be excited again sooner.
REFRACTORY = ticks(200)
# Each way: it holds several beats even at 30 a minute.
NEIGHBOURHOOD = ticks(6000)
# Of the strongest path around. P waves stay under about a tenth; this only spares work.
_LEAST_PATH = 0.04
# Of the strongest path. Around a lone beat there is only wander, which is smooth and weaker than this.
_WANDER_PATH = 0.35
# A candidate's shape is taken this far each way: half a wide complex.
_REACH = ticks(70)


@dataclass(slots=True, eq=False)
class Candidate:
    """A candidate is a peak of the path.

    `path` and `roughness` are in mV a tick, and `height` in mV, over all leads.
    """

    tick: int
    path: float
    roughness: float
    height: float
    # The median roughness within 200 ms, which a burst of noise raises and a beat does not.
    unrest: float
    # Each lead's highest and lowest point: a shape that needs no alignment.
    extremes: Floats32

    @property
    def is_narrow(self) -> bool:
        """True if it is as sharp as a conducted beat: 0.5 to 1 in roughness over path, not 0.2 to 0.5."""
        return self.roughness >= 0.5 * self.path


def measure_path(traces: Traces) -> Floats32:
    """Return the mean speed over 100 ms at each tick, smoothed so that a notched complex peaks once."""
    return np.asarray(
        uniform_filter1d(uniform_filter1d(traces.speed, ticks(100), mode="constant"), ticks(30))
    )


def find_candidates(traces: Traces, path: Floats32) -> list[Candidate]:
    """Return the peaks of the path that stand clear of the noise, in order."""
    # White noise's path is about twice its roughness, and strays further from that the fewer the leads.
    counts = traces.shown.sum(axis=0).clip(min=1) if traces.broken.any() else len(traces.position)
    over_noise = 2.2 + 1.6 / np.sqrt(counts)
    least = np.maximum(over_noise * traces.noise, _LEAST_PATH * maximum_filter1d(path, 2 * NEIGHBOURHOOD))
    peaks = find_peaks(np.pad(path, 1), height=np.pad(least, 1) + 1e-12, distance=REFRACTORY) - 1
    near = traces.position[:, (peaks + np.arange(-_REACH, _REACH + 1, 2)[:, None]).clip(0, len(path) - 1)]
    shown = traces.shown[:, peaks]
    extremes = np.array([near.max(axis=1), near.min(axis=1)]) * shown * traces.gain[peaks]
    heights = np.sort(extremes[0] - extremes[1], axis=0)
    if len(heights) >= 5:
        # As in the speed, one lead alone counts for no more than twice the next.
        heights[-1] = np.where(shown.sum(axis=0) >= 5, np.minimum(heights[-1], 2 * heights[-2]), heights[-1])
    roughness = windows_at(traces.roughness, peaks, _REACH).max(axis=1) - traces.noise[peaks]
    unrest = np.sort(windows_at(traces.roughness, peaks, REFRACTORY), axis=1)[:, REFRACTORY]
    columns = peaks, path[peaks], roughness.clip(min=0), np.linalg.norm(heights, axis=0), unrest
    rows = zip(*(column.tolist() for column in columns), extremes.transpose(2, 0, 1), strict=True)
    return [Candidate(*row) for row in rows]


def usual_beats(candidates: list[Candidate]) -> list[Candidate]:
    """Return a typical beat for each candidate. It changes slowly, so it is found once for every 3 s."""
    times = [one.tick for one in candidates]
    block = NEIGHBOURHOOD // 2
    usual = {}
    for number in {tick // block for tick in times}:
        middle = number * block + block // 2
        near = slice(bisect(times, middle - NEIGHBOURHOOD), bisect(times, middle + NEIGHBOURHOOD))
        usual[number] = _usual(candidates[near])
    return [usual[tick // block] for tick in times]


def _usual(candidates: list[Candidate]) -> Candidate:
    """Return the median of the candidates that are the strongest within a second."""
    by_path = sorted(candidates, key=lambda one: -one.path)
    second = ticks(1000)
    strongest: list[Candidate] = []
    for one in by_path:
        if one.path >= _WANDER_PATH * by_path[0].path or one.is_narrow:
            for other in strongest:
                if abs(one.tick - other.tick) <= second:
                    break
            else:
                strongest.append(one)
    return strongest[len(strongest) // 2 if len(strongest) > 2 else 0]
