"""This module runs a bundle's posterior network."""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate.inversion.posterior.beat import coverage_input
from ecglocate.stored.surrogate import Surrogate


@dataclass(frozen=True)
class Posterior:
    """The posterior is the ensemble's output for a batch of beats.

    `probabilities` is its mean, as (beats, sites). `extras` holds each member's further outputs, as (beats,
    members, outputs).
    """

    probabilities: Floats
    extras: Floats


def with_coverage(features: Floats32, coverages: Floats) -> Floats32:
    """Returns the features (beats, times, features) with eight more, which say what leads are lacking."""
    flags = np.broadcast_to(coverage_input(coverages).reshape(-1, 1, 8), (*features.shape[:2], 8))
    return np.concatenate([features, flags], axis=2)


def run_posterior(surrogate: Surrogate, features: Floats32, coverages: Floats) -> Posterior:
    """Runs the bundle's ensemble on a batch of inputs."""
    outputs = surrogate.posterior.run(None, {"features": with_coverage(features, coverages)})
    return Posterior(*(output.astype(np.float64) for output in outputs))
