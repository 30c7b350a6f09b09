"""This module turns a population's simulations into the recordings that users send, each with its truth."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.signal

from ecglocate.arrays import Floats, Floats32
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.posterior.beat import INTERVAL_MS
from ecglocate.stored.dataset import Dataset, SplitName
from ecglocate_training.posterior.augmentation import CLOCK_MS, Augmenter
from ecglocate_training.posterior.batches import beats_by_body, model_times_ms

_NOISE_MV = 0.01
_BEATS_A_TACHYCARDIA = 12


@dataclass(frozen=True)
class Recorder:
    """A recorder makes a recording of a simulated beat.

    `augments` adds what training adds: uneven speed, blur, a T wave, and misplaced leads of uneven gain.
    With `cycle_ms`, the recording is a tachycardia; else it holds one beat.
    """

    name: str
    augments: bool = True
    sample_rate_hz: float = 1000 / INTERVAL_MS
    leads: tuple[str, ...] = STANDARD_LEADS
    cycle_ms: float = 0.0

    def recording(self, leads_mv: Floats, generator: np.random.Generator) -> Recording:
        """Records the 12 leads, which are given on CLOCK_MS."""
        if self.cycle_ms:
            leads_mv = np.tile(leads_mv[:, : round(self.cycle_ms / INTERVAL_MS)], _BEATS_A_TACHYCARDIA)
        rows = [STANDARD_LEADS.index(name) for name in self.leads]
        rates = round(self.sample_rate_hz), round(1000 / INTERVAL_MS)
        samples_mv = scipy.signal.resample_poly(leads_mv[rows], *rates, axis=1, padtype="edge")
        return Recording(
            self.sample_rate_hz, self.leads, samples_mv + generator.normal(0, _NOISE_MV, samples_mv.shape)
        )


AS_SIMULATED, AUGMENTED = Recorder("as simulated, with 10 µV of noise", augments=False), Recorder("augmented")
RECORDERS = [
    AUGMENTED,
    Recorder("augmented, at 100 Hz", sample_rate_hz=100.0),
    Recorder("augmented, in I, II, V2 and V5 alone", leads=("I", "II", "V2", "V5")),
    Recorder("augmented, 180 a minute", cycle_ms=332),
    Recorder("augmented, 250 a minute", cycle_ms=240),
]


@dataclass(frozen=True)
class Case:
    """A case is a recording with its true origin, in cm."""

    truth: Floats
    recording: Recording


def _on_clock(dataset: Dataset, ecg_mv: Floats32) -> Floats:
    return np.array([np.interp(CLOCK_MS, model_times_ms(dataset), lead) for lead in ecg_mv])


def cases_by_body(dataset: Dataset, split: SplitName, recorder: Recorder, seed: int) -> Iterator[list[Case]]:
    """Yields each body's beats through one recorder."""
    generator, augmenter = np.random.default_rng(seed), None
    if recorder.augments:
        augmenter = Augmenter(model_times_ms(dataset), seed, recorder.cycle_ms, len(dataset.runs(split)))
    for truths, ecgs_mv in zip(*beats_by_body(dataset, split), strict=True):
        if augmenter:
            beats_mv = list(augmenter.recorded(ecgs_mv, generator, len(ecgs_mv))[0])
        else:
            beats_mv = [_on_clock(dataset, each) for each in ecgs_mv]
        yield [
            Case(truth, recorder.recording(dataset.lead_weights @ beat_mv, generator))
            for truth, beat_mv in zip(truths, beats_mv, strict=True)
        ]


def draw_cases(dataset: Dataset, split: SplitName, recorder: Recorder, seed: int, most: int) -> list[Case]:
    """Takes cases from all bodies alike. A body's last beats come first, as its first ones crowd."""
    bodies = list(cases_by_body(dataset, split, recorder, seed))
    turns = range(1, 1 + max(map(len, bodies)))
    return [body[-turn] for turn in turns for body in bodies if turn <= len(body)][:most]
