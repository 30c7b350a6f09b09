"""The posterior network of a bundle, as the service runs it."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate.inversion.posterior.beat import coverage_input
from ecglocate.stored.surrogate import Surrogate


@dataclass(frozen=True)
class Belief:
    """`probabilities` is (beats, sites), the ensemble's mean; `extras` is (beats, members, outputs)."""

    probabilities: Floats
    extras: Floats


def with_coverage(features: Floats32, coverages: Floats) -> Floats32:
    """(beats, times, features), with eight more that say which leads are lacking."""
    flags = np.broadcast_to(coverage_input(coverages).reshape(-1, 1, 8), (*features.shape[:2], 8))
    return np.concatenate([features, flags], axis=2)


def belief_of(surrogate: Surrogate, features: Floats32, coverages: Floats) -> Belief:
    outputs = surrogate.posterior.run(None, {"features": with_coverage(features, coverages)})
    return Belief(*(output.astype(np.float64) for output in outputs))
