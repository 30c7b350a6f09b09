"""Puts the runs' ECGs on one clock and in one set of leads, and writes them as a dataset."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

from ecglocate import __version__
from ecglocate.arrays import Floats
from ecglocate.ecg.leads import LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.importing.parameters import ParameterTable
from ecglocate.inversion.usable_leads import MIN_SAMPLE_RATE_HZ, independent_count
from ecglocate.stored.card import BoxDomain, Description, Geometry
from ecglocate.stored.dataset import MANIFEST_FILE, SPLITS, Dataset, Manifest, Runs, SplitName
from ecglocate.stored.documents import write_atomically, write_document

# What a manifest names as its stepper.
IMPORTED = "imported"
FEWEST_RUNS, _HELD_OUT_SHARE, _FEWEST_HELD_OUT = 12, 0.1, 2
# Training slows with the samples, and the paper's models have about this many.
_USUAL_SAMPLES, _SAMPLES = 400, (16, 2000)
_LONGEST_MS = 2000.0
# Rounding to microvolts leaves far less than this share of the limb leads' range.
_EINTHOVEN_TOLERANCE = 0.005


@dataclass(frozen=True)
class Window:
    """The window is the part of each file that is kept.

    `start_ms` is the stimulus; None takes what the first file has.
    """

    start_ms: float = 0.0
    duration_ms: float | None = None
    sample_interval_ms: float | None = None

    def times_ms(self, first: Recording) -> Floats:
        """Returns the model's clock, from the stimulus."""
        duration_ms = first.duration_ms - self.start_ms if self.duration_ms is None else self.duration_ms
        own_ms = 1000 / first.sample_rate_hz
        interval_ms = self.sample_interval_ms
        if interval_ms is None:
            interval_ms = own_ms * max(math.ceil(duration_ms / own_ms / _USUAL_SAMPLES - 1e-6), 1)
        if not (
            self.start_ms >= 0
            and 0 < duration_ms <= _LONGEST_MS
            and 0 < interval_ms <= 1000 / MIN_SAMPLE_RATE_HZ
        ):
            raise InputError(
                "invalid_window",
                f"got {duration_ms:g} ms from {self.start_ms:g} ms, in steps of {interval_ms:g} ms; "
                "expected one beat of "
                f"at most {_LONGEST_MS:g} ms, in steps of at most {1000 / MIN_SAMPLE_RATE_HZ:g}. See "
                "--start-ms, "
                "--duration-ms and --sample-interval-ms",
            )
        if not _SAMPLES[0] <= (count := math.floor(duration_ms / interval_ms + 1e-6) + 1) <= _SAMPLES[1]:
            raise InputError(
                "invalid_window", f"got {count} samples a run, expected {_SAMPLES[0]} to {_SAMPLES[1]}"
            )
        return interval_ms * np.arange(count, dtype=np.float64)


def _resampled(name: str, recording: Recording, leads: tuple[str, ...], times_ms: Floats) -> Floats:
    if set(recording.leads) != set(leads):
        raise InputError(
            "runs_differ", f"{name} has the leads {list(recording.leads)}, and the first run {list(leads)}"
        )
    if recording.duration_ms < times_ms[-1] - 1e-6:
        raise InputError(
            "runs_differ",
            f"{name} ends at {recording.duration_ms:g} ms, expected at least {times_ms[-1]:g}. Give a "
            "shorter --duration-ms",
        )
    margin_ms = 4000 / recording.sample_rate_hz
    part = recording.between(
        recording.start_ms + times_ms[0] - margin_ms, recording.start_ms + times_ms[-1] + margin_ms
    )
    samples_mv = part.samples_mv[[part.leads.index(lead) for lead in leads]]
    if np.isnan(samples_mv).any() or not np.ptp(samples_mv, axis=1).any():
        raise InputError(
            "unusable_run", f"{name} has gaps or is flat: did that simulation fail? Take its row out"
        )
    own_ms = part.start_ms - recording.start_ms + np.arange(samples_mv.shape[1]) * 1000 / part.sample_rate_hz
    return np.asarray(CubicSpline(own_ms, samples_mv, axis=1)(times_ms))


def _stored_leads(leads: tuple[str, ...], ecgs_mv: Floats) -> tuple[list[int], Floats, list[str]]:
    """Returns which leads to store, the weights that give all from them, and any doubt about them."""
    everything = list(range(len(leads))), np.eye(len(leads))
    derived = [row for row, name in enumerate(leads) if name in LIMB_WEIGHTS and name not in ("I", "II")]
    if not derived or not {"I", "II"} <= set(leads):
        return *everything, []
    stored = [row for row in range(len(leads)) if row not in derived]
    weights = np.eye(len(leads))
    for row in derived:
        weights[row, [leads.index("I"), leads.index("II")]] = LIMB_WEIGHTS[leads[row]]
    weights = weights[:, stored]
    misfit_mv = np.abs(weights[derived] @ ecgs_mv[:, stored] - ecgs_mv[:, derived]).max()
    if misfit_mv <= _EINTHOVEN_TOLERANCE * np.ptp(ecgs_mv[:, derived]):
        return stored, weights, []
    doubt = "The limb leads break Einthoven's law, so the service will call such ECGs miswired."
    return *everything, [doubt]


def _splits(table: ParameterTable, seed: int) -> dict[SplitName, list[int]]:
    """Takes the table's splits, or else holds out a tenth at random for each of validation and test."""
    count = len(table.runs)
    if table.runs[0].split:
        splits = {
            split: [row for row, run in enumerate(table.runs) if run.split == split] for split in SPLITS
        }
    else:
        order = np.random.default_rng(seed).permutation(count).tolist()
        held = max(round(_HELD_OUT_SHARE * count), _FEWEST_HELD_OUT)
        splits = {"train": order[2 * held :], "validation": order[:held], "test": order[held : 2 * held]}
    if count < FEWEST_RUNS or min(map(len, splits.values())) < _FEWEST_HELD_OUT:
        raise InputError(
            "too_few_runs",
            f"{table.path}: got {count} runs, expected at least {FEWEST_RUNS}, with {_FEWEST_HELD_OUT} in "
            "each of "
            f"{', '.join(SPLITS)}. A good model takes a hundred or more",
        )
    return splits


def write_dataset(
    directory: Path,
    name: str,
    summary: str,
    table: ParameterTable,
    recordings: Iterable[Recording],
    window: Window,
    seed: int,
) -> list[str]:
    """Writes the dataset of the table's runs, whose recordings come in its order, and returns notes on it."""
    if (directory / MANIFEST_FILE).exists() and Dataset(directory).manifest.stepper != IMPORTED:
        raise InputError(
            "dataset_differs",
            f"{directory} holds a simulated dataset, which would be lost: give another --output",
        )
    splits, ecgs = _splits(table, seed), list[Floats]()
    for run, recording in zip(table.runs, recordings, strict=True):
        if not ecgs:
            first, times_ms = recording, window.times_ms(recording)
        if window.duration_ms is None and recording.duration_ms > 1.02 * first.duration_ms:
            raise InputError(
                "runs_differ",
                f"{run.file} lasts {recording.duration_ms:g} ms, and the first run {first.duration_ms:g}. "
                "Give --duration-ms",
            )
        ecgs.append(_resampled(run.file, recording, first.leads, window.start_ms + times_ms))
    ecgs_mv = np.array(ecgs)
    stored, weights, notes = _stored_leads(first.leads, ecgs_mv)
    description = Description(
        name=name,
        summary=summary,
        limits=[
            f"It learnt {len(splits['train'])} runs of another simulator, and its error bar holds for that "
            "simulator alone.",
            "The fit searches the whole box that the runs span, also where no run lay.",
        ],
        parameters=table.parameters,
        domain=BoxDomain(),
        geometry=Geometry(target="stimulus", electrodes=[]),
        leads=list(first.leads),
        minimum_leads=min(4, independent_count(first.leads)),
        sample_rate_hz=1000 / times_ms[1],
        duration_ms=times_ms[-1],
    )
    # Without its manifest, a folder that was left half written is no dataset.
    (directory / MANIFEST_FILE).unlink(missing_ok=True)
    for split, rows in splits.items():
        runs = Runs.joined([Runs.of_one(table.values[[row]], ecgs_mv[[row]][:, stored]) for row in rows])
        write_atomically(directory / f"{split}.npz", runs.to_bytes())
    manifest = Manifest(
        format_version=description.oldest_format,
        software=f"ecglocate {__version__}",
        stepper=IMPORTED,
        settings={
            "start_ms": window.start_ms,
            "files": {split: [table.runs[row].file for row in rows] for split, rows in splits.items()},
        },
        description=description,
        lead_weights=weights.tolist(),
    )
    write_document(directory / MANIFEST_FILE, manifest)
    counts = ", ".join(f"{len(rows)} {split}" for split, rows in splits.items())
    spans = "; ".join(f"{one.name} {one.lower:.4g} to {one.upper:.4g} {one.unit}" for one in table.parameters)
    return [
        *notes,
        f"{directory}: {counts}; {len(first.leads)} leads, {times_ms[-1]:g} ms at {1000 / times_ms[1]:g} "
        f"Hz; {spans}",
    ]
