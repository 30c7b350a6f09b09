"""Waves that look like a beat and are none: an electrode that moved, a burst of noise, a stray T wave.

The heart shows at every electrode, and an artefact mostly at a few. So a wave's strength at each group of
electrodes is taken as a share of a usual beat's, its presence there. A beat also disturbs the rhythm, and an
artefact does not: the less a wave's timing is a beat's, the more presence it needs. The limits were set on
real recordings (docs/beats.md).
"""

import numpy as np

from ecglocate.ecg.beats.kinds.traits import Traits
from ecglocate.ecg.beats.traces import TICK_MS

# Beside real ectopic beats the roughness was under 0.06 of the top speed; in a burst of muscle noise it is
# 0.2.
MAX_UNREST = 0.12
# Presence at the weakest group: over 0.35 in real ectopic beats, mostly under 0.1 in artefacts and T waves.
_FULL_PRESENCE, _LEAST_PRESENCE = 0.55, 0.24
# Presence in all leads together, which one small group cannot lower.
_LEAST_OVERALL = 0.35
# The weakest group over the strongest: over 0.25 in real ectopic beats, but down to 0.05 in simulated ones.
_LEAST_BALANCE, _LEAST_BALANCE_IF_TIMELY = 0.25, 0.03
# From onset to onset, the ventricles cannot beat again sooner unless they are racing already.
_REFRACTORY_MS = 260.0
# In usual intervals: how far a steady rhythm strays over two beats, and the least pause after an ectopic
# beat.
_CYCLES_SLACK, _PAUSE = 0.25, 0.9
# Only the most diseased hearts are slower, and then in every beat.
_WIDEST_MS = 230.0
# A QRS complex comes back to within 0.4 of its height, even onto a raised ST segment; a jump does not.
_MAX_REMAINDER = 0.75
# With this correlation it is a usual beat, on which an artefact has fallen.
_RECOGNISABLE = 0.8


def is_artefact(one: Traits, usual: Traits) -> bool:
    presence = one.presence(usual)
    return (
        min(presence) < _FULL_PRESENCE
        and _is_suspect(one, usual, presence)
        and one.likeness(usual)[0] < _RECOGNISABLE
    )


def _is_suspect(one: Traits, usual: Traits, presence: list[float]) -> bool:
    bounds, weakest = one.bounds, min(presence)
    shift_ms = TICK_MS * (bounds.onset - usual.bounds.onset)
    if min(bounds.interval_ms + shift_ms, bounds.pause_ms - shift_ms) < _REFRACTORY_MS:
        return True
    # From the beat before to the beat after: one cycle around an artefact, two around most ectopic beats.
    cycle_ms = usual.bounds.interval_ms
    cycles = (bounds.interval_ms + bounds.pause_ms) / cycle_ms if cycle_ms < np.inf else np.inf
    if abs(cycles - 2) < _CYCLES_SLACK and weakest >= _LEAST_PRESENCE:
        return False
    if bounds.width_ms > max(_WIDEST_MS, 1.5 * usual.bounds.width_ms):
        return True
    if bounds.unrest > MAX_UNREST or (bounds.whole and one.remainder > _MAX_REMAINDER):
        return True
    is_followed_by_pause = _PAUSE * cycle_ms <= bounds.pause_ms < np.inf
    if bounds.whole and cycles >= 1 + _CYCLES_SLACK and (is_followed_by_pause or one.count >= 2):
        return weakest < _LEAST_BALANCE_IF_TIMELY * max(presence)
    return weakest < max(_LEAST_BALANCE * max(presence), _LEAST_PRESENCE) or presence[0] < _LEAST_OVERALL
