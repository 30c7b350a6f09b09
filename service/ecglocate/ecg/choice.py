"""Chooses which beats of a strip to fit, and says why.

Only an ectopic or a paced beat has one origin, so those come first. Of several shapes the commonest is taken:
it is the one most often treated, and its median has the least noise. A wide rhythm that may be
ventricular is located too, with a warning.
"""

from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from statistics import median

from ecglocate.ecg.beats import Complex
from ecglocate.errors import InputError
from ecglocate.results import Notice, Shape

# More add little to a median.
MAX_MEDIAN_BEATS = 32
# A given time picks a complex from this far before or after it.
_REACH_MS = 150.0
# The interval at 150 a minute. A wide rhythm this fast matters more than a stray ectopic beat within it.
_URGENT_INTERVAL_MS = 400.0
_RHYTHM_IN_DOUBT = Notice(
    code="rhythm_in_doubt",
    message="The rhythm has one wide shape throughout. It may be ventricular, or conducted with a bundle "
    "branch block, and an ECG often cannot tell. The place holds only if the rhythm is ventricular.",
)


@dataclass(frozen=True)
class Choice:
    """A choice holds the beats whose median is fitted, a sentence that says why, and any warnings."""

    complexes: list[Complex]
    reason: str
    warnings: list[Notice] = field(default_factory=list)


def complex_at(complexes: list[Complex], time_ms: float) -> Complex | None:
    """Returns the complex nearest to a time, or None if none is within 150 ms."""

    def distance_ms(one: Complex) -> float:
        return max(one.onset_ms - time_ms, time_ms - one.onset_ms - one.width_ms, 0.0)

    following = bisect(complexes, time_ms, key=lambda one: one.onset_ms)
    near = complexes[max(following - 2, 0) : following + 1]
    return min((one for one in near if distance_ms(one) <= _REACH_MS), key=distance_ms, default=None)


def choose_at(complexes: list[Complex], onset_ms: float, *, whole_shape: bool = False) -> Choice:
    """Takes the beat at the caller's time or, with `whole_shape`, all the beats that look like it."""
    found = complex_at(complexes, onset_ms)
    if found is None:
        nearest = min(complexes, key=lambda one: abs(one.onset_ms - onset_ms))
        raise InputError(
            "no_beat_at_onset",
            f"onset_ms: there is no beat within {_REACH_MS:g} ms of {onset_ms:g} ms; the nearest QRS starts "
            f"at {max(nearest.onset_ms, 0):.0f} ms",
        )
    alike = [
        one for one in complexes if (one.kind, one.family, one.whole) == (found.kind, found.family, True)
    ]
    if whole_shape and len(alike) > 1:
        chosen = spread_out(alike, MAX_MEDIAN_BEATS)
        reason = f"The median of {len(chosen)} {found.kind} beats of one shape."
        return Choice(chosen, reason, _doubts(chosen, "The beat is"))
    return Choice([found], f"The {found.kind} beat that onset_ms picks.", _doubts([found], "The beat is"))


def choose(complexes: list[Complex]) -> Choice:
    """Takes the commonest shape of ectopic beat; failing that of paced beat; failing that of normal beat."""
    families: dict[tuple[str, int], list[Complex]] = defaultdict(list)
    for one in complexes:
        families[one.kind, one.family].append(one)

    def rank(family: list[Complex]) -> tuple[bool, bool, bool, int, float]:
        kind, whole_count = family[0].kind, sum(one.whole for one in family)
        if kind == "normal" and family[0].in_doubt and _median_interval_ms(family) <= _URGENT_INTERVAL_MS:
            kind = "ectopic"
        return kind != "normal", whole_count > 0, kind == "ectopic", whole_count, family[0].width_ms

    best, *others = sorted(families.values(), key=rank, reverse=True)
    kind = best[0].kind
    chosen = spread_out([one for one in best if one.whole] or best[:1], MAX_MEDIAN_BEATS)
    kind_count = sum(one.kind == kind for one in complexes)
    if kind == "normal" and best[0].in_doubt:
        reason = f"The median of {len(chosen)} of the {len(best)} beats that share one wide shape."
    elif kind_count == 1:
        reason = f"The only {kind} beat among {len(complexes)}."
    else:
        which = f"the median of {len(chosen)} that share the commonest shape"
        if len(chosen) == 1:
            which = "the widest, as no two whole ones share a shape"
        reason = f"{kind_count} of the {len(complexes)} beats are {kind}; this is {which}."
    warnings = _doubts(chosen, "No ectopic or paced beat was found, so the fitted beat is")
    examples = (next((one for one in family if one.whole), None) for family in others)
    if rivals := [one for one in examples if one and one.kind != "normal"]:
        listed = ", ".join(f"{max(one.onset_ms, 0):.0f} ms ({one.kind})" for one in rivals[:5])
        message = f"Beats of another shape start at {listed}. Give onset_ms to fit one of them."
        warnings.append(Notice(code="other_beat_shapes", message=message))
    return Choice(chosen, reason, warnings)


def shape_families(complexes: list[Complex]) -> list[list[Complex]]:
    """Groups the ectopic and paced beats by shape, commonest first.

    A truncated beat that matches no whole one has no known shape, and is listed only if no other is.
    """
    families: dict[int, list[Complex]] = defaultdict(list)
    for one in complexes:
        if one.kind != "normal":
            families[one.family].append(one)
    known = [family for family in families.values() if any(one.whole for one in family)]
    return sorted(
        known or families.values(), key=lambda family: (len(family), family[0].width_ms), reverse=True
    )


def list_shapes(complexes: list[Complex]) -> list[Shape]:
    """Lists each ectopic or paced shape, commonest first, with the onset of its most typical whole beat."""
    return [
        Shape(
            kind=family[0].kind,
            count=len(family),
            share=len(family) / len(complexes),
            onset_ms=max(family, key=lambda one: (one.whole, one.typicality)).onset_ms,
        )
        for family in shape_families(complexes)
    ]


def spread_out(complexes: list[Complex], count: int) -> list[Complex]:
    """Returns at most `count` of the complexes, evenly from first to last."""
    if len(complexes) <= count:
        return complexes
    return [complexes[index * (len(complexes) - 1) // (count - 1)] for index in range(count)]


def _median_interval_ms(family: list[Complex]) -> float:
    return median([later.onset_ms - one.onset_ms for one, later in pairwise(family)] or [inf])


def _doubts(chosen: list[Complex], subject: str) -> list[Notice]:
    warnings = []
    if chosen[0].in_doubt:
        warnings.append(_RHYTHM_IN_DOUBT)
    elif chosen[0].kind == "normal":
        message = (
            f"{subject} a normal one. A normal beat starts in many places at once and has no single origin: "
            "the place given means nothing."
        )
        warnings.append(Notice(code="normal_beat", message=message))
    if not chosen[0].whole:
        message = "The beat runs into a gap or the recording's edge, so only a part of it was fitted."
        warnings.append(Notice(code="incomplete_beat", message=message))
    return warnings
