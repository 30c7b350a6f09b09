"""Marks a rhythm that may be a ventricular tachycardia or a bundle branch block.

With one wide, regular shape throughout there is no conducted beat to compare with, and an ECG often cannot
tell the two apart. Such a rhythm is in doubt if it is fast, or if the classifier does not rule out that it is
ventricular.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from ecglocate.ecg.beats.rhythm import Complex

# Three beats make a rhythm, and a shape fills it if it has this share of the whole beats.
_LEAST_BEATS, _THROUGHOUT = 3, 0.75
# The usual definition of a wide complex tachycardia: 120 ms, at over 100 beats a minute.
_WIDE_MS, _TACHYCARDIA_MS = 120.0, 600.0
# Even a tachycardia from a fascicle is no narrower than this.
_NARROW_MS = 100.0
# From beat to beat, intervals change by less than this share in a tachycardia, and by more in fibrillation.
_REGULAR = 0.08
# Missing a ventricular rhythm costs more than a place that comes with a warning.
_LEAST_PROBABILITY = 0.1


def mark_doubtful_rhythm(complexes: list[Complex], ectopic_probabilities: list[float]) -> list[Complex]:
    """Return the complexes, with `in_doubt` set on those of such a rhythm. Probabilities are by family."""
    whole = [one for one in complexes if one.whole]
    if len(whole) < _LEAST_BEATS:
        return complexes
    # One odd beat among ten is no proof of what the conducted ones look like.
    if sum(one.kind != "ectopic" for one in whole) <= (len(whole) >= 10):
        return [replace(one, in_doubt=one.kind == "ectopic") for one in complexes]
    family, count = Counter(one.family for one in whole).most_common(1)[0]
    beats = [one for one in whole if one.family == family]
    if beats[0].kind != "normal" or count < max(_THROUGHOUT * len(whole), _LEAST_BEATS):
        return complexes
    intervals_ms = np.diff([one.onset_ms for one in beats])
    cycle_ms = np.median(intervals_ms)
    is_regular = np.median(np.abs(np.diff(intervals_ms))) < _REGULAR * cycle_ms
    is_fast_and_wide = cycle_ms < _TACHYCARDIA_MS and beats[0].width_ms >= _WIDE_MS
    is_suspect = ectopic_probabilities[family] >= _LEAST_PROBABILITY and beats[0].width_ms >= _NARROW_MS
    if is_regular and (is_fast_and_wide or is_suspect):
        return [replace(one, in_doubt=one.family == family) for one in complexes]
    return complexes
