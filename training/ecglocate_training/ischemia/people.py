"""Lists the ECGs that carry simulated changes: PTB-XL's patients or, without them, textbook beats."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.ecg.recording import Recording
from ecglocate.stored.dataset import SPLITS, SplitName
from ecglocate_training.ischemia.ptb_xl import Group, Record, list_records, split_by_patient

WITHOUT_PTB_XL = (
    "No PTB-XL was given, so textbook beats stand for people without ischemia. Such a model calls many real "
    "ECGs ischemic that are not, above all with hypertrophy: give --ptb-xl FOLDER."
)
_TEXTBOOK_COUNTS = {"train": 24, "validation": 8, "test": 8}
_RATE_HZ, _LENGTH_MS = 250.0, 5000.0
# The P, Q, R, S and T waves in I, II and V1–V6, with their times from the QRS onset and their widths.
_WAVES_MV = np.array(
    [
        [0.07, 0.12, 0.03, 0.05, 0.05, 0.05, 0.05, 0.05],
        [-0.05, -0.05, 0.2, 0.4, 0.3, 0.0, -0.05, -0.08],
        [0.7, 1.1, -0.7, -0.7, 0.4, 1.3, 1.4, 1.1],
        [-0.1, -0.15, -0.4, -0.8, -0.8, -0.5, -0.3, -0.1],
        [0.2, 0.28, 0.02, 0.45, 0.5, 0.42, 0.33, 0.25],
    ]
)
_WAVE_TIMES_MS, _WAVE_WIDTHS_MS = np.array([-110, 16, 42, 66, 280]), np.array([20, 6, 9, 8, 45])
# The usual ST levels, and their spread among people.
_ST_MV, _ST_SPREAD_MV = np.array([0.01, 0.01, 0.04, 0.08, 0.06, 0.03, 0.01, 0.0]), 0.02
_NOISE_MV = 0.008


@dataclass(frozen=True)
class TextbookPerson:
    """This normal ECG is made of Gaussian waves, whose sizes and rate vary with its `number`."""

    number: int
    group: Group = "normal"
    is_young_man: bool = False

    def read(self) -> Recording:
        """Draws a strip of I, II and V1–V6."""
        generator, clock_ms = np.random.default_rng(self.number), np.arange(0, _LENGTH_MS, 1000 / _RATE_HZ)
        waves_mv = _WAVES_MV * generator.lognormal(0, 0.2, _WAVES_MV.shape)
        since_ms = clock_ms - np.arange(300, _LENGTH_MS - 450, generator.uniform(700, 1050))[:, None]
        waves = np.exp(-0.5 * ((since_ms[..., None] - _WAVE_TIMES_MS) / _WAVE_WIDTHS_MS) ** 2).sum(axis=0)
        segments = (ndtr((since_ms - 70) / 8) - ndtr((since_ms - 300) / 30)).sum(axis=0)
        samples_mv = (waves @ waves_mv).T + np.outer(generator.normal(_ST_MV, _ST_SPREAD_MV), segments)
        return Recording(_RATE_HZ, CHANNELS, generator.normal(samples_mv, _NOISE_MV))


Person = Record | TextbookPerson


def load_people(ptb_xl: Path | None) -> dict[SplitName, list[Person]]:
    """Lists each split's ECGs. No patient is in two splits."""
    if ptb_xl is not None:
        return {split: list(records) for split, records in split_by_patient(list_records(ptb_xl)).items()}
    return {
        split: [TextbookPerson(1000 * index + number) for number in range(_TEXTBOOK_COUNTS[split])]
        for index, split in enumerate(SPLITS)
    }
