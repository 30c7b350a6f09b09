"""Measures how much real ectopic and paced beats look like a population's. No origin is needed.

FOLDER holds WFDB records and a labels.csv with the columns file, ectopic and paced.
"""

import argparse
from pathlib import Path

import numpy as np
import scipy.stats

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.ecg.choice import choose
from ecglocate.ecg.windows import median_beat
from ecglocate.inversion.posterior.beat import beat_at, qrs_input, smoothed
from ecglocate.stored.dataset import Dataset
from ecglocate_training.posterior.augmentation import Augmenter
from ecglocate_training.posterior.batches import INPUT_TIMES_MS
from records import labelled, read_record


def real_beats(folder):
    for row in labelled(folder):
        if "yes" in (row["ectopic"], row["paced"]):
            recording = read_record(folder, row["file"])
            rhythm = find_rhythm(recording)
            chosen = choose(rhythm.complexes).complexes
            if chosen[0].kind != "normal" and chosen[0].whole:
                median = median_beat(recording, rhythm, [one.onset_ms for one in chosen])
                yield beat_at(median, chosen[0].onset_ms, chosen[0].width_ms).channels_mv


def features(beats_mv):
    shapes = qrs_input(beats_mv, INPUT_TIMES_MS)
    slopes = np.square(np.diff(shapes, axis=1)).sum(axis=2)
    shares = slopes.cumsum(axis=1) / slopes.sum(axis=1, keepdims=True)
    qrs = shapes[:, INPUT_TIMES_MS < 55]
    sizes = np.sqrt(np.square(qrs).mean(axis=1))
    singular = np.linalg.svd(qrs, compute_uv=False)
    found = {
        "90% of the slopes (ms)": 6 * ((shares > 0.05) & (shares < 0.95)).sum(axis=1),
        "sharpness": np.sqrt(np.square(np.diff(shapes, 2, axis=1)).sum(axis=(1, 2)) / slopes.sum(axis=1)),
        "one-sidedness": np.abs(qrs.sum(axis=1)).sum(axis=1) / np.abs(qrs).sum(axis=(1, 2)),
        "second component": singular[:, 1] / singular[:, 0],
        "third component": singular[:, 2] / singular[:, 0],
        "ST level": np.linalg.norm(shapes[:, -1], axis=1),
        "peak (mV)": np.abs(smoothed(beats_mv)).max(axis=(1, 2)),
    }
    return found | {f"size of {name}": size for name, size in zip(CHANNELS, sizes.T, strict=True)}


def separability(real, simulated):
    """The area under the ROC curve of a ridge classifier, over five folds."""
    rows, is_real = np.concatenate([real, simulated]), np.arange(len(real) + len(simulated)) < len(real)
    rows = np.column_stack([scipy.stats.zscore(rows), np.ones(len(rows))])
    weights, scores, folds = np.where(is_real, 1 / len(real), 1 / len(simulated)), 0.0 * is_real, 5
    for fold in range(folds):
        held = np.arange(len(rows)) % folds == fold
        weighted = rows[~held].T * weights[~held]
        gram = weighted @ rows[~held] + 0.1 * np.eye(rows.shape[1])
        scores[held] = rows[held] @ np.linalg.solve(gram, weighted @ (2.0 * is_real[~held] - 1))
    return (scores[is_real, None] > scores[~is_real]).mean()


def main(dataset, folder):
    runs, description = dataset.runs("train"), dataset.description
    ecgs = runs.head(100).ecgs_mv().astype(np.float32).reshape(-1, 8, description.sample_count)
    columns = runs.head(100).parameters.reshape(len(ecgs), -1)
    times_ms = np.linspace(0, description.duration_ms, description.sample_count)
    simulated = Augmenter(times_ms, 0, cycle_ms=0)(ecgs, np.random.default_rng(0))
    real = np.array(list(real_beats(folder)))
    units = [
        qrs_input(beats, INPUT_TIMES_MS).reshape(len(beats), -1) / (8 * len(INPUT_TIMES_MS)) ** 0.5
        for beats in (real, simulated)
    ]
    cosines = units[0] @ units[1].T
    print(f"{len(real)} real beats, {len(simulated)} simulated; percentiles 10, 50 and 90")
    print("cosine to the nearest simulation", np.percentile(cosines.max(axis=1), [10, 50, 90]).round(3))
    # Real origins are not spread evenly, so each real beat is compared with simulations of its own pattern.
    signs = [
        np.sign(qrs_input(beats, INPUT_TIMES_MS)[:, 10:32, [1, 2]].sum(axis=1)) for beats in (real, simulated)
    ]
    generator = np.random.default_rng(0)
    alike = np.concatenate(
        [generator.choice(np.flatnonzero((signs[1] == one).all(1)), 30) for one in signs[0]]
    )
    ours, theirs = features(simulated[alike]), features(real)
    for name in ours:
        real_text, own_text = (np.percentile(each[name], [10, 50, 90]).round(2) for each in (theirs, ours))
        print(f"{name:24} real {real_text!s:20} simulated {own_text}")
    # The network does not see a beat's size.
    tables = [np.column_stack([each[name] for name in each if "mV" not in name]) for each in (theirs, ours)]
    print(f"a classifier tells them apart with an AUC of {separability(*tables):.2f}")
    traits = scipy.stats.zscore(
        columns[:, len(description.parameters) :] + 1e-9 * generator.random((len(ecgs), 1))
    )
    nearest = traits[np.argsort(-cosines, axis=1)[:, :5]].mean(axis=(0, 1))
    print("traits of the nearest, in standard deviations from the population's mean:")
    print(
        {
            name: round(shift, 2)
            for name, shift in zip(dataset.manifest.traits, nearest.tolist(), strict=True)
            if abs(shift) > 0.15
        }
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset", type=Path, metavar="DATASET", help="a folder with a training split")
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    arguments = parser.parse_args()
    if not (arguments.dataset / "train.npz").is_file():
        parser.exit(1, f"{arguments.dataset} has no training split. Make it with: ecglocate simulate\n")
    main(Dataset(arguments.dataset), arguments.folder)
