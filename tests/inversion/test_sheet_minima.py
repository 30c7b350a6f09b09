"""Recordings on which one descent from the screen ends 0.4 to 0.6 mm off, or is even called `poor`."""

import numpy as np
import pytest

from ecglocate.inversion import invert
from ecglocate_training.evaluation.recorders import RECORDERS


@pytest.mark.parametrize(
    ("name", "recorder_name", "case", "seed"),
    [
        ("stimulus-2d", "no noise", 65, 2),
        ("stimulus-2d", "40 dB, 500 Hz", 179, 2),
        ("stimulus-2d", "20 dB, 500 Hz, hum and wander", 97, 2),
        ("ischemia-2d", "40 dB, 500 Hz", 45, 2),
        ("ischemia-2d", "20 dB, 10 kHz", 45, 2),
    ],
)
def test_a_ripple_in_the_cost_does_not_hold_the_fit(models, simulated, name, recorder_name, case, seed):
    surrogate, (sites, ecgs) = models[name], simulated[name]
    recorder = next(each for each in RECORDERS if each.name == recorder_name)
    generator = np.random.default_rng([seed, case, *recorder_name.encode()])
    result = invert(surrogate, recorder.record(surrogate.card, ecgs[case], generator))
    assert result.fit.verdict == "good"
    assert 10 * np.linalg.norm(np.array(list(result.parameters.values())) - sites[case]) < 0.15
