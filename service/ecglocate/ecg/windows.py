"""Cuts beats out of a strip, and takes their median.

Beats of one shape are aligned by their onsets. Their median, sample by sample, sheds noise, and also a stray
artefact that would bend a mean. The samples are the recording's own, unfiltered, but a ventricular beat
loses the baseline wander that the normal beats around it show.
"""

from bisect import bisect_left, bisect_right
from dataclasses import replace

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.beats import Rhythm
from ecglocate.ecg.beats.traces.gaps import gaps_in
from ecglocate.ecg.leads import live_rows
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.wander import wander_mv

# Enough for the baseline before a complex, and for the widest complex with the start of its ST segment.
_BEFORE_ONSET_MS = 100.0
_AFTER_ONSET_MS = 330.0
# The next beat ends a window early, but no earlier than this.
_LEAST_AFTER_ONSET_MS = 220.0
# Read on both sides of a window, to tell a lead that was held flat from one that rests.
_CONTEXT_MS = 700.0
# A printout gives each lead its turn within this time.
_PRINTOUT_MS = 10_000.0
_MAINS_HZ = (50.0, 60.0)


def without_spikes(recording: Recording, rhythm: Rhythm) -> Recording:
    """Return a copy in which pacing spikes are gaps."""
    samples_mv = recording.samples_mv.copy()
    first = bisect_left(rhythm.spikes_ms, recording.time_at(-1), key=lambda spike: spike[1])
    stop = bisect_right(rhythm.spikes_ms, recording.time_at(samples_mv.shape[1]), key=lambda spike: spike[0])
    for start_ms, end_ms in rhythm.spikes_ms[first:stop]:
        samples_mv[:, max(recording.index_at(start_ms), 0) : max(recording.index_at(end_ms) + 1, 0)] = np.nan
    return replace(recording, samples_mv=samples_mv)


def beat_window(
    recording: Recording, rhythm: Rhythm, onset_ms: float, *, after_ms: float = _AFTER_ONSET_MS
) -> Recording:
    """Cut from 100 ms before the onset to `after_ms` after it. Spikes and stretches held flat are gaps."""
    following = bisect_right(rhythm.complexes, onset_ms, key=lambda one: one.onset_ms)
    next_ms = rhythm.complexes[following].onset_ms if following < len(rhythm.complexes) else np.inf
    start_ms = onset_ms - _BEFORE_ONSET_MS
    end_ms = onset_ms + min(max(next_ms - onset_ms, _LEAST_AFTER_ONSET_MS), after_ms)
    around = recording.between(start_ms - _CONTEXT_MS, end_ms + _CONTEXT_MS)
    gaps = gaps_in(around.samples_mv, around.sample_rate_hz)
    # A lead that is flat throughout stays so, and the inversion names it.
    if gaps.all(axis=1).any():
        gaps[_never_live(recording, around)] = False
    window = replace(around, samples_mv=np.where(gaps, np.nan, around.samples_mv)).between(start_ms, end_ms)
    window = without_spikes(window, rhythm)
    if following and rhythm.complexes[following - 1].kind != "normal":
        # A clipped lead must keep its rail, by which the inversion knows it.
        is_free = ~_is_clipped(window.samples_mv[None])
        window.samples_mv[is_free] -= wander_mv(recording, rhythm, window, onset_ms)[is_free]
    return window


def _is_clipped(beats_mv: Floats) -> Booleans:
    """Return the leads of (beats, leads, samples) that stay at their highest or lowest value."""
    held_counts = [
        (beats_mv == extreme.reduce(beats_mv, axis=(0, 2), keepdims=True)).sum(axis=(0, 2))
        for extreme in (np.fmin, np.fmax)
    ]
    return np.asarray(np.maximum(*held_counts) > 3 * len(beats_mv))


def _never_live(recording: Recording, around: Recording) -> Booleans:
    """Return the leads that are flat for longer than a printout, in which each has its turn."""
    wider = recording.between(around.start_ms - _PRINTOUT_MS, around.start_ms + _PRINTOUT_MS)
    return ~live_rows(wider.samples_mv)


def median_beat(
    recording: Recording, rhythm: Rhythm, onsets_ms: list[float], *, after_ms: float = _AFTER_ONSET_MS
) -> Recording:
    """Return the beats' median on the clock of the first. Each lead's is of the beats that it shows."""
    windows = [beat_window(recording, rhythm, onset_ms, after_ms=after_ms) for onset_ms in onsets_ms]
    per_ms = recording.sample_rate_hz / 1000
    starts = [
        recording.index_at(window.start_ms) - round((onset_ms - onsets_ms[0]) * per_ms)
        for window, onset_ms in zip(windows, onsets_ms, strict=True)
    ]
    first = min(starts)
    stop = max(start + window.samples_mv.shape[1] for start, window in zip(starts, windows, strict=True))
    stack = np.full((len(windows), len(recording.leads), stop - first), np.nan)
    for layer, start, window in zip(stack, starts, windows, strict=True):
        layer[:, start - first :][:, : window.samples_mv.shape[1]] = window.samples_mv
    is_free = ~_is_clipped(stack)
    stack[:, is_free] -= _unshared_mv(stack[:, is_free], recording.sample_rate_hz)
    return replace(windows[0], samples_mv=_median_of_known(stack), start_ms=recording.time_at(first))


def _median_of_known(values: Floats) -> Floats:
    """Returns the median along the first axis, without the gaps. NumPy's own is slow, and warns of them."""
    ordered, counts = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0, keepdims=True)
    middles = np.concatenate([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.asarray(np.take_along_axis(ordered, middles, axis=0).mean(axis=0))


def _unshared_mv(beats_mv: Floats, sample_rate_hz: float) -> Floats:
    """Returns the baseline, slope and hum by which each of (beats, leads, samples) differs from the rest.

    Left in, they would make the median hop from beat to beat. Only differences between beats are fitted, so
    the complex itself is not bent; the hum that is left is a pure tone, which the inversion removes.
    """
    seconds = np.arange(beats_mv.shape[2]) / sample_rate_hz
    turns = [2 * np.pi * mains_hz * seconds for mains_hz in _MAINS_HZ if sample_rate_hz > 2.2 * mains_hz]
    basis = np.array([np.ones_like(seconds), seconds, *map(np.sin, turns), *map(np.cos, turns)]).T
    counts, size = np.isfinite(beats_mv).sum(axis=2), basis.shape[1]
    differences = beats_mv - beats_mv[counts.argmax(axis=0), np.arange(beats_mv.shape[1])]
    known = np.isfinite(differences)
    known &= known.mean(axis=2, keepdims=True) > 0.25
    grams = known @ (basis[:, :, None] * basis[:, None]).reshape(len(basis), -1)
    # The ridge only keeps the equations of a beat with no samples solvable.
    grams = grams.reshape(*counts.shape, size, size) + 1e-12 * np.eye(size)
    weights = np.linalg.solve(grams, (np.where(known, differences, 0) @ basis)[..., None])[..., 0]
    weights[counts == 0] = np.nan
    return np.asarray((weights - _median_of_known(weights)) @ basis.T)
