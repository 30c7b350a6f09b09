"""Which families are paced: those that a spike leads into.

Tall spikes speak for themselves, and small ones must keep time with the beats. Where no single spike stands
out, three signs remain in a wide rhythm: a faint spike in the median beat, a blurred one at the very start of
an otherwise smooth complex, and a beat as steady as a crystal.
"""

from bisect import bisect
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.families import SAME_SHAPE
from ecglocate.ecg.beats.kinds.traits import Traits
from ecglocate.ecg.beats.peaks import median_of, windows_at
from ecglocate.ecg.beats.traces import TICK_MS
from ecglocate.ecg.beats.traces.spikes import MIN_RATE_HZ, Spike

# From the QRS onset. An atrial spike comes earlier; a later one falls in a beat that had begun by itself.
_SPIKE_BEFORE_MS, _SPIKE_AFTER_MS = 80.0, 30.0
# A narrow beat is mostly conducted, and some recorders take its own slope for a spike and mark it.
_SPIKE_AFTER_NARROW_MS = 10.0
# A brief spike may fall between the samples, so only this share of the beats need show one.
_ENOUGH = 0.4
# A small spike keeps time to two samples at 500 Hz.
_PUNCTUAL_MS = 4.0
# Three beats make a habit.
_HABIT = 3
# A complex paced from a ventricle is at least this wide; without a spike to show for it, it has to be wider.
_WIDE_MS, _WIDE_WITHOUT_SPIKE_MS = 120.0, 135.0
# From beat to beat, real paced intervals changed by 0.03 to 0.2%, and those of blocks by 0.4% or more.
_CRYSTAL = 0.0025
# Real paced complexes rose in 31 to 44 ms, and most blocks faster.
_PACED_RISE_MS = 30.0
# Pacemakers run at 50 to 100 beats a minute.
_PACED_INTERVAL_MS = (590.0, 1220.0)
# The bend at the onset over that later in the complex. Real blocks reached 2.1 at 100 Hz, and 1.7 at 500 Hz,
# where spikes that had passed a 40 Hz filter gave over 4.
_BLURRED_IF_COARSE, _BLURRED = 2.2, 3.0
# Sampling at 100 Hz, or a 40 Hz filter, spreads a spike this far each way.
_BLUR_MS = 16.0
# The median bend at the onset over that on both sides: real blocks reached 1.5, and most spikes of 0.15 mV
# 1.9.
_FAINT = 1.85
# Its root mean square over the leads. The corner at which a real complex sets off stayed under this.
_LEAST_FAINT_MV = 0.05
# A faint spike is cut out this far each way.
_FAINT_SPREAD_MS = 8.0
# More add little to a median.
_MAX_BEATS = 32


def find_pacing(families: list[Traits]) -> dict[Traits, list[Spike]]:
    """The paced families, each with the spikes that lead into its beats, where those show."""
    paced = {one: spikes for one in families if (spikes := _leading_spikes(one))}
    # A twitch may chance to fall on a narrow beat or a scrap; that counts only where a pacemaker is at work.
    is_proven = len(families) == 1 or any(
        one.bounds.whole and (one.count >= _HABIT or one.bounds.width_ms >= _WIDE_MS) for one in paced
    )
    if not (paced and is_proven):
        paced = {
            one: spikes
            for one in families
            if one.count >= _HABIT and one.bounds.width_ms >= _WIDE_MS
            if (spikes := _faint_spikes(one) or _blurred_spikes(one)) or _is_steady_as_a_crystal(one)
        }
    # A spike that was missed stays in its beat and changes the shape a little.
    wide = [one for one in paced if one.bounds.whole and one.bounds.width_ms >= _WIDE_MS]
    return {one: [] for one in families if any(_are_alike(one, other) for other in wide)} | paced


def from_spikes_on(one: Traits, spikes: list[Spike]) -> Traits:
    """With its onset no earlier than its spikes, which smoothing spreads backwards."""
    if not spikes:
        return one
    onsets_ms = (one.family.centres + one.bounds.onset) * TICK_MS
    middles_ms = np.array([(spike.start_ms + spike.end_ms) / 2 for spike in spikes])
    nearest = np.searchsorted(onsets_ms, middles_ms - 2 * _SPIKE_BEFORE_MS).clip(max=one.count - 1)
    onset = one.bounds.onset + max(median_of(middles_ms - onsets_ms[nearest]), 0.0) / TICK_MS
    return replace(one, bounds=replace(one.bounds, onset=min(onset, one.bounds.offset)))


def _are_alike(one: Traits, other: Traits) -> bool:
    return one is other or (bool((one.leads & other.leads).any()) and one.likeness(other)[0] >= SAME_SHAPE)


def _leading_spikes(one: Traits) -> list[Spike]:
    """The spikes that lead into a family's beats; none unless that is its habit."""
    spikes = one.traces.spikes
    if not spikes:
        return []
    leading: list[tuple[Spike, float]] = []
    after_ms = _SPIKE_AFTER_MS if one.bounds.width_ms >= _WIDE_MS else _SPIKE_AFTER_NARROW_MS
    for onset_ms in ((one.family.centres + one.bounds.onset) * TICK_MS).tolist():
        first = bisect(spikes, (onset_ms - _SPIKE_BEFORE_MS,))
        stop = bisect(spikes, (onset_ms + after_ms,))
        leading += [(spike, onset_ms - spike.start_ms) for spike in spikes[first:stop]]
    enough = _ENOUGH * one.count
    if sum(spike.is_tall for spike, _ in leading) >= enough:
        return [spike for spike, _ in leading]
    usual_ms = np.median([lead_ms for _, lead_ms in leading] or [0.0])
    punctual = [spike for spike, lead_ms in leading if abs(lead_ms - usual_ms) <= _PUNCTUAL_MS]
    return punctual if len(punctual) >= max(enough, _HABIT) else []


def _is_coarse(one: Traits) -> bool:
    return 1000 / one.traces.sample_ms < MIN_RATE_HZ


def _median_bend(one: Traits) -> tuple[Floats, Floats]:
    """Times from the onset, and the beats' median bend there."""
    sample_ms = one.traces.sample_ms
    onsets = np.round((one.family.centres + one.bounds.onset) * TICK_MS / sample_ms).astype(np.int64)
    reach = round(_WIDE_MS / sample_ms)
    bends = windows_at(one.traces.bend, onsets[:_MAX_BEATS], reach)
    if not _is_coarse(one):
        # A brief spike moves by a sample from beat to beat.
        bends = maximum_filter1d(bends, 2 * round(2 / sample_ms) + 1)
    return np.arange(-reach, reach + 1, dtype=np.float64) * sample_ms, np.median(bends, axis=0)


def _spikes_at(one: Traits, time_ms: float, spread_ms: float) -> list[Spike]:
    middles_ms = (one.family.centres + one.bounds.onset) * TICK_MS + time_ms
    return [Spike(at_ms - spread_ms, at_ms + spread_ms, is_tall=False) for at_ms in middles_ms.tolist()]


def _faint_spikes(one: Traits) -> list[Spike]:
    """Too small to stand out in one beat, but in the median the bend peaks at the onset and falls again."""
    if _is_coarse(one):
        return []
    times_ms, bend = _median_bend(one)
    peak = int(np.argmax(bend * ((times_ms >= -50) & (times_ms <= 15))))
    since_ms = times_ms - times_ms[peak]
    beside = ((since_ms > -50) & (since_ms < -10)) | ((since_ms > 12) & (since_ms < 30))
    background_mv = bend[beside].max()
    least_mv = np.hypot(background_mv, _LEAST_FAINT_MV * np.sqrt(one.leads.sum()))
    is_spike = bend[peak] > max(_FAINT * background_mv, least_mv)
    return _spikes_at(one, times_ms[peak], _FAINT_SPREAD_MS) if is_spike else []


def _blurred_spikes(one: Traits) -> list[Spike]:
    """In a conducted or an ectopic beat the bend is greatest at the peaks, well into the complex."""
    if one.bounds.width_ms < _WIDE_WITHOUT_SPIKE_MS:
        return []
    times_ms, bend = _median_bend(one)
    early = bend * ((times_ms >= -40) & (times_ms <= 20))
    is_spike = (
        early.max() > (_BLURRED_IF_COARSE if _is_coarse(one) else _BLURRED) * bend[times_ms >= 45].max()
    )
    return _spikes_at(one, times_ms[early.argmax()], _BLUR_MS) if is_spike else []


def _is_steady_as_a_crystal(one: Traits) -> bool:
    """Where spikes could have shown and do not, P waves say that the rhythm is the heart's own."""
    shortest_ms, longest_ms = _PACED_INTERVAL_MS
    return (
        one.count >= 2 * _HABIT
        and one.bounds.width_ms >= _WIDE_WITHOUT_SPIKE_MS
        and shortest_ms < one.bounds.interval_ms < longest_ms
        and one.irregularity < _CRYSTAL
        and one.rise_ms(one.leads) >= _PACED_RISE_MS
        and (_is_coarse(one) or not one.has_p_waves())
    )
