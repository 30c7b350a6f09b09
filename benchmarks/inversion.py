"""Times one inversion on one core, without HTTP, beside the paper's protocol on the same network and ECGs."""

import argparse
import os
import time

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

from ecglocate.inversion import invert, warm_up
from ecglocate_training.evaluation.baselines import PaperProtocol
from ecglocate_training.evaluation.markdown import markdown
from ecglocate_training.evaluation.recorders import TYPICAL, exact
from ecglocate_training.evaluation.trials import distances_mm
from records import shipped_dataset, shipped_model

MODELS = ("ischemia-2d", "ischemia-radius-2d", "stimulus-2d", "stimulus-3d")


def timed(function, *arguments):
    started = time.process_time()
    estimate = function(*arguments)
    return 1000 * (time.process_time() - started), estimate


def row(name, count):
    surrogate = shipped_model(name)
    card, protocol, generator = surrogate.card, PaperProtocol(surrogate), np.random.default_rng(0)
    sites, ecgs = (each[:count] for each in shipped_dataset(name, "test").cases("test"))

    def ours(recording, calibrated):
        return list(invert(surrogate, recording, calibrated=calibrated).parameters.values())

    warm_up(surrogate)
    # By turns, so that all meet the same load on the machine.
    turns = [
        (
            timed(protocol.invert, ecg),
            timed(ours, exact(card, ecg), True),
            timed(ours, TYPICAL.record(card, ecg, generator), False),
        )
        for ecg in ecgs
    ]
    methods = list(zip(*turns, strict=True))
    paper_ms, plain_ms, full_ms = (np.median([run[0] for run in runs]) for runs in methods)
    paper_mm, plain_mm, _ = (
        np.median(distances_mm(card, np.array([run[1] for run in runs]), sites)) for runs in methods
    )
    return [
        f"`{name}`",
        f"{paper_ms:.0f}",
        f"{plain_ms:.0f}",
        f"{paper_ms / plain_ms:.0f}",
        f"{paper_mm:.3f} / {plain_mm:.3f}",
        f"{full_ms:.0f}",
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=12, help="test ECGs for each model")
    count = max(parser.parse_args().cases, 1)
    columns = [
        "Model",
        "Paper's protocol (ms)",
        "Calibrated fit (ms)",
        "Ratio",
        "Their errors (mm)",
        "Default fit (ms)",
    ]
    print(markdown(columns, [row(name, count) for name in MODELS]))
