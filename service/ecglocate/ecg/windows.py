"""Beats cut out of a strip, and their median."""

import warnings
from dataclasses import replace

import numpy as np

from ecglocate.ecg.beats import Rhythm
from ecglocate.ecg.recording import Recording

BEFORE_ONSET_MS = 100.0
AFTER_ONSET_MS = 330.0


def without_spikes(recording: Recording, rhythm: Rhythm) -> Recording:
    """Pacing spikes become gaps."""
    samples_mv = recording.samples_mv.copy()
    for start_ms, end_ms in rhythm.spikes_ms:
        samples_mv[:, max(recording.index_at(start_ms), 0) : max(recording.index_at(end_ms) + 1, 0)] = np.nan
    return replace(recording, samples_mv=samples_mv)


def beat_window(recording: Recording, rhythm: Rhythm, onset_ms: float) -> Recording:
    return without_spikes(recording.between(onset_ms - BEFORE_ONSET_MS, onset_ms + AFTER_ONSET_MS), rhythm)


def median_beat(recording: Recording, rhythm: Rhythm, onsets_ms: list[float]) -> Recording:
    """On the clock of the first of the beats."""
    windows = [beat_window(recording, rhythm, onset_ms) for onset_ms in onsets_ms]
    length = min(window.samples_mv.shape[1] for window in windows)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        median = np.nanmedian([window.samples_mv[:, :length] for window in windows], axis=0)
    return replace(windows[0], samples_mv=median)
