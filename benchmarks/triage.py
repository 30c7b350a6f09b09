"""Compares `could_be_good` with the default fit of `stimulus-3d`, which that quick test is meant to save.

Of the model's own simulations, all that are `good` should pass the test. Of real beats few should pass, and
none should be `good` or get a radius.
"""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.choice import choose
from ecglocate.ecg.windows import beat_window
from ecglocate.inversion import could_be_good, invert, warm_up
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.recorders import RECORDERS, TYPICAL
from records import read_record, shipped_dataset, shipped_model

MODEL = "stimulus-3d"
CASES_A_RECORDER = 10


def simulated_beats(card):
    """Yield each test ECG as a recorder gives it, and again with a random stretch and limb gain."""
    generator = np.random.default_rng(0)
    ecgs = shipped_dataset(MODEL, "test").cases("test")[1]
    for number, ecg in enumerate(ecgs[: CASES_A_RECORDER * len(RECORDERS)]):
        yield RECORDERS[number % len(RECORDERS)].record(card, ecg, generator), None, None
        stretch, limb_gain = generator.uniform(*card.unknowns.stretch), 2 ** generator.uniform(-1, 2)
        recording = TYPICAL.record(card, ecg * np.repeat([limb_gain, 1], 6)[:, None], generator)
        yield replace(recording, sample_rate_hz=recording.sample_rate_hz / stretch), None, None


def real_beats(folder):
    for header in sorted(folder.glob("*.hea")):
        recording = read_record(folder, header.name)
        rhythm = find_rhythm(recording)
        if rhythm.complexes:
            beat = choose(rhythm.complexes).complexes[0]
            onset_ms = beat.onset_ms
            yield (
                beat_window(recording, rhythm, onset_ms),
                (onset_ms - 55, onset_ms + 10),
                (onset_ms, onset_ms + beat.width_ms),
            )


def row(name, surrogate, beats):
    runs = []
    for recording, onset_range_ms, qrs_ms in beats:
        started = time.process_time()
        passed = could_be_good(surrogate, recording, onset_range_ms)
        between = time.process_time()
        result = invert(surrogate, recording, onset_range_ms=onset_range_ms, qrs_ms=qrs_ms)
        good, has_radius = result.fit.verdict == "good", result.uncertainty is not None
        runs.append(
            [passed, good, good and not passed, has_radius, between - started, time.process_time() - between]
        )
    if not runs:
        return [name, "0", *["none"] * 6]
    counts, times_ms = np.sum(runs, axis=0)[:4], 1000 * np.median(runs, axis=0)[4:]
    return [name, str(len(runs)), *(f"{value:.0f}" for value in (*counts, *times_ms))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER", help="real 12-lead WFDB strips")
    folders = parser.parse_args().folders
    for folder in folders:
        if not any(folder.glob("*.hea")):
            parser.error(f"{folder} holds no WFDB records: no file ends in .hea")
    surrogate = shipped_model(MODEL)
    warm_up(surrogate)
    rows = [row("its own simulations", surrogate, simulated_beats(surrogate.card))]
    rows += [row("real", surrogate, real_beats(folder)) for folder in folders]
    columns = [
        "Beats",
        "Count",
        "Passed",
        "`good`",
        "`good`, not passed",
        "With a radius",
        "Test (ms)",
        "Fit (ms)",
    ]
    print(markdown(columns, rows))
