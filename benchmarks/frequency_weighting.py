"""Tests whether a loss that stresses high frequencies helps `ischemia-radius-2d`, on its validation split.

It trains two networks, which takes a few minutes.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import torch

from ecglocate.stored.calibration import Calibration
from ecglocate_training.bundle import Draft
from ecglocate_training.evaluation.markdown import markdown, scientific
from ecglocate_training.evaluation.trials import run_trials
from ecglocate_training.ldnet.training import train
from ecglocate_training.optimisers.recipe import load_recipe
from records import shipped_dataset

# Times the 401² of Parseval's theorem, this weighs frequencies well above the corner five times as much.
LOSSES = {"MSE": {}, "5 times above 50 Hz": {"fft_weight": 2.5e-5, "fft_corner_hz": 50}}
STAGE = {"optimiser": "soap", "steps": 3000, "learning_rate": 1.5e-2, "anneal": True, "batch_runs": 24}


def row(name, dataset, folder):
    recipe = load_recipe("default", dataset.description).changed({"loss": LOSSES[name], "stages": [STAGE]})
    draft = Draft(train(dataset, recipe, folder / "checkpoint.npz"), dataset)
    surrogate = draft.write(folder, Calibration(typical_error_mv=1, largest_error_mv=1))
    errors_mm = run_trials(surrogate, dataset.cases("validation"), None, seed=0).errors_mm
    median, p95 = np.quantile(errors_mm, [0.5, 0.95])
    return [name, scientific(surrogate.card.provenance.validation_nrmse), f"{median:.3f} / {p95:.3f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STAGE["steps"], help="of each training")
    STAGE["steps"] = parser.parse_args().steps
    torch.set_num_threads(1)
    dataset = shipped_dataset("ischemia-radius-2d", "train", "validation")
    with tempfile.TemporaryDirectory() as scratch:
        rows = [row(name, dataset, Path(scratch) / str(index)) for index, name in enumerate(LOSSES)]
    print(markdown(["Loss", "Validation NRMSE", "Error: median / 95th (mm)"], rows))
