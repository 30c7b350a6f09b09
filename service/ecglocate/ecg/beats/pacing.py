"""Which families are paced: those that a spike leads into.

Tall spikes speak for themselves, and small ones must keep time with the beats. Where the recorder has blurred
or dropped the spikes, two signs remain in a wide rhythm: a bend at the very start of an otherwise smooth
complex, and a beat as steady as a crystal.
"""

from bisect import bisect

import numpy as np

from ecglocate.ecg.beats.families import SAME_SHAPE
from ecglocate.ecg.beats.peaks import windows_at
from ecglocate.ecg.beats.spikes import MIN_RATE_HZ, Spike
from ecglocate.ecg.beats.traces import TICK_MS
from ecglocate.ecg.beats.traits import Traits

# From the QRS onset. An atrial spike comes earlier; a later one falls in a beat that had begun by itself.
_SPIKE_BEFORE_MS, _SPIKE_AFTER_MS = 80.0, 30.0
# A brief spike may fall between the samples, so only this share of the beats need show one.
_ENOUGH = 0.4
# Two samples at 500 Hz.
_PUNCTUAL_MS = 4.0
# Three beats make a habit.
_HABIT = 3
# A complex paced from a ventricle is at least this wide.
_WIDE_MS = 120.0
# A pacemaker's intervals differ by under 0.2%, a heart's own by more. Pacemakers run at 50 to 100 a minute.
_CRYSTAL = 0.002
_PACED_INTERVAL_MS = (590.0, 1220.0)
# The bend at the onset over that later in the complex: up to 2.1 in real blocks, 2.3 to 4 with tall spikes.
_BLURRED_SPIKE = 2.2


def find_pacing(families: list[Traits]) -> tuple[list[bool], list[Spike]]:
    """Whether each family is paced, and the spikes that lead into those that are."""
    leading = [_leading_spikes(one) for one in families]
    # A twitch may chance to fall on a narrow beat or a scrap; that counts only where a pacemaker is at work.
    is_proven = len(families) == 1 or any(
        spikes and one.bounds.whole and (one.count >= _HABIT or one.bounds.width_ms >= _WIDE_MS)
        for one, spikes in zip(families, leading, strict=True)
    )
    if is_proven and any(leading):
        paced = [one for one, spikes in zip(families, leading, strict=True) if spikes]
    else:
        paced, leading = [one for one in families if _is_paced_without_spikes(one)], []
    # A spike that was missed stays in its beat and changes the shape a little.
    wide = [one for one in paced if one.bounds.whole and one.bounds.width_ms >= _WIDE_MS]
    are_paced = [one in paced or any(_are_alike(one, other) for other in wide) for one in families]
    return are_paced, [spike for spikes in leading for spike in spikes]


def _are_alike(one: Traits, other: Traits) -> bool:
    return bool((one.leads & other.leads).any()) and one.likeness(other)[0] >= SAME_SHAPE


def _leading_spikes(one: Traits) -> list[Spike]:
    """The spikes that lead into a family's beats; none unless that is its habit."""
    spikes = one.traces.spikes
    if not spikes:
        return []
    leading: list[tuple[Spike, float]] = []
    for onset_ms in ((one.family.centres + one.bounds.onset) * TICK_MS).tolist():
        first = bisect(spikes, (onset_ms - _SPIKE_BEFORE_MS,))
        stop = bisect(spikes, (onset_ms + _SPIKE_AFTER_MS,))
        leading += [(spike, onset_ms - spike.start_ms) for spike in spikes[first:stop]]
    enough = _ENOUGH * one.count
    if sum(spike.is_tall for spike, _ in leading) >= enough:
        return [spike for spike, _ in leading]
    usual_ms = np.median([lead_ms for _, lead_ms in leading] or [0.0])
    punctual = [spike for spike, lead_ms in leading if abs(lead_ms - usual_ms) <= _PUNCTUAL_MS]
    return punctual if len(punctual) >= max(enough, _HABIT) else []


def _is_paced_without_spikes(one: Traits) -> bool:
    sample_ms = one.traces.sample_ms
    if 1000 / sample_ms >= MIN_RATE_HZ or one.count < _HABIT or one.bounds.width_ms < _WIDE_MS + 15:
        return False
    shortest_ms, longest_ms = _PACED_INTERVAL_MS
    if (
        one.count >= 2 * _HABIT
        and shortest_ms < one.bounds.interval_ms < longest_ms
        and one.irregularity < _CRYSTAL
    ):
        return True
    onsets = np.round((one.family.centres + one.bounds.onset) * TICK_MS / sample_ms).astype(np.int64)
    reach = round(_WIDE_MS / sample_ms)
    bend = np.median(windows_at(one.traces.bend, onsets, reach), axis=0)
    times_ms = np.arange(-reach, reach + 1) * sample_ms
    # In a conducted or an ectopic beat the bend is greatest at the peaks, later in the complex.
    return bool(
        bend[(times_ms >= -40) & (times_ms <= 20)].max() > _BLURRED_SPIKE * bend[times_ms >= 45].max()
    )
