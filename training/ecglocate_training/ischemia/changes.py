"""Simulated ischemic changes, and adding one to the beats of a recording."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.questions.ischemia.features import LevelFeatures
from ecglocate.questions.ischemia.patterns import CLASSES
from ecglocate.questions.ischemia.st_levels import in_st_window, lead_matrix
from ecglocate.stored.atlas import ATLAS_FILE, MUSCLE_FILE, HeartMap, MuscleMask
from ecglocate.stored.dataset import Dataset, SplitName

# The guidelines' least ST elevation. Accuracy is stated for regions that shift some lead this far.
SOUGHT_SHIFT_MV = 0.1
DIFFUSE = CLASSES.index("subendocardial")
# The mean change from rest during a balloon occlusion, in mV in I, II and V1–V6, shortly after the J point:
# of 29, 7 and 28 patients of STAFF III (Martínez et al. 2017; PhysioNet; ODC-By 1.0), as the simuladorecg
# project publishes them. They guided the scenario's beds and electrodes. No network is trained on them.
PATIENT_MEANS_MV = {
    "LAD": np.array([0.068, -0.092, 0.049, 0.225, 0.329, 0.272, 0.098, -0.015]),
    "LCx": np.array([0.067, 0.225, -0.231, -0.305, -0.149, 0.177, 0.280, 0.260]),
    "RCA": np.array([-0.085, 0.152, 0.005, -0.186, -0.168, -0.079, -0.004, 0.032]),
}
_TWELVE_LEADS = lead_matrix(STANDARD_LEADS)


def peak_shifts_mv(shifts_mv: Floats | Floats32) -> Floats:
    """Returns the largest of the 12 leads' shifts, from the eight channels' (..., 8)."""
    return np.asarray(np.abs(shifts_mv @ _TWELVE_LEADS.T).max(axis=-1))


def load_heart(dataset: Dataset) -> HeartMap:
    """Reads a dataset's mean heart."""
    muscle = MuscleMask.from_bytes((dataset.directory / MUSCLE_FILE).read_bytes())
    return HeartMap((dataset.directory / ATLAS_FILE).read_bytes(), muscle)


@dataclass(frozen=True)
class Changes:
    """It holds one row a region: its centre and radius in cm, its class, its change and its ST shift.

    `ecgs_mv` is (regions, 8, times), and `times_ms` run from the stimulus.
    """

    truths: Floats
    classes: Integers
    ecgs_mv: Floats32
    shifts_mv: Floats
    times_ms: Floats

    @classmethod
    def load(cls, dataset: Dataset, split: SplitName, heart: HeartMap, most_runs: int | None = None) -> Self:
        """Reads a split. A ball, in a dataset with no beds, belongs to the usual artery of its centre."""
        runs, description = dataset.runs(split).head(most_runs), dataset.description
        columns, count = np.concatenate(runs.parameters), len(description.parameters)
        traits = dict(zip(dataset.manifest.traits, columns[:, count:].T, strict=True))
        if beds := dataset.manifest.settings.get("beds"):
            arteries = [beds[int(number)]["artery"] for number in traits["bed"]]
        else:
            arteries = [heart.site_at(centre_cm).territory for centre_cm in columns[:, :3]]
        classes = [
            DIFFUSE if share < 1 or artery is None else CLASSES.index(artery)
            for artery, share in zip(arteries, traits["wall_share"], strict=True)
        ]
        ecgs_mv = np.concatenate([run.ecgs_mv()[0].astype(np.float32) for run in runs.one_by_one()])
        times_ms = np.linspace(0, description.duration_ms, description.sample_count)
        shifts_mv = ecgs_mv[..., in_st_window(times_ms, LevelFeatures().simulated_j_point_ms)].mean(axis=2)
        return cls(columns[:, :count], np.array(classes), ecgs_mv, shifts_mv.astype(np.float64), times_ms)

    def sought(self, generator: np.random.Generator, count: int, *, diffuse: bool = False) -> Integers:
        """Draws occlusions, or diffuse cases, that shift some lead by 0.1 mV or more."""
        shows = peak_shifts_mv(self.shifts_mv) >= SOUGHT_SHIFT_MV
        return generator.permutation(np.flatnonzero(shows & ((self.classes == DIFFUSE) == diffuse)))[:count]


def drawn_courses(
    generator: np.random.Generator, shifts_mv: Floats, times_ms: Floats, stretches: Floats
) -> Floats32:
    """Gives each ST shift (count, 8) a course in time and a T wave of its own: (count, 8, times).

    Patients differ in these far more than the simulated cells do. A shift sets in anywhere from the middle of
    the QRS to well after it, slopes up or down, and ends in a T wave that is tall, flat or turned over.
    `times_ms` run from the QRS onset, and `stretches` are the factors on the T wave's times.
    """
    count, features = len(shifts_mv), LevelFeatures()

    def drawn(low: float, high: float) -> Floats32:
        return generator.uniform(low, high, (count, 1)).astype(np.float32)

    clock_ms, start_ms = times_ms.astype(np.float32), np.float32(features.early_t_start_ms)
    own_ms = np.minimum(clock_ms, start_ms) + np.maximum(clock_ms - start_ms, 0) / stretches[:, None].astype(
        "f4"
    )
    peak_ms, middle_ms, rise_ms = drawn(230, 320), drawn(35, 108), drawn(3, 20)
    plateaus = ndtr((clock_ms - middle_ms) / rise_ms) * ndtr((peak_ms + drawn(-40, 60) - own_ms) / 25)
    plateaus *= 1 + drawn(-0.3, 0.6) * (own_ms.clip(60, 260) - 120) / 100
    t_waves = np.exp(-0.5 * ((own_ms - peak_ms) / drawn(30, 60)) ** 2) * ndtr((clock_ms - 110) / 20)
    heights = np.where(drawn(0, 1) < 0.7, drawn(0, 2.5), drawn(-2, 0))
    sizes_mv = np.linalg.norm(shifts_mv, axis=1, keepdims=True) / 8**0.5
    t_waves_mv = heights * shifts_mv + drawn(0, 0.6) * sizes_mv * generator.standard_normal(shifts_mv.shape)
    directions_mv = np.stack([shifts_mv, t_waves_mv], axis=2).astype(np.float32)
    return np.asarray(directions_mv @ np.stack([plateaus, t_waves], axis=1), np.float32)


def with_change(recording: Recording, change_mv: Floats | Floats32, times_ms: Floats) -> Recording:
    """Adds a change (8, times) to each normal beat. It is over by the next beat, as repolarisation is."""
    clock_ms = (
        recording.start_ms + np.arange(recording.samples_mv.shape[1]) * 1000.0 / recording.sample_rate_hz
    )
    complexes, added_mv = find_rhythm(recording).complexes, np.zeros((8, len(clock_ms)))
    intervals_ms = np.diff([one.onset_ms for one in complexes])
    features, interval_ms = LevelFeatures(), np.median(intervals_ms) if len(intervals_ms) else np.nan
    stretch = min(float(features.t_wave_stretch(np.array(interval_ms))), 1.0)
    own_ms = times_ms - (1 - stretch) * np.maximum(times_ms - features.early_t_start_ms, 0)
    for one in complexes:
        if one.kind == "normal":
            added_mv += [np.interp(clock_ms - one.onset_ms, own_ms, lead, 0, 0) for lead in change_mv]
    return replace(recording, samples_mv=recording.samples_mv + lead_matrix(recording.leads) @ added_mv)
