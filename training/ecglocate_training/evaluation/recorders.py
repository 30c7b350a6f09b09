"""Degrades simulated ECGs as a real recorder would: noise, hum, wander, lost leads, another sample rate."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ecglocate.arrays import Floats
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.usable_leads import independent_count
from ecglocate.stored.card import Description

_MOST_PADDING_MS = 100.0


@dataclass(frozen=True)
class Recorder:
    """A recorder imposes one condition, such as a rate and a noise level, on a simulated ECG.

    `hum` and `wander` are amplitudes, as multiples of the ECG's RMS.
    """

    name: str
    sample_rate_hz: float | None = None
    noise_db: float | None = None
    lost_leads: int = 0
    hum: float = 0.0
    wander: float = 0.0

    def suits(self, card: Description) -> bool:
        """Return whether the model is sure to be left enough leads and samples."""
        spare_leads = independent_count(tuple(card.leads)) - card.minimum_leads
        return self.lost_leads <= spare_leads and (self.sample_rate_hz or np.inf) * card.duration_ms >= 15_000

    def record(self, card: Description, ecg_mv: Floats, generator: np.random.Generator) -> Recording:
        """Record a (leads, samples) ECG so, with a random gain of 0.5 to 2, onset and baselines."""
        rate_hz = self.sample_rate_hz or card.sample_rate_hz
        onset_ms, tail_ms = generator.uniform(0, _MOST_PADDING_MS, 2)
        times_ms = np.arange(0, onset_ms + card.duration_ms + tail_ms, 1000 / rate_hz)
        spline = CubicSpline(np.linspace(0, card.duration_ms, card.sample_count), ecg_mv, axis=1)
        samples = spline(np.clip(times_ms - onset_ms, 0, card.duration_ms))
        size_mv, column = np.sqrt(np.mean(ecg_mv**2)), (len(ecg_mv), 1)
        added = generator.standard_normal(column) + np.zeros_like(samples)
        if self.noise_db is not None:
            added += 10 ** (-self.noise_db / 20) * generator.standard_normal(samples.shape)
        mains_hz = generator.choice([50.0, 60.0]) + generator.uniform(-0.1, 0.1)
        for size, frequency_hz in ((self.hum, mains_hz), (self.wander, generator.uniform(0.15, 0.6))):
            added += size * np.sin(
                2e-3 * np.pi * frequency_hz * times_ms + generator.uniform(0, 2 * np.pi, column)
            )
        kept = generator.permutation(len(ecg_mv))[self.lost_leads :]
        gain = 2 ** generator.uniform(-1, 1)
        return Recording(
            rate_hz, tuple(card.leads[row] for row in kept), gain * (samples + size_mv * added)[kept]
        )


def exact(card: Description, ecg_mv: Floats) -> Recording:
    """Wrap a simulated ECG as a recording, unchanged."""
    return Recording(card.sample_rate_hz, tuple(card.leads), ecg_mv)


CLEAN = Recorder("no noise")
TYPICAL = Recorder("20 dB, 500 Hz, one lead lost", 500, 20, lost_leads=1)
RECORDERS = [
    CLEAN,
    Recorder("40 dB, 500 Hz", 500, 40),
    Recorder("20 dB, 500 Hz", 500, 20),
    Recorder("10 dB, 500 Hz", 500, 10),
    Recorder("20 dB, 100 Hz", 100, 20),
    Recorder("20 dB, 10 kHz", 10_000, 20),
    TYPICAL,
    Recorder("20 dB, 500 Hz, four leads lost", 500, 20, lost_leads=4),
    Recorder("20 dB, 500 Hz, hum and wander", 500, 20, hum=0.5, wander=2.0),
]
