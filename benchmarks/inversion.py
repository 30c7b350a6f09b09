"""One inversion on one core, without HTTP, beside the paper's protocol on the same network and ECGs."""

import os
import time
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

from ecglocate.catalogue import load_models
from ecglocate.dataset import Dataset
from ecglocate.inversion import invert
from ecglocate_training.baselines import PaperProtocol
from ecglocate_training.recordings import TYPICAL, exact
from ecglocate_training.tables import markdown
from ecglocate_training.trials import distances_mm

CASES = 12


def row(name, surrogate):
    card, protocol, generator = surrogate.card, PaperProtocol(surrogate), np.random.default_rng(0)
    sites, ecgs = (
        each[:CASES]
        for each in Dataset(Path(__file__).resolve().parents[1] / "datasets" / name).cases("test")
    )

    def measure(method, inputs):
        method(inputs[0])
        timings, estimates = [], []
        for each in inputs:
            started = time.process_time()
            estimates.append(method(each))
            timings.append(time.process_time() - started)
        return 1000 * np.median(timings), np.median(distances_mm(card, np.array(estimates), sites))

    def ours(calibrated):
        return lambda recording: list(invert(surrogate, recording, calibrated=calibrated).parameters.values())

    paper_ms, paper_mm = measure(protocol.invert, ecgs)
    plain_ms, plain_mm = measure(ours(True), [exact(card, ecg) for ecg in ecgs])
    full_ms, _ = measure(ours(False), [TYPICAL.record(card, ecg, generator) for ecg in ecgs])
    return [
        f"`{name}`",
        f"{paper_ms:.0f}",
        f"{plain_ms:.0f}",
        f"{paper_ms / plain_ms:.0f}",
        f"{paper_mm:.3f} / {plain_mm:.3f}",
        f"{full_ms:.0f}",
    ]


if __name__ == "__main__":
    columns = [
        "Model",
        "Paper's protocol (ms)",
        "Calibrated fit (ms)",
        "Ratio",
        "Their errors (mm)",
        "Default fit (ms)",
    ]
    print(markdown(columns, [row(*entry) for entry in load_models().items()]))
