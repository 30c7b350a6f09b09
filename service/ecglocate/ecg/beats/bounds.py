"""Where a family's QRS complex starts and ends, across all leads.

From the fastest point of the median beat, the search goes outwards until the vector rests. Activity is the
speed as a share of the top speed. The vector also rests on a flat or clipped top, but far from the baseline and
about to return, which counts as activity; on a raised ST segment it stays where it is, which does not.
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Floats32, Integers
from ecglocate.ecg.beats.families import REACH, Family
from ecglocate.ecg.beats.peaks import Reals, prominent_peaks
from ecglocate.ecg.beats.traces import TICK_MS, Traces, joint_size, rough_part, ticks

# Each way from the centre: the widest paced complexes last about 300 ms.
_REACH = ticks(220)
# Shares of the top speed, set on cardiologists' marks. The end needs more, as the ST segment slopes.
_STILL_BEFORE = 0.035
_STILL_AFTER = 0.055
# Noise's speed is under twice its roughness's lower quartile.
_OVER_NOISE = 2.0
# A beat this soon after the last starts on its T wave, where the speed only dips to a lull under this share.
_ON_T_WAVE_MS = 520.0
_LULL = 0.25
# A P or T wave may keep the vector creeping, so the threshold rises by this share for each ms spent in a lull.
_PATIENCE = 0.0015
# A vector at the complex's full height counts as 0.42, well above a lull; one under 0.3 of it as at rest.
_TENSION, _SLACK = 0.6, 0.3
# How far the smoothing and the running maximum spread a complex, each way, in ticks.
_SMEAR = 10 / TICK_MS
# Too short to reach far into the next complex, even at 200 beats a minute.
_FLANK = ticks(120)


@dataclass(frozen=True)
class Bounds:
    """`onset` and `offset` are in ticks from the family's centre. `whole` if both were seen."""

    onset: float
    offset: float
    whole: bool
    # The median roughness on its noisier side, as a share of its top speed.
    unrest: float
    # The median times from the last complex and to the next; infinite where there is none.
    interval_ms: float
    pause_ms: float

    @property
    def width_ms(self) -> float:
        return TICK_MS * (self.offset - self.onset)

    @property
    def span(self) -> slice:
        """The complex's ticks in the family's median."""
        return slice(REACH + int(np.floor(self.onset)), REACH + int(np.ceil(self.offset)) + 1)


def bounds_of(traces: Traces, family: Family, centres: Integers) -> Bounds:
    """`centres` are those of all complexes."""
    intervals = np.diff(centres, prepend=-np.inf, append=np.inf)
    before, after = (_finite_median(intervals[family.members + side]) for side in (0, 1))
    # The stretch around the centre that shows. It ends 80 ms short of the neighbours' centres.
    hidden = np.flatnonzero(~family.shown.any(axis=0))
    edges = (
        int(hidden[hidden < REACH].max(initial=-1)) + 1,
        int(hidden[hidden > REACH].min(initial=2 * REACH + 1)),
    )
    reach_before = min(_REACH, before - ticks(80), _spike_lead(traces, family))
    first, stop = (
        max(edges[0], REACH - int(reach_before)),
        min(edges[1], REACH + int(min(_REACH, after - ticks(80))) + 1),
    )
    counts = family.shown.sum(axis=0)
    speed = joint_size(family.velocity, counts)
    core = slice(max(REACH - ticks(60), first), min(REACH + ticks(60), stop))
    fastest = core.start + int(speed[core].argmax())
    top = max(float(speed[fastest]), 1e-12)
    # Speed dips for a moment wherever the vector turns; only a rest of 17 ms ends the complex.
    moving = maximum_filter1d(speed, 5) / top
    tension = _tension(family.velocity, slice(*edges), core)
    roughness = joint_size(rough_part(family.velocity), counts) / top
    # The lower quartile, as a complex with little around it fills most of the median.
    floor = _OVER_NOISE * float(np.sort(roughness[slice(*edges)])[(edges[1] - edges[0]) // 4])
    rising = np.maximum(moving, tension[0])[first : fastest + 1][::-1]
    lead_in, began = _until_still(rising, max(_STILL_BEFORE, floor), first == edges[0])
    if before * TICK_MS < _ON_T_WAVE_MS:
        lulls = [at for at in prominent_peaks(-rising, 0.02) if rising[at] <= _LULL and at >= ticks(25)]
        lead_in = min([lead_in, *(lull + _SMEAR / 2 for lull in lulls)])
    falling = np.maximum(moving, tension[1])[fastest:stop]
    run_out, ended = _until_still(falling, max(_STILL_AFTER, floor), stop == edges[1])
    flanks = (
        roughness[edges[0] : fastest - int(lead_in)][-_FLANK:],
        roughness[fastest + int(run_out) : edges[1]][:_FLANK],
    )
    return Bounds(
        onset=fastest - REACH - max(lead_in - _SMEAR * began, 0.0),
        offset=fastest - REACH + max(run_out - _SMEAR * ended, 0.0),
        unrest=max((_finite_median(flank) for flank in flanks if len(flank) > _FLANK // 2), default=0.0),
        whole=began and ended,
        interval_ms=before * TICK_MS,
        pause_ms=after * TICK_MS,
    )


def _finite_median(values: Reals) -> float:
    known = sorted(values[np.isfinite(values)].tolist()) or [np.inf]
    return float(known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2


def _spike_lead(traces: Traces, family: Family) -> float:
    """Ticks from a tall spike to the centre. A paced complex cannot start earlier, though a T wave may move."""
    starts = [spike.start_ms / TICK_MS for spike in traces.spikes if spike.is_tall]
    if not starts:
        return np.inf
    starts.insert(0, -1e9)
    leads = [centre - starts[bisect(starts, centre - ticks(50)) - 1] for centre in family.centres.tolist()]
    return _finite_median(np.array(leads))


def _tension(velocity: Floats32, known: slice, core: slice) -> Reals:
    """(2, ticks): the activity that a resting vector counts for, when searching backwards and forwards.

    It grows with the lesser of two distances, as shares of the complex's height: from the baseline, and from
    where the vector is 70 ms further on.
    """
    position = np.cumsum(velocity, axis=1)
    if known.stop - known.start > ticks(450):
        around = np.sort(position[:, known][:, ::3], axis=1)
        baseline = around[:, around.shape[1] // 2]
    else:
        # With little beside the complex, its start is the best guess.
        baseline = position[:, known.start]
    away = np.linalg.norm(position - baseline[:, None], axis=0)
    lag = ticks(70)
    moved = np.pad(np.linalg.norm(position[:, lag:] - position[:, :-lag], axis=0), lag)
    distances = np.minimum(away, [2.5 * moved[:-lag], 1.5 * moved[lag:]])
    return np.asarray(_TENSION * (distances / max(float(away[core].max()), 1e-12) - _SLACK))


def _until_still(activity: Reals, still: float, meets_edge: bool) -> tuple[float, bool]:
    """Ticks until the activity falls to `still`, and whether it does before the recording ends."""
    if meets_edge and activity.min() > max(still, _LULL):
        return len(activity) - 1.0, False
    # On a T wave it never gets still; then the quietest moment has to do.
    still = max(still, 1.15 * float(activity.min()) + 0.02)
    excess = activity - still - np.cumsum(activity < _LULL) * (_PATIENCE * TICK_MS)
    index = int(np.argmax(excess <= 0))
    if index == 0:
        return 0.0, True
    return index + float(excess[index] / (excess[index - 1] - excess[index])), True
