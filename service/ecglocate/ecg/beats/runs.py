"""Adds to a ventricular run the beat that opens or closes it.

That beat often fuses with a conducted one, so it has a shape of its own, between the two. The classifier sees
one shape at a time, and does not know that its neighbours are ectopic.
"""

from collections import Counter
from dataclasses import replace

from ecglocate.ecg.beats.rhythm import Complex

# Beside two ectopic beats in a row, another is taken to be three times as likely as elsewhere.
_LEAST_PROBABILITY = 0.25
# A beat belongs to the run if it keeps the run's cycle to within this factor.
_SAME_CYCLE = 1.25


def complete_runs(complexes: list[Complex], ectopic_probabilities: list[float]) -> list[Complex]:
    """Return the complexes, with such beats called ectopic. Probabilities are by family."""
    counts = Counter(one.family for one in complexes)

    def continues_run(index: int, step: int) -> bool:
        if not 0 <= index + 2 * step < len(complexes):
            return False
        one, near, far = (complexes[index + distance * step] for distance in range(3))
        interval_ms, cycle_ms = abs(near.onset_ms - one.onset_ms), abs(far.onset_ms - near.onset_ms)
        keeps_cycle = cycle_ms / _SAME_CYCLE <= interval_ms <= cycle_ms * _SAME_CYCLE
        return near.kind == far.kind == "ectopic" and keeps_cycle

    return [
        replace(one, kind="ectopic")
        if (one.kind, counts[one.family]) == ("normal", 1)
        and ectopic_probabilities[one.family] >= _LEAST_PROBABILITY
        and (continues_run(index, 1) or continues_run(index, -1))
        else one
        for index, one in enumerate(complexes)
    ]
