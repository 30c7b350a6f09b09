"""Checks that the default fit finds the best minimum on the sheet, and calls a good fit good.

    python benchmarks/sheet_minima.py [--count 2000] [--seed 0] [--split validation]

The ECGs are the three sheet models' simulations, each with a new gain, onset, baselines and noise. The
recorders are those whose noise alone moves an answer by far less than the limit. Exits with 1 if any answer
is further off than that, or is `poor`. The search's hops were shaped on failures in the test split, so the
validation split is the fair one for them.
"""

import argparse
import os
import sys
import time

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.recorders import CLEAN, Recorder
from ecglocate_training.evaluation.trials import run_trials
from records import shipped_dataset, shipped_model

MODELS = ("stimulus-2d", "ischemia-2d", "ischemia-radius-2d")
RECORDERS = (CLEAN, Recorder("40 dB, 500 Hz", 500, 40), Recorder("20 dB, 10 kHz", 10_000, 20))
LIMIT_MM = 0.2


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--count", type=int, default=2000, help="inversions in all, at least")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--split", choices=["validation", "test"], default="validation")
    arguments = parser.parse_args()
    count = -(-max(arguments.count, 1) // (len(MODELS) * len(RECORDERS)))
    rows, faults = [], 0
    for name in MODELS:
        model = shipped_model(name)
        sites, ecgs = shipped_dataset(name, arguments.split).cases(arguments.split)
        chosen = np.arange(count) % len(sites)
        started_s = time.process_time()
        trials = [
            run_trials(model, (sites[chosen], ecgs[chosen]), each, arguments.seed) for each in RECORDERS
        ]
        errors_mm = np.concatenate([each.errors_mm for each in trials])
        verdicts = [verdict for each in trials for verdict in each.verdicts]
        far, poor = int((errors_mm > LIMIT_MM).sum()), verdicts.count("poor")
        faults += far + poor
        rows.append(
            [
                f"`{name}`",
                str(len(errors_mm)),
                f"{np.median(errors_mm):.3f} / {errors_mm.max():.3f}",
                str(far),
                f"{verdicts.count('good')} / {verdicts.count('approximate')} / {poor}",
                f"{1000 * (time.process_time() - started_s) / len(errors_mm):.0f}",
            ]
        )
    columns = [
        "Model",
        "Inversions",
        "Error: median / worst (mm)",
        f"Over {LIMIT_MM} mm",
        "Good / approximate / poor",
        "Mean time (ms)",
    ]
    print(markdown(columns, rows))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
