"""Finds where a family's QRS complex starts and ends, across all leads.

From the fastest point of the median beat, the search goes outwards until the heart's vector rests. Activity
is the speed as a share of the top speed. Two things count as activity though they are slow. One is a flat
or clipped top, where the vector is far from the baseline and about to return; on a raised ST segment it
stays away, so the J point is not moved. The other is the slow first stroke of a beat that starts in muscle.
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Floats32, Integers
from ecglocate.ecg.beats.families import REACH, Family
from ecglocate.ecg.beats.peaks import Reals, prominent_peaks, quick_median
from ecglocate.ecg.beats.traces.preprocessing import TICK_MS, Traces, joint_size, rough_part, sizes, ticks

# Each way from the centre: the widest paced complexes last about 300 ms.
_REACH = ticks(220)
# A neighbouring complex takes up this much on each side of its centre.
_NEIGHBOUR = ticks(80)
# Each way from the centre: the part that is QRS complex in any beat.
_CORE = ticks(60)
# Shares of the top speed, set on cardiologists' marks. The end needs more, as the ST segment slopes.
_STILL_BEFORE, _STILL_AFTER = 0.035, 0.055
# Noise's speed is under twice its roughness's lower quartile.
_OVER_NOISE = 2.0
# A beat this soon after the last starts on its T wave, where the speed only dips to a lull.
_ON_T_WAVE_MS = 520.0
# Of the top speed: P and T waves are slower than this.
_LULL = 0.25
# A P or T wave may keep the vector creeping, so the threshold rises by this share for each ms of a lull.
_PATIENCE = 0.0015
# A vector at the complex's full height counts as an activity of 0.42; one under 0.3 of it as at rest.
_TENSION, _SLACK = 0.6, 0.3
# A flat top lasts less than this.
_FLAT_TOP = ticks(70)
# A slow first stroke (a pseudo-delta wave) lasts up to 80 ms, and counts from 3% of the complex's height.
_SLOW_START, _SLOW_START_HEIGHT = ticks(80), 0.03
# A complex at the edge is whole if it ends within this share of its height from where it began.
_CLOSED = 0.2
# How far the smoothing and the running maximum spread a complex, each way, in ticks.
_SMEAR = 10 / TICK_MS
# Noise is judged over this much on each side: too little to reach the next complex at 200 beats a minute.
_FLANK = ticks(120)


@dataclass(frozen=True)
class Bounds:
    """The bounds are a complex's `onset` and `offset`, in ticks from the family's centre.

    `whole` if both were seen.
    """

    onset: float
    offset: float
    whole: bool
    # The median roughness on its noisier side, as a share of its top speed.
    unrest: float

    @property
    def width_ms(self) -> float:
        """Return the QRS duration."""
        return TICK_MS * (self.offset - self.onset)

    @property
    def span(self) -> slice:
        """Return the complex's ticks in the family's median."""
        return slice(REACH + int(np.floor(self.onset)), REACH + int(np.ceil(self.offset)) + 1)


def find_bounds(traces: Traces, family: Family, centres: Integers) -> Bounds:
    """Find the onset and end of a family's median complex. `centres` are those of all complexes."""
    intervals = np.diff(centres, prepend=-np.inf, append=np.inf)
    before, after = (_finite_median(intervals[family.members + side]) for side in (0, 1))
    known = _known_stretch(family)
    first = max(known.start, REACH - int(min(_REACH, before - _NEIGHBOUR, _spike_lead(traces, family))))
    stop = min(known.stop, REACH + int(min(_REACH, after - _NEIGHBOUR)) + 1)
    core = slice(max(REACH - _CORE, first), min(REACH + _CORE, stop))

    counts = family.shown.sum(axis=0)
    speed = joint_size(family.velocity, counts)
    fastest = core.start + int(speed[core].argmax())
    top = max(float(speed[fastest]), 1e-12)
    # Speed dips for a moment wherever the vector turns; only a rest of 17 ms ends the complex.
    moving = maximum_filter1d(speed, 5) / top
    roughness = joint_size(rough_part(family.velocity), counts) / top
    # The lower quartile, as a complex with little around it fills most of the median.
    floor = _OVER_NOISE * float(np.sort(roughness[known])[(known.stop - known.start) // 4])
    position = np.cumsum(family.velocity, axis=1)
    away = position - _baseline(position, known)[:, None]
    height = max(float(sizes(away[:, core]).max()), 1e-12)
    away /= height

    falling = np.maximum(moving, _tension(away, 1.5))[fastest:stop]
    run_out, ended = _until_still(falling, max(_STILL_AFTER, floor), stop == known.stop)
    end = fastest + int(run_out)
    rising = np.maximum(moving[::-1], _tension(away[:, ::-1], 2.5))[::-1][first : fastest + 1][::-1]
    lead_in, began = _until_still(rising, max(_STILL_BEFORE, floor), first == known.start)
    if before * TICK_MS < _ON_T_WAVE_MS:
        lulls = [at for at in prominent_peaks(-rising, 0.02) if rising[at] <= _LULL and at >= ticks(25)]
        lead_in = min([lead_in, *(lull + _SMEAR / 2 for lull in lulls)])
    onset = fastest - max(lead_in - _SMEAR * began, 0.0)
    # With little beside it, the complex's own end is the best sign of the baseline.
    from_rest = joint_size(away if _has_baseline(known) else away - away[:, [end]], counts)
    if began:
        onset = _slow_start(from_rest * (height / top), moving - floor, onset, first, known.start)
    elif ended and first < fastest - ticks(20):
        began = bool(from_rest[first] < _CLOSED)

    flanks = roughness[known.start : fastest - int(lead_in)][-_FLANK:], roughness[end : known.stop][:_FLANK]
    return Bounds(
        onset=onset - REACH,
        offset=fastest - REACH + max(run_out - _SMEAR * ended, 0.0),
        unrest=max((quick_median(flank) for flank in flanks if len(flank) > _FLANK // 2), default=0.0),
        whole=began and ended,
    )


def _finite_median(values: Reals) -> float:
    finite = values[np.isfinite(values)]
    return quick_median(finite) if len(finite) else np.inf


def _known_stretch(family: Family) -> slice:
    """Return the ticks around the centre in which some lead shows."""
    hidden = np.flatnonzero(~family.shown.any(axis=0))
    start, stop = (
        hidden[hidden < REACH].max(initial=-1) + 1,
        hidden[hidden > REACH].min(initial=2 * REACH + 1),
    )
    return slice(int(start), int(stop))


def _spike_lead(traces: Traces, family: Family) -> float:
    """Return the ticks from a tall spike to the centre. A paced complex cannot start before its spike."""
    starts = [spike.start_ms / TICK_MS for spike in traces.spikes if spike.is_tall]
    if not starts:
        return np.inf
    starts.insert(0, -1e9)
    leads = [centre - starts[bisect(starts, centre - ticks(50)) - 1] for centre in family.centres.tolist()]
    return quick_median(np.array(leads))


def _has_baseline(known: slice) -> bool:
    """True if the stretch is long enough to estimate a baseline: even a wide complex is under half of it."""
    return bool(known.stop - known.start > ticks(450))


def _baseline(position: Floats32, known: slice) -> Floats32:
    """Return the median level or, in too short a stretch, the level at its start."""
    if not _has_baseline(known):
        return position[:, known.start]
    around = np.sort(position[:, known][:, ::3], axis=1)
    return around[:, around.shape[1] // 2]


def _tension(away: Floats32, weight: float) -> Reals:
    """Return the activity that a resting vector counts for, when searching towards later ticks.

    `away` is the vector from the baseline, in heights of the complex. Tension grows with the lesser of its
    length and `weight` times how far it goes back towards the baseline in the next 70 ms.
    """
    distance = sizes(away)
    ahead = np.einsum("lt,lt->t", away[:, :-_FLAT_TOP], away[:, _FLAT_TOP:]) / (distance[:-_FLAT_TOP] + 1e-12)
    returning = np.concatenate([distance[:-_FLAT_TOP] - ahead, np.zeros(_FLAT_TOP)])
    return np.asarray(_TENSION * (np.minimum(distance, weight * returning) - _SLACK))


def _until_still(activity: Reals, still: float, meets_edge: bool) -> tuple[float, bool]:
    """Return the ticks until the activity falls to `still`, and whether it does before the recording ends."""
    if meets_edge and activity.min() > max(still, _LULL):
        return len(activity) - 1.0, False
    # On a T wave it never gets still; then the quietest moment has to do.
    still = max(still, 1.15 * float(activity.min()) + 0.02)
    excess = activity - still - np.cumsum(activity < _LULL) * (_PATIENCE * TICK_MS)
    index = int(np.argmax(excess <= 0))
    if index == 0:
        return 0.0, True
    return index + float(excess[index] / (excess[index - 1] - excess[index])), True


def _slow_start(from_rest: Reals, activity: Reals, onset: float, first: int, edge: int) -> float:
    """Return the onset, moved back over a slow stroke that leads from rest into the complex.

    `from_rest` is the distance from the baseline, in ticks at top speed. Such a stroke leads away from there,
    whereas the last beat's T wave comes back to it.
    """
    start, stop = max(int(onset) - _SLOW_START, first), int(onset) + 1
    # Less what a vector that counts as still would creep.
    outpaced = from_rest[start:stop] - _STILL_BEFORE * np.arange(stop - start)
    left = start + int(outpaced.argmin())
    if outpaced[-1] - outpaced.min() < _SLOW_START_HEIGHT * from_rest[stop - 1 :][:_REACH].max():
        return onset
    # 50 ms of rest, clear of the smoothing, tell it from a P wave.
    rest = activity[edge : max(left - ticks(20), edge)][-ticks(50) :]
    return float(left) if rest.max(initial=0) < _STILL_BEFORE else onset
