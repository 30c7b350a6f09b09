"""Which beats of a strip to fit, and why.

Only an ectopic or a paced beat has one origin, so those come first. Of several shapes the commonest is taken:
it is the one most often treated, and its median has the least noise.
"""

from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass, field

from ecglocate.ecg.beats import Complex
from ecglocate.results import Notice, Shape

# More add little to a median.
MAX_MEDIAN_BEATS = 32
# A given time picks a complex from this far before or after it.
_REACH_MS = 150.0


@dataclass(frozen=True)
class Choice:
    complexes: list[Complex]
    reason: str
    warnings: list[Notice] = field(default_factory=list)


def complex_at(complexes: list[Complex], time_ms: float) -> Complex | None:
    def distance_ms(one: Complex) -> float:
        return max(one.onset_ms - time_ms, time_ms - one.onset_ms - one.width_ms, 0.0)

    following = bisect(complexes, time_ms, key=lambda one: one.onset_ms)
    near = complexes[max(following - 2, 0) : following + 1]
    return min((one for one in near if distance_ms(one) <= _REACH_MS), key=distance_ms, default=None)


def choose_at(complexes: list[Complex], onset_ms: float) -> Choice:
    """The caller's beat. Where none was found there, the caller's time is taken for its onset."""
    found = complex_at(complexes, onset_ms)
    if found is None:
        message = f"No beat was found near {onset_ms:g} ms; that time was taken for a QRS onset."
        return Choice(
            [Complex(onset_ms, 0.0, "ectopic", family=-1, whole=True)],
            "The time that onset_ms gives.",
            [Notice(code="no_beat_at_onset", message=message)],
        )
    return Choice([found], f"The {found.kind} beat that onset_ms picks.", _doubts([found], "The beat is"))


def choose(complexes: list[Complex]) -> Choice:
    """The commonest shape of ectopic beat; failing that of paced beat; failing that of normal beat."""
    families: dict[tuple[str, int], list[Complex]] = defaultdict(list)
    for one in complexes:
        families[one.kind, one.family].append(one)

    def rank(family: list[Complex]) -> tuple[bool, bool, bool, int, float]:
        kind, whole_count = family[0].kind, sum(one.whole for one in family)
        return kind != "normal", whole_count > 0, kind == "ectopic", whole_count, family[0].width_ms

    best, *others = sorted(families.values(), key=rank, reverse=True)
    kind = best[0].kind
    chosen = spread_out([one for one in best if one.whole] or best[:1], MAX_MEDIAN_BEATS)
    kind_count = sum(one.kind == kind for one in complexes)
    if kind_count == 1:
        reason = f"The only {kind} beat among {len(complexes)}."
    else:
        which = f"the median of {len(chosen)} that share the commonest shape"
        if len(chosen) == 1:
            which = "the widest, as no two whole ones share a shape"
        reason = f"{kind_count} of the {len(complexes)} beats are {kind}; this is {which}."
    warnings = _doubts(chosen, "No ectopic or paced beat was found, so the fitted beat is")
    if rivals := [
        family[0] for family in others if family[0].kind != "normal" and any(one.whole for one in family)
    ]:
        listed = ", ".join(f"{one.onset_ms:.0f} ms ({one.kind})" for one in rivals[:5])
        message = f"Beats of another shape start at {listed}. Give onset_ms to fit one of them."
        warnings.append(Notice(code="other_beat_shapes", message=message))
    return Choice(chosen, reason, warnings)


def shapes_of(complexes: list[Complex]) -> list[Shape]:
    """Each ectopic or paced shape, commonest first, with the onset of its most typical whole beat.

    A scrap at an edge or a gap that matches no whole beat has no known shape, and is listed only if no
    other is.
    """
    families: dict[int, list[Complex]] = defaultdict(list)
    for one in complexes:
        if one.kind != "normal":
            families[one.family].append(one)
    known = [family for family in families.values() if any(one.whole for one in family)]
    return [
        Shape(
            kind=family[0].kind,
            count=len(family),
            share=len(family) / len(complexes),
            onset_ms=max(family, key=lambda one: (one.whole, one.typicality)).onset_ms,
        )
        for family in sorted(
            known or families.values(), key=lambda family: (len(family), family[0].width_ms), reverse=True
        )
    ]


def spread_out(complexes: list[Complex], count: int) -> list[Complex]:
    """At most `count`, from first to last."""
    if len(complexes) <= count:
        return complexes
    return [complexes[index * (len(complexes) - 1) // (count - 1)] for index in range(count)]


def _doubts(chosen: list[Complex], subject: str) -> list[Notice]:
    warnings = []
    if chosen[0].kind == "normal":
        message = (
            f"{subject} a normal one. A normal beat starts in many places at once and has no single origin: "
            "the place given means nothing."
        )
        warnings.append(Notice(code="normal_beat", message=message))
    if not chosen[0].whole:
        message = "The beat runs into a gap or the recording's edge, so only a part of it was fitted."
        warnings.append(Notice(code="incomplete_beat", message=message))
    return warnings
