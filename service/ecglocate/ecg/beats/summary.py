"""Counts a recording's rate, couplets, runs and hourly ectopic burden, as a Holter report gives them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ecglocate.ecg.beats.rhythm import Complex, Rhythm
from ecglocate.results import Hour, RhythmSummary, Run, Shape

_HOUR_MS = 3_600_000
# Even a ventricular escape rhythm beats 20 times a minute. A longer interval is a pause or lost signal: it
# ends a run, and is left out of the rate.
_LONGEST_INTERVAL_MS = 3000.0


def summarise_rhythm(rhythm: Rhythm, shapes: Sequence[Shape]) -> RhythmSummary:
    """Return the mean rate, the ectopic couplets and runs, and the beats in each hour.

    A couplet is exactly two ectopic beats in a row, and a run three or more, at any rate. `shapes` is the
    list that the answer shows, into which each run's `shape` points.
    """
    shape_by_onset = {shape.onset_ms: index for index, shape in enumerate(shapes)}
    shape_by_family = {
        one.family: shape_by_onset[one.onset_ms] for one in rhythm.complexes if one.onset_ms in shape_by_onset
    }
    sequences = list(_ectopic_sequences(rhythm.complexes))
    runs = [
        Run(
            start_ms=max(beats[0].onset_ms, rhythm.start_ms),
            beats=len(beats),
            rate_bpm=_mean_rate_bpm(beats) or 0.0,
            shape=shape_by_family.get(Counter(one.family for one in beats).most_common(1)[0][0]),
        )
        for beats in sequences
        if len(beats) >= 3
    ]
    return RhythmSummary(
        rate_bpm=_mean_rate_bpm(rhythm.complexes),
        couplets=sum(len(beats) == 2 for beats in sequences),
        runs=runs,
        hours=_count_by_hour(rhythm),
    )


def _ectopic_sequences(complexes: list[Complex]) -> Iterator[list[Complex]]:
    beats: list[Complex] = []
    for one in complexes:
        if beats and (one.kind != "ectopic" or one.onset_ms - beats[-1].onset_ms > _LONGEST_INTERVAL_MS):
            yield beats
            beats = []
        if one.kind == "ectopic":
            beats.append(one)
    if beats:
        yield beats


def _mean_rate_bpm(complexes: list[Complex]) -> float | None:
    intervals_ms = np.diff([one.onset_ms for one in complexes])
    if (is_cycle := intervals_ms <= _LONGEST_INTERVAL_MS).any():
        intervals_ms = intervals_ms[is_cycle]
    return round(60_000 / float(intervals_ms.mean()), 1) if intervals_ms.any() else None


def _count_by_hour(rhythm: Rhythm) -> list[Hour]:
    since_ms = np.array([one.onset_ms for one in rhythm.complexes]) - rhythm.start_ms
    count = max(math.ceil(max(rhythm.duration_ms, since_ms.max(initial=0)) / _HOUR_MS), 1)
    hours = (since_ms // _HOUR_MS).astype(np.int64).clip(0, count - 1)
    is_ectopic = np.array([one.kind == "ectopic" for one in rhythm.complexes], bool)
    beats, ectopic = (np.bincount(some, minlength=count).tolist() for some in (hours, hours[is_ectopic]))
    return [Hour(beats=total, ectopic=part) for total, part in zip(beats, ectopic, strict=True)]
