"""Matches found beats with marked ones, and counts errors as AAMI EC57 does."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Complex
from ecglocate_training.beats.databases import Marks

MATCH_MS = 150.0


def pair_beats(times_ms: Floats, marks: Marks) -> list[int]:
    """Return the index of each found beat's mark, or -1. The nearest pairs come first; a mark pairs once."""
    paired = [-1] * len(times_ms)
    if not len(marks.times_ms):
        return paired
    after = np.searchsorted(marks.times_ms, times_ms)
    near = np.array([after - 1, after]).clip(0, len(marks.times_ms) - 1)
    distances_ms = np.abs(marks.times_ms[near] - times_ms).ravel()
    taken = set()
    for place in np.argsort(distances_ms)[: np.count_nonzero(distances_ms <= MATCH_MS)].tolist():
        beat, mark = place % len(times_ms), int(near.flat[place])
        if paired[beat] < 0 and mark not in taken:
            paired[beat] = mark
            taken.add(mark)
    return paired


def find_true_kinds(times_ms: Floats, marks: Marks) -> list[str]:
    """Return the marked kind at each time: `artefact` where there is no mark, `unknown` where unscored."""
    return [
        "unknown"
        if any(start_ms <= time_ms <= end_ms for start_ms, end_ms in marks.unscored_ms)
        else (marks.kinds[mark] if mark >= 0 else "artefact")
        for time_ms, mark in zip(times_ms.tolist(), pair_beats(times_ms, marks), strict=True)
    ]


def count_calls(complexes: Sequence[Complex], marks: Marks) -> Counter[tuple[str, str]]:
    """Count the beats by (true kind, called kind). A marked beat that was not found is called `missed`.

    A found beat stands at its QRS onset, which is what a caller of the service is given.
    """
    truths = find_true_kinds(np.array([one.onset_ms for one in complexes]), marks)
    counts = Counter[tuple[str, str]](zip(truths, (one.kind for one in complexes), strict=True))
    missed = Counter(marks.kinds) - Counter(truths)
    return Counter[tuple[str, str]]({**counts, **{(kind, "missed"): count for kind, count in missed.items()}})


def score_ventricular(counts: Counter[tuple[str, str]]) -> tuple[int, int, int]:
    """Return the ventricular beats that were called ectopic, those that were not, and the false calls."""
    found = counts["ectopic", "ectopic"]
    marked = sum(count for (truth, _), count in counts.items() if truth == "ectopic")
    return found, marked - found, sum(counts[truth, "ectopic"] for truth in ("normal", "paced", "artefact"))
