"""Measures the ST levels that an answer reports, and how far beat-to-beat noise may have moved them.

A level is the mean from 10 to 40 ms after the J point, measured from the PR segment.
"""

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.posterior.beat import lead_unmixing

ST_WINDOW_MS = (10.0, 40.0)
# From the QRS onset. It is one cycle of 50 Hz long, so hum adds little to its mean.
PR_WINDOW_MS = (-26.0, -6.0)


def in_st_window(times_ms: Floats, j_point_ms: float) -> Booleans:
    """Returns which of the times lie in the ST window."""
    return (times_ms >= j_point_ms + ST_WINDOW_MS[0]) & (times_ms <= j_point_ms + ST_WINDOW_MS[1])


def lead_matrix(leads: tuple[str, ...]) -> Floats:
    """Returns the (leads, 8) weights that give these leads from I, II and V1–V6."""
    limbs = {name: [*weights, *[0] * 6] for name, weights in LIMB_WEIGHTS.items()}
    return np.array([limbs.get(name) or [name == channel for channel in CHANNELS] for name in leads], float)


def noise_covariance_mv2(beats: list[Recording], onsets_ms: list[float], width_ms: float) -> Floats:
    """Estimates the (8, 8) covariance of the error of these beats' median levels, from their scatter.

    Wander and motion can shift one lead's level by 0.1 mV in ten seconds, which is no evidence of anything.
    """

    def mean_mv(beat: Recording, start_ms: float, window_ms: tuple[float, float]) -> Floats:
        samples_mv = beat.between(start_ms + window_ms[0], start_ms + window_ms[1]).samples_mv
        present = np.isfinite(samples_mv)
        with np.errstate(invalid="ignore"):
            means: Floats = np.where(present, samples_mv, 0).sum(axis=1) / present.sum(axis=1)
        return means

    levels_mv = np.ma.masked_invalid(
        [
            mean_mv(beat, onset_ms + width_ms, ST_WINDOW_MS) - mean_mv(beat, onset_ms, PR_WINDOW_MS)
            for beat, onset_ms in zip(beats, onsets_ms, strict=True)
        ]
    )
    counts = levels_mv.count(axis=0)
    errors_mv = (levels_mv - levels_mv.mean(axis=0)).filled(0) / np.sqrt(np.maximum(counts * (counts - 1), 1))
    errors_mv = errors_mv @ lead_unmixing(beats[0].leads).T
    # Ten beats fix the correlations among eight channels loosely, so they count half.
    covariance: Floats = errors_mv.T @ errors_mv * (1 + np.eye(8)) / 2
    return covariance


def whitening_matrix(covariance_mv2: Floats, coverage: Floats) -> Floats:
    """Returns the (independent leads, 8) map from what the leads show to independent unit errors."""
    variances, axes = np.linalg.eigh(coverage @ covariance_mv2 @ coverage.T)
    shown = variances > 1e-9 * variances[-1]
    whitening: Floats = (axes[:, shown] / np.sqrt(variances[shown])).T @ coverage
    return whitening
