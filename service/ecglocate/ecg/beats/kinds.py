"""Normal, ectopic, paced or no beat at all, for a family at a time.

A beat that is not paced is ectopic if it is wider than the recording's own conducted beats and of another
shape, so that a bundle branch block, or an early atrial beat, stays normal. The heart shows at every
electrode, so a wave that shows at only a few is an artefact. Thresholds without a physiological reason beside
them were set on real recordings (docs/beats.md).
"""

import numpy as np

from ecglocate.ecg.beats.traces import TICK_MS
from ecglocate.ecg.beats.traits import Traits
from ecglocate.results import BeatKind

# The usual limit of a normal QRS complex. A beat from the fascicles or the septum may be narrower, but not by much.
_WIDE_MS = 110.0
_NARROWEST_ECTOPIC_MS = 90.0
# The usual limit of a complete bundle branch block, and a width that blocks seldom reach.
_BLOCK_MS = 120.0
_WIDER_THAN_BLOCK_MS = 185.0
# Only muscle conducts so slowly.
_SLOW_RISE_MS = 36.0
# The interval at 100 beats a minute.
_TACHYCARDIA_MS = 600.0
# A block starts through the healthy bundle, and so briskly; a ventricular beat starts in muscle.
_BRISK, _SLUGGISH = 0.5, 0.28
# Of the conducted beats' interval. Breathing changes that by less.
_EARLY = 0.85
# From beat to beat, intervals change by less than this share in sinus rhythm, and by more in fibrillation.
_IRREGULAR = 0.05
# Presence is the strength at the weakest group of electrodes, as a share of a conducted beat's: over 0.35 in
# real ectopic beats, mostly under 0.1 in artefacts and T waves. From the first figure on, a wave is a beat.
_FULL_PRESENCE = 0.55
_DOUBTFUL_PRESENCE = 0.24
# Balance is the weakest group over the strongest: over 0.25 in real ectopic beats, but down to 0.05 in
# simulated ones. The least for a wave that leaves the rhythm alone, that is first or last, and that shifts it.
_DOUBTFUL_BALANCE, _UNTIMED_BALANCE, _TIMELY_BALANCE = 0.25, 0.1, 0.03
# From onset to onset, the ventricles cannot beat again sooner unless they are racing already.
_REFRACTORY_MS = 260.0
# Beside real ectopic beats the roughness was under 0.06 of the top speed; in a burst of muscle noise it is 0.2.
_MAX_UNREST = 0.12
# A QRS complex comes back to within 0.4 of its height, even onto a raised ST segment; a jump does not.
_MAX_REMAINDER = 0.75
# Where the limb or the chest leads agree this well, the complex is the conducted one and the rest is artefact.
_UNCHANGED = 0.93


def kinds_of(families: list[Traits], paced: list[bool]) -> list[BeatKind | None]:
    """None for an artefact."""
    whole = [one for one in families if one.bounds.whole]
    own = [one for one, is_paced in zip(families, paced, strict=True) if one.bounds.whole and not is_paced]
    references: dict[tuple[Traits, ...], Traits | None] = {}
    kinds: list[BeatKind | None] = []
    for one, is_paced in zip(families, paced, strict=True):
        if is_paced:
            kinds.append("paced")
            continue
        # In a printout without a rhythm strip, only the beats of one column can be compared.
        peers = tuple(_beside(one, own))
        if peers not in references:
            references[peers] = _conducted(peers)
        conducted = references[peers]
        usual = conducted or max(_beside(one, whole), key=lambda other: other.count, default=one)
        is_ectopic = _is_ectopic(one, conducted)
        if (is_ectopic or one.bounds.whole) and one is not usual and _is_artefact(one, usual):
            kinds.append(None)
        else:
            kinds.append("ectopic" if is_ectopic else "normal")
    # A scrap at the edge that says nothing of itself is taken for what all the others are.
    others = {kind for kind, one in zip(kinds, families, strict=True) if kind and one.bounds.whole}
    if len(others) == 1 and "normal" not in others:
        return [kind and next(iter(others)) for kind in kinds]
    return kinds


def _beside(one: Traits, others: list[Traits]) -> list[Traits]:
    return others if one.leads.all() else [other for other in others if (other.leads & one.leads).any()]


def _conducted(families: tuple[Traits, ...]) -> Traits | None:
    """The commonest shape or, where ectopic beats outnumber them, the narrow beats or those not early."""
    if not families:
        return None
    total = sum(one.count for one in families)
    commonest = max(families, key=lambda one: (one.count, -one.bounds.width_ms))
    rivals = [
        one
        for one in _beside(commonest, list(families))
        if one.count >= max(0.1 * min(total, 30), 1 if total < 8 else 2)
        and (one.bounds.width_ms < _WIDE_MS or _EARLY * one.bounds.interval_ms > commonest.bounds.interval_ms)
        and _is_ectopic(commonest, one)
        and not _is_artefact(one, commonest)
    ]
    chosen = max(rivals, key=lambda one: one.count, default=commonest)
    return None if _is_ventricular_rhythm(chosen) else chosen


def _is_ectopic(one: Traits, conducted: Traits | None) -> bool:
    width_ms = one.bounds.width_ms
    if conducted is None:
        return width_ms >= _WIDE_MS
    if one is conducted or width_ms < 80 or one.bounds.unrest > _MAX_UNREST:
        return False
    leads = one.leads & conducted.leads
    wider_ms = width_ms - conducted.bounds.width_ms
    rise_ms = one.rise_ms(leads)
    slower = rise_ms / max(conducted.rise_ms(leads), 1e-6)
    if not one.bounds.whole:
        # What shows of its shape cannot be compared.
        return slower >= 1.3 and rise_ms >= 25
    correlation, agreement = one.likeness(conducted)
    is_early = one.bounds.interval_ms < _EARLY * conducted.bounds.interval_ms < np.inf
    is_steady = conducted.count >= 3 and conducted.irregularity < _IRREGULAR
    # A beat from a fascicle, or from the blocked side, may be no wider than the conducted ones.
    if is_early and correlation < 0.7 and (is_steady or agreement < _UNCHANGED):
        return True
    if agreement >= _UNCHANGED:
        return False
    # An aberrantly conducted beat starts as briskly as the others.
    if is_early and wider_ms >= 10 and one.briskness < 0.65 * conducted.briskness and correlation < 0.88:
        return True
    if width_ms < _NARROWEST_ECTOPIC_MS or (wider_ms < 10 and slower < 1.25 and width_ms < _WIDE_MS):
        return False
    # The wider, slower and earlier it is, the less its shape has to differ.
    if wider_ms >= 30 and slower >= 1.5:
        return correlation < 0.95
    if wider_ms >= 20 and (slower >= 1.15 or width_ms >= _WIDE_MS):
        return correlation < 0.88
    return correlation < (0.82 if width_ms >= _WIDE_MS and (is_early or wider_ms >= 10) else 0.65)


def _is_artefact(one: Traits, usual: Traits) -> bool:
    """Or a T wave. The less its timing is a beat's, the more strongly it has to show at every electrode."""
    presence = one.presence(usual)
    weakest, bounds = min(presence), one.bounds
    if weakest >= _FULL_PRESENCE:
        return False
    shift_ms = TICK_MS * (bounds.onset - usual.bounds.onset)
    is_refractory = min(bounds.interval_ms + shift_ms, bounds.pause_ms - shift_ms) < _REFRACTORY_MS
    # Most ectopic beats take the place of a conducted one; an artefact leaves the rhythm as it was.
    cycles = (bounds.interval_ms + bounds.pause_ms) / usual.bounds.interval_ms
    if 1.75 < cycles < 2.25 and weakest >= _DOUBTFUL_PRESENCE and not is_refractory:
        return False
    if cycles < 1.25 or not bounds.whole:
        least = max(_DOUBTFUL_BALANCE * max(presence), _DOUBTFUL_PRESENCE)
    else:
        least = (_TIMELY_BALANCE if cycles < np.inf else _UNTIMED_BALANCE) * max(presence)
    is_jump = bounds.whole and one.remainder > _MAX_REMAINDER
    is_suspect = weakest < least or is_refractory or is_jump or bounds.unrest > _MAX_UNREST
    # An artefact may also fall on a beat, which then keeps most of its shape.
    return is_suspect and one.likeness(usual)[0] < 0.8


def _is_ventricular_rhythm(one: Traits) -> bool:
    """With nothing narrower to compare: wide, without P waves, and unlike a bundle branch block."""
    width_ms, rise_ms = one.bounds.width_ms, one.rise_ms(one.leads)
    if width_ms < _NARROWEST_ECTOPIC_MS or one.has_p_waves():
        return False
    if one.bounds.interval_ms == one.bounds.pause_ms == np.inf:
        # A lone beat was cut out, or simulated, in order to be located: it gets the benefit of the doubt.
        return width_ms >= _WIDE_MS or one.briskness < _SLUGGISH
    if width_ms < _WIDE_MS:
        return False
    if rise_ms >= _SLOW_RISE_MS or width_ms >= _WIDER_THAN_BLOCK_MS:
        return True
    # Fibrillating atria leave no P waves either, but conduct irregularly, which takes five beats to show.
    # An early beat of the same shape also came from the atria.
    if one.briskness >= _BRISK or (
        one.count >= 5 and (one.irregularity >= _IRREGULAR or one.has_early_beats)
    ):
        return False
    # At a resting rate a block is far commoner than a ventricular rhythm.
    is_fast = one.bounds.interval_ms <= _TACHYCARDIA_MS
    is_doubtful = width_ms < _BLOCK_MS + 15 and one.briskness >= _SLUGGISH
    return rise_ms >= 30 or (is_fast and not is_doubtful)
