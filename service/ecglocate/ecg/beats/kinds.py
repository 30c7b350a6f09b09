"""Normal, ectopic or paced, for a family at a time.

A beat is paced if a spike leads into it. Otherwise it is ectopic if it is wider than the recording's own
conducted beats and of another shape, so that a bundle branch block, or an early atrial beat, stays normal.
"""

from bisect import bisect

import numpy as np

from ecglocate.ecg.beats.families import Family, likeness
from ecglocate.ecg.beats.spikes import Spike
from ecglocate.ecg.beats.traces import TICK_MS, Traces, ticks
from ecglocate.results import BeatKind

_WIDE_MS = 110.0
_WIDER_THAN_BLOCK_MS = 160.0
_SLOW_RISE_MS = 40.0
# White noise alone makes waves of up to 20 times its roughness.
_P_WAVE_OVER_NOISE = 25.0
# An atrial spike comes earlier than this before the QRS onset.
_SPIKE_BEFORE_MS, _SPIKE_AFTER_MS = 80.0, 30.0


def kinds_of(traces: Traces, families: list[Family]) -> list[BeatKind]:
    paced = [bool(pacing_spikes(traces, family)) for family in families]
    own = [family for family, is_paced in zip(families, paced, strict=True) if not is_paced]
    conducted = _conducted(traces, [family for family in own if family.whole])
    kinds: list[BeatKind] = []
    for family, is_paced in zip(families, paced, strict=True):
        kinds.append("paced" if is_paced else "ectopic" if _is_ectopic(family, conducted) else "normal")
    # A scrap at the edge that says nothing of itself is taken for what all the others are.
    others = {kind for kind, family in zip(kinds, families, strict=True) if family.whole}
    if len(others) == 1 and "normal" not in others:
        return [*others] * len(families)
    return kinds


def pacing_spikes(traces: Traces, family: Family) -> list[Spike]:
    """The spikes that lead into a family's beats; none unless that is its habit."""
    leading: list[tuple[Spike, float]] = []
    for onset in family.onsets:
        onset_ms = onset * TICK_MS
        first = bisect(traces.spikes, (onset_ms - _SPIKE_BEFORE_MS,))
        stop = bisect(traces.spikes, (onset_ms + _SPIKE_AFTER_MS,))
        leading += [(spike, onset_ms - spike.start_ms) for spike in traces.spikes[first:stop]]
    enough = 0.4 * len(family.members)
    if sum(spike.is_tall for spike, _ in leading) >= enough:
        return [spike for spike, _ in leading]
    # Small spikes must prove themselves by keeping time with the beats.
    usual_ms = np.median([lead_ms for _, lead_ms in leading] or [0.0])
    punctual = [spike for spike, lead_ms in leading if abs(lead_ms - usual_ms) <= 4]
    return punctual if len(punctual) >= max(enough, 3) else []


def _conducted(traces: Traces, families: list[Family]) -> Family | None:
    """The commonest shape or, where ectopic beats outnumber them, the narrow beats or those not early."""
    if not families:
        return None
    total = sum(len(family.members) for family in families)
    commonest = max(families, key=lambda family: (len(family.members), -family.width_ms))
    rivals = [
        family
        for family in families
        if len(family.members) >= max(0.1 * total, 1 if total < 8 else 2)
        and (family.width_ms < _WIDE_MS or family.interval_ms > 1.15 * commonest.interval_ms)
        and _is_ectopic(commonest, family)
    ]
    chosen = max(rivals, key=lambda family: len(family.members), default=commonest)
    return None if _is_ventricular_rhythm(traces, chosen) else chosen


def _is_ectopic(family: Family, conducted: Family | None) -> bool:
    if conducted is None:
        return family.width_ms >= _WIDE_MS
    if family is conducted:
        return False
    wider_ms = family.width_ms - conducted.width_ms
    slower = family.rise_ms / max(conducted.rise_ms, 1e-6)
    if not family.whole:
        # What shows of its shape cannot be compared.
        return family.width_ms >= 80 and slower >= 1.3 and family.rise_ms >= 25
    is_wide = family.width_ms >= _WIDE_MS
    if family.width_ms < 85 or (wider_ms < 10 and slower < 1.25 and not is_wide):
        return False
    # The wider, slower and earlier it is, the less its shape has to differ.
    is_early = family.interval_ms < 0.85 * conducted.interval_ms < np.inf
    if wider_ms >= 30 and slower >= 1.5:
        return True
    if wider_ms >= 20 and slower >= 1.15:
        return likeness(family, conducted) < 0.9
    return likeness(family, conducted) < (0.85 if is_wide and is_early else 0.7)


def _is_ventricular_rhythm(traces: Traces, family: Family) -> bool:
    """With nothing narrower to compare: wide, without P waves, and either regular or slow to rise."""
    if family.width_ms < _WIDE_MS or _has_p_waves(traces, family):
        return False
    intervals = np.diff(sorted(family.centres))
    # Fibrillating atria leave no P waves either, but conduct irregularly, which takes five beats to show.
    is_regular = len(intervals) < 4 or np.median(np.abs(np.diff(intervals))) < 0.05 * np.median(intervals)
    is_very_wide = family.width_ms >= _WIDE_MS + 20 or family.rise_ms >= 30
    is_slow = family.rise_ms >= _SLOW_RISE_MS or family.width_ms >= _WIDER_THAN_BLOCK_MS
    return is_slow or (is_very_wide and bool(is_regular))


def _has_p_waves(traces: Traces, family: Family) -> bool:
    """Whether the median beat has a wave just before its complex, clear of the last T wave and of noise."""
    room = ticks(min(260, family.interval_ms - 430))
    onsets = [at for at in map(round, family.onsets) if room <= at < len(traces.speed)][:64]
    if room < ticks(130) or not onsets:
        return False
    windows = [slice(at - room, at - ticks(35)) for at in onsets]
    stretches = np.array([traces.position[:, window] for window in windows])
    stretches -= np.linspace(stretches[..., 0], stretches[..., -1], stretches.shape[-1], axis=-1)
    wave = np.linalg.norm(np.median(stretches, axis=0), axis=0).max()
    noise = np.percentile([traces.roughness[window] for window in windows], 30) / np.sqrt(len(windows))
    heights = [np.linalg.norm(np.ptp(traces.position[:, at : at + ticks(150)], axis=1)) for at in onsets]
    return bool(wave > max(0.025 * np.median(heights), _P_WAVE_OVER_NOISE * noise))
