"""Beats cut out of a strip, and their median."""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Rhythm
from ecglocate.ecg.recording import Recording

_BEFORE_ONSET_MS = 100.0
_AFTER_ONSET_MS = 330.0
# The next beat ends a window early, but no earlier than this.
_LEAST_AFTER_ONSET_MS = 220.0
_MAINS_HZ = (50.0, 60.0)


def without_spikes(recording: Recording, rhythm: Rhythm) -> Recording:
    """A copy in which pacing spikes are gaps."""
    samples_mv = recording.samples_mv.copy()
    for start_ms, end_ms in rhythm.spikes_ms:
        samples_mv[:, max(recording.index_at(start_ms), 0) : max(recording.index_at(end_ms) + 1, 0)] = np.nan
    return replace(recording, samples_mv=samples_mv)


def beat_window(recording: Recording, rhythm: Rhythm, onset_ms: float) -> Recording:
    next_ms = min((one.onset_ms for one in rhythm.complexes if one.onset_ms > onset_ms), default=np.inf)
    end_ms = onset_ms + float(np.clip(next_ms - onset_ms, _LEAST_AFTER_ONSET_MS, _AFTER_ONSET_MS))
    return without_spikes(recording.between(onset_ms - _BEFORE_ONSET_MS, end_ms), rhythm)


def median_beat(recording: Recording, rhythm: Rhythm, onsets_ms: list[float]) -> Recording:
    """On the clock of the first of the beats."""
    windows = [beat_window(recording, rhythm, onset_ms) for onset_ms in onsets_ms]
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
    for lead in stack.swapaxes(0, 1):
        # A clipped lead must keep its rail, by which the inversion knows it.
        held_count = max(np.sum(lead == extreme.reduce(lead, axis=None)) for extreme in (np.fmin, np.fmax))
        if held_count <= 3 * len(windows):
            _equalise(lead, recording.sample_rate_hz)
    median_mv = np.ma.median(np.ma.masked_invalid(stack), axis=0).filled(np.nan)
    return replace(recording, samples_mv=median_mv, start_ms=recording.time_at(first))


def _equalise(beats_mv: Floats, sample_rate_hz: float) -> None:
    """Gives one lead's (beats, samples) the same baseline, slope and hum, in place.

    Otherwise their median would hop from beat to beat. Only differences between beats are fitted, so the
    complex itself is not bent; the hum that is left is a pure tone, which the inversion removes.
    """
    seconds = np.arange(beats_mv.shape[1]) / sample_rate_hz
    turns = [2 * np.pi * mains_hz * seconds for mains_hz in _MAINS_HZ if sample_rate_hz > 2.2 * mains_hz]
    basis = np.array([np.ones_like(seconds), seconds, *map(np.sin, turns), *map(np.cos, turns)]).T
    fullest = beats_mv[np.isfinite(beats_mv).sum(axis=1).argmax()]
    weights = np.zeros((len(beats_mv), basis.shape[1]))
    for beat_weights, difference in zip(weights, beats_mv - fullest, strict=True):
        known = np.isfinite(difference)
        if known.mean() > 0.25:
            beat_weights[:] = np.linalg.lstsq(basis[known], difference[known])[0]
    beats_mv -= (weights - np.median(weights, axis=0)) @ basis.T
