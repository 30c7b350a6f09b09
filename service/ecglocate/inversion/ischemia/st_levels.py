"""A beat's ST levels, and how far they lie from what a healthy heart with the same QRS would have.

A level is the mean from 10 to 40 ms after the J point, measured from the PR segment. An ischemic shift is
whole by then, while a healthy heart's own shift is still small: it grows as the T wave begins.
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Booleans, Floats, Floats32
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.posterior.beat import INTERVAL_MS, Beat, unmixing_of
from ecglocate.stored.calibration import HealthySt

ST_WINDOW_MS = (10.0, 40.0)
# From the QRS onset: the PR segment, the QRS, and most of the T wave.
BEAT_TIMES_MS: Floats = np.arange(-80.0, 361.0, INTERVAL_MS)
# Of a simulated normal beat, from its stimulus.
SIMULATED_J_POINT_MS = 88.0
# From the QRS onset. It is one cycle of 50 Hz long, so hum adds little to its mean.
PR_WINDOW_MS = (-26.0, -6.0)


def in_st_window(times_ms: Floats, j_point_ms: float | Floats) -> Booleans:
    return (times_ms >= j_point_ms + ST_WINDOW_MS[0]) & (times_ms <= j_point_ms + ST_WINDOW_MS[1])


@dataclass(frozen=True)
class Levels:
    """In mV, of the eight channels. `waves_mv` is (8, 2): each one's lowest and highest value in the QRS."""

    st_mv: Floats
    waves_mv: Floats

    @classmethod
    def of(cls, beat: Beat, width_ms: float) -> "Levels":
        channels_mv = beat.channels_mv
        qrs_mv = channels_mv[:, (beat.times_ms >= 0) & (beat.times_ms <= width_ms)]
        waves_mv = np.column_stack([qrs_mv.min(axis=1), qrs_mv.max(axis=1)])
        return cls(channels_mv[:, in_st_window(beat.times_ms, width_ms)].mean(axis=1), waves_mv)

    def healthy_mv(self, healthy: HealthySt) -> Floats:
        """A deep S wave comes with a raised ST segment, and a tall R wave with a lowered one."""
        expected: Floats = np.array(healthy.mean_mv) + self.waves_mv @ healthy.wave_slopes
        return expected


def noise_covariance_mv2(beats: list[Recording], onsets_ms: list[float], width_ms: float) -> Floats:
    """(8, 8): how far the levels of these beats' median may be off, judged by how the beats scatter.

    Wander and motion can shift one lead's level by 0.1 mV in ten seconds, which is no evidence of anything.
    """

    def mean_mv(beat: Recording, start_ms: float, window_ms: tuple[float, float]) -> Floats:
        samples_mv = beat.between(start_ms + window_ms[0], start_ms + window_ms[1]).samples_mv
        means: Floats = np.ma.masked_invalid(samples_mv).mean(axis=1).filled(np.nan)
        return means

    levels_mv = np.ma.masked_invalid(
        [
            mean_mv(beat, onset_ms + width_ms, ST_WINDOW_MS) - mean_mv(beat, onset_ms, PR_WINDOW_MS)
            for beat, onset_ms in zip(beats, onsets_ms, strict=True)
        ]
    )
    counts = levels_mv.count(axis=0)
    errors_mv = (levels_mv - levels_mv.mean(axis=0)).filled(0) / np.sqrt(np.maximum(counts * (counts - 1), 1))
    errors_mv = errors_mv @ unmixing_of(beats[0].leads).T
    # Ten beats fix the correlations among eight channels loosely, so they count half.
    covariance: Floats = errors_mv.T @ errors_mv * (1 + np.eye(8)) / 2
    return covariance


def background_covariance_mv2(healthy: HealthySt, *, has_baseline: bool) -> Floats:
    """Of healthy levels about the expected ones, or about those of an earlier ECG of the same person."""
    spreads = np.array(healthy.spread_mv)
    between_people: Floats = np.array(healthy.correlations) * np.outer(spreads, spreads)
    if not has_baseline:
        return between_people
    return healthy.serial_share**2 * between_people + healthy.serial_noise_mv**2 * np.eye(8)


def st_input(shifts_mv: Floats, has_baseline: Booleans) -> Floats32:
    """(beats, 8) to the network's input (beats, 1, 10): the direction, the log of the size, and the flag."""
    sizes_mv = np.sqrt(np.square(shifts_mv).mean(axis=1, keepdims=True) + 1e-6)
    return np.column_stack([shifts_mv / sizes_mv, np.log(sizes_mv / 0.1), has_baseline])[:, None].astype("f4")
