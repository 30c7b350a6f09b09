"""A population's simulations as the recordings that users send, each with its truth."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.signal
from scipy.special import ndtr

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.inversion.ischemia.region import SOUGHT_SHIFT_MV
from ecglocate.inversion.posterior.beat import INTERVAL_MS
from ecglocate.stored.dataset import Dataset, SplitName
from ecglocate_training.posterior.batches import (
    beats_by_body,
    healthy_shifts_mv,
    healthy_st,
    model_times_ms,
    peak_shifts_mv,
    st_shifts_mv,
)
from ecglocate_training.posterior.imperfect_beats import CLOCK_MS, Spoiler

_NOISE_MV = 0.01
# A textbook normal QRS to carry a simulated ST shift: its three waves in I, II and V1–V6, and their times.
_WAVES_MV = np.array(
    [
        [-0.05, -0.05, 0.2, 0.4, 0.3, 0.0, -0.05, -0.08],
        [0.7, 1.1, -0.7, -0.7, 0.4, 1.3, 1.4, 1.1],
        [-0.1, -0.15, -0.4, -0.8, -0.8, -0.5, -0.3, -0.1],
    ]
)
_WAVE_TIMES_MS, _WAVE_WIDTHS_MS = np.array([[16], [42], [66]]), np.array([[6], [9], [8]])


@dataclass(frozen=True)
class Recorder:
    """`spoils` adds what training adds: uneven speed, blur, a T wave, and misplaced leads of uneven gain."""

    name: str
    spoils: bool = True
    sample_rate_hz: float = 1000 / INTERVAL_MS
    leads: tuple[str, ...] = STANDARD_LEADS

    def recording(self, leads_mv: Floats, generator: np.random.Generator) -> Recording:
        """Of the 12 leads on CLOCK_MS."""
        rows = [STANDARD_LEADS.index(name) for name in self.leads]
        rates = round(self.sample_rate_hz), round(1000 / INTERVAL_MS)
        samples_mv = scipy.signal.resample_poly(leads_mv[rows], *rates, axis=1, padtype="edge")
        return Recording(
            self.sample_rate_hz, self.leads, samples_mv + generator.normal(0, _NOISE_MV, samples_mv.shape)
        )


AS_SIMULATED, SPOILED = Recorder("as simulated, with 10 µV of noise", spoils=False), Recorder("spoiled")
RECORDERS = [
    SPOILED,
    Recorder("spoiled, at 100 Hz", sample_rate_hz=100.0),
    Recorder("spoiled, in I, II, V2 and V5 alone", leads=("I", "II", "V2", "V5")),
]


@dataclass(frozen=True)
class Case:
    truth: Floats
    recording: Recording


def _on_clock(dataset: Dataset, ecg_mv: Floats) -> Floats:
    return np.array([np.interp(CLOCK_MS, model_times_ms(dataset), lead) for lead in ecg_mv])


def _healthy_beat_mv(generator: np.random.Generator) -> Floats:
    healthy = healthy_st()
    qrs_mv = _WAVES_MV.T @ np.exp(-0.5 * ((CLOCK_MS - _WAVE_TIMES_MS) / _WAVE_WIDTHS_MS) ** 2)
    levels_mv = (
        healthy.mean_mv + np.column_stack([qrs_mv.min(axis=1), qrs_mv.max(axis=1)]) @ healthy.wave_slopes
    )
    levels_mv += healthy_shifts_mv(healthy, generator, 1, has_baseline=False)[0]
    beat_mv: Floats = qrs_mv + levels_mv[:, None] * ndtr((CLOCK_MS - 66) / 8)
    return beat_mv


def bodies_of(dataset: Dataset, split: SplitName, recorder: Recorder, seed: int) -> Iterator[list[Case]]:
    """Each body's beats through one recorder. Of ischemic regions, those that shift a lead by 0.1 mV."""
    generator, spoiler = np.random.default_rng(seed), Spoiler(model_times_ms(dataset), seed)
    for truths, ecgs_mv in zip(*beats_by_body(dataset, split), strict=True):
        if dataset.description.geometry.target == "ischemia":
            shows = peak_shifts_mv(dataset, st_shifts_mv(dataset, ecgs_mv)) >= SOUGHT_SHIFT_MV
            truths = truths[shows]
            beats_mv = [_healthy_beat_mv(generator) + _on_clock(dataset, each) for each in ecgs_mv[shows]]
        elif recorder.spoils:
            beats_mv = list(spoiler.recorded(ecgs_mv, generator, len(ecgs_mv))[0])
        else:
            beats_mv = [_on_clock(dataset, each) for each in ecgs_mv]
        yield [
            Case(truth, recorder.recording(dataset.lead_weights @ beat_mv, generator))
            for truth, beat_mv in zip(truths, beats_mv, strict=True)
        ]


def cases_of(dataset: Dataset, split: SplitName, recorder: Recorder, seed: int, most: int) -> list[Case]:
    """From all bodies alike. A body's last beats come first: they lie anywhere, and its first ones crowd."""
    bodies = list(bodies_of(dataset, split, recorder, seed))
    turns = range(1, 1 + max(map(len, bodies)))
    return [body[-turn] for turn in turns for body in bodies if turn <= len(body)][:most]
