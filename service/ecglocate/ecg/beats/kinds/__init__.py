"""Normal, ectopic, paced or no beat at all, for a family at a time.

First the recording's conducted beats are found: as a rule its commonest shape. Another beat is ectopic if it
differs from them in shape, and is wider, slower or early too. So a bundle branch block, or an early atrial
beat, stays normal. With nothing to compare, a wide rhythm is judged by itself.

The measures are those of `traits`. Limits without a physiological reason beside them were set on real
recordings (docs/beats.md).
"""

import numpy as np

from ecglocate.ecg.beats.kinds.artefacts import MAX_UNREST, is_artefact
from ecglocate.ecg.beats.kinds.traits import Traits
from ecglocate.results import BeatKind

# A normal QRS complex is narrower than this. One from a fascicle or the septum may be too, but not by much.
_WIDE_MS = 110.0
_NARROW_MS, _NARROWEST_MS = 90.0, 80.0
# Most bundle branch blocks are narrower than the first, and nearly all than the second.
_WIDE_BLOCK_MS, _WIDEST_BLOCK_MS = 135.0, 185.0
# Rise times: conducted beats stay under the first unless a bundle is blocked, and most blocks under the
# others.
_NORMAL_RISE_MS, _BLOCK_RISE_MS, _SLOW_RISE_MS = 25.0, 30.0, 36.0
# The interval at 100 beats a minute.
_TACHYCARDIA_MS = 600.0
# A block starts through the healthy bundle, and so briskly; a ventricular beat starts in muscle. Real
# conducted beats had a briskness of 0.28 to 0.8, and ventricular ones mostly 0.15 to 0.5.
_BRISK, _SLUGGISH = 0.5, 0.28
# Of the conducted beats' interval. Breathing changes that by less.
_EARLY = 0.85
# From beat to beat, intervals change by less than this share in a steady rhythm, and by more in fibrillation.
_IRREGULAR = 0.04
# Correlations with the conducted beat. Ordinary variation stays over 0.95 and noise over 0.88; under 0.7, the
# ventricles were excited in another order.
_NOT_THE_SAME, _ALTERED, _DIFFERENT, _UNLIKE = 0.95, 0.88, 0.82, 0.7
# Steps of width, in ms over the conducted beats': a single beat's width is uncertain by the first.
_WIDER_MS, _CLEARLY_WIDER_MS, _FAR_WIDER_MS = 10.0, 20.0, 30.0
# Steps of rise time, as multiples of the conducted beats', which vary by less than the first.
_SLOWER, _CLEARLY_SLOWER, _FAR_SLOWER = 1.15, 1.3, 1.5
# Of the conducted beats' briskness. An aberrantly conducted beat starts as they do.
_SLOW_START = 0.65
# A complex that ends this share of its height from its start has a jump of the baseline in it.
_SHIFTED = 0.5
# Where the limb or the chest leads agree this well, the complex is the conducted one and the rest is
# artefact.
_UNCHANGED = 0.93
# With fewer leads, as in a printout's column, noise in one of them changes both shape and width.
_ENOUGH_LEADS = 5


def kinds_of(families: list[Traits], paced: list[bool]) -> list[BeatKind | None]:
    """None for an artefact."""
    whole = [one for one in families if one.bounds.whole]
    own = [one for one, is_paced in zip(families, paced, strict=True) if one.bounds.whole and not is_paced]
    kinds: list[BeatKind | None] = []
    for one, is_paced, conducted in zip(families, paced, _references(families, own), strict=True):
        if is_paced:
            kinds.append("paced")
            continue
        usual = conducted or max(_beside(one, whole), key=lambda other: other.count, default=one)
        if conducted is None:
            is_ectopic = one.bounds.width_ms >= _WIDE_MS or (one is usual and one.bounds.whole)
        else:
            is_ectopic = _is_ectopic(one, conducted)
        if (is_ectopic or one.bounds.whole) and one is not usual and is_artefact(one, usual):
            kinds.append(None)
        else:
            kinds.append("ectopic" if is_ectopic else "normal")
    # A scrap at the edge that says nothing of itself is taken for what all the others are.
    others = {kind for kind, one in zip(kinds, families, strict=True) if kind and one.bounds.whole}
    if len(others) == 1 and "normal" not in others:
        return [kind and next(iter(others)) for kind in kinds]
    return kinds


def _references(families: list[Traits], own: list[Traits]) -> list[Traits | None]:
    """The conducted beats to compare each family with; None where the heart's own rhythm is ventricular.

    In a printout without a rhythm strip only the beats of one column can be compared, so each column has its
    reference. The rhythm is one, though: it is ventricular only if three quarters of their beats say so.
    """
    columns = [tuple(_beside(one, own)) for one in families]
    leaders = {column: _leader(column) for column in set(columns) if column}
    counts = np.array([one.count for one in leaders.values()])
    if counts @ [_is_ventricular_rhythm(one) for one in leaders.values()] >= 0.75 * counts.sum():
        return [None] * len(families)
    return [leaders.get(column) for column in columns]


def _beside(one: Traits, others: list[Traits]) -> list[Traits]:
    """Those that show in some of the same leads."""
    return others if one.leads.all() else [other for other in others if (other.leads & one.leads).any()]


def _leader(families: tuple[Traits, ...]) -> Traits:
    """The commonest shape or, where ectopic beats outnumber them, the narrow beats or those not early."""
    total = sum(one.count for one in families)
    commonest = max(families, key=lambda one: (one.count, -one.bounds.width_ms))
    # One beat in a short strip, and up to three in a longer one: more than a stray artefact.
    enough = max(0.1 * min(total, 30), 1 if total < 8 else 2)
    rivals = [
        one
        for one in _beside(commonest, list(families))
        if one.count >= enough
        and (one.bounds.width_ms < _WIDE_MS or _EARLY * one.bounds.interval_ms > commonest.bounds.interval_ms)
        and _is_ectopic(commonest, one)
        and not is_artefact(one, commonest)
    ]
    return max(rivals, key=lambda one: one.count, default=commonest)


def _is_ectopic(one: Traits, conducted: Traits) -> bool:
    width_ms = one.bounds.width_ms
    if one is conducted or width_ms < _NARROWEST_MS or one.bounds.unrest > MAX_UNREST:
        return False
    leads = one.leads & conducted.leads
    is_wide, wider_ms = width_ms >= _WIDE_MS, width_ms - conducted.bounds.width_ms
    rise_ms = one.rise_ms(leads)
    slower = rise_ms / max(conducted.rise_ms(leads), 1e-6)
    is_early = one.bounds.interval_ms < _EARLY * conducted.bounds.interval_ms < np.inf
    if not one.bounds.whole:
        # Its shape cannot be compared. A conducted beat may end slowly, but no part outgrows the whole.
        is_larger = wider_ms > 0 or np.mean(one.ranges_mv[leads] > conducted.ranges_mv[leads]) >= 0.5
        return slower >= _CLEARLY_SLOWER and rise_ms >= _NORMAL_RISE_MS and bool(is_early or is_larger)

    correlation, agreement = one.likeness(conducted)
    # Noise lowers every correlation, as it does the conducted beats' own.
    correlation /= conducted.family.coherence
    # An artefact on a conducted beat can change its shape, but neither makes it early nor repeats itself.
    if is_early and correlation < _UNLIKE and conducted.irregularity < _IRREGULAR:
        return True
    if is_early and is_wide and wider_ms >= _FAR_WIDER_MS and one.count >= 2:
        return True
    is_on_time = not is_early and one.bounds.interval_ms < np.inf
    is_doubtful = leads.sum() < _ENOUGH_LEADS or one.remainder > _SHIFTED
    if agreement >= _UNCHANGED or (is_on_time and is_doubtful and correlation >= _UNLIKE):
        return False

    # The wider, slower and earlier it is, the less its shape has to differ.
    starts_slowly = wider_ms >= _WIDER_MS and one.briskness < _SLOW_START * conducted.briskness
    if width_ms >= _NARROW_MS and wider_ms >= _FAR_WIDER_MS and slower >= _FAR_SLOWER:
        return correlation < _NOT_THE_SAME
    if width_ms >= _NARROW_MS and wider_ms >= _CLEARLY_WIDER_MS and (slower >= _SLOWER or is_wide):
        return correlation < _ALTERED
    if is_early and starts_slowly:
        return correlation < _ALTERED
    if is_wide and (is_early or wider_ms >= _WIDER_MS):
        return correlation < _DIFFERENT
    # A beat from a fascicle, or from the blocked side, may be no wider than the conducted ones.
    is_broad = width_ms >= _NARROW_MS and (wider_ms >= _WIDER_MS or slower >= _CLEARLY_SLOWER)
    return correlation < _UNLIKE and (is_early or is_wide or (is_broad and not one.has_p_waves()))


def _is_ventricular_rhythm(one: Traits) -> bool:
    """With nothing narrower to compare: wide, without P waves, and unlike a bundle branch block."""
    width_ms, rise_ms = one.bounds.width_ms, one.rise_ms(one.leads)
    if one.bounds.interval_ms == one.bounds.pause_ms == np.inf:
        # A lone beat was cut out, or simulated without its T wave, in order to be located.
        is_wide, is_sluggish = width_ms >= _WIDE_MS, width_ms >= _NARROW_MS and one.briskness < _SLUGGISH
        # What looks like its P wave may be the last beat's T wave.
        return (is_wide and is_sluggish) or (
            (is_wide or is_sluggish or one.lacks_t_wave()) and not one.has_p_waves()
        )
    # Fibrillating atria leave no P waves either, but conduct irregularly, which takes five beats to show.
    if width_ms < _WIDE_MS or (one.count >= 5 and _IRREGULAR <= one.irregularity < np.inf):
        return False
    if one.has_p_waves():
        return False
    if rise_ms >= _SLOW_RISE_MS or width_ms >= _WIDEST_BLOCK_MS:
        return True
    # An early beat of the same shape came from the atria.
    if one.briskness >= _BRISK or (one.count >= 5 and one.has_early_beats):
        return False
    # At a resting rate a block is far commoner than a ventricular rhythm.
    is_fast = one.bounds.interval_ms <= _TACHYCARDIA_MS
    return rise_ms >= _BLOCK_RISE_MS or (
        is_fast and (width_ms >= _WIDE_BLOCK_MS or one.briskness < _SLUGGISH)
    )
