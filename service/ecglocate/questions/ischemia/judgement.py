"""Holds what a bundle's model makes of a measured beat, before the fit checks it."""

from dataclasses import dataclass, field

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.results import Notice


@dataclass(frozen=True)
class Judgement:
    """It holds the evidence, the map of the region's centre, and what the fit compares the levels with.

    `expected_mv` are the eight ST levels without ischemia, and `covariance_mv2` is their spread about that.
    `patterns` and `territories` are None from a bundle of format 2.
    """

    is_evident: bool
    log_likelihood_ratio: float
    site_probabilities: Floats
    radius_cm: float
    radius_variance_cm2: float
    expected_mv: Floats
    covariance_mv2: Floats
    patterns: dict[str, float] | None = None
    territories: dict[str, float] | None = None
    warnings: list[Notice] = field(default_factory=list)

    @property
    def is_diffuse(self) -> bool:
        """Returns True if diffuse subendocardial ischemia is evident, and likelier than an occlusion."""
        odds = self.patterns
        return self.is_evident and odds is not None and odds["subendocardial"] > odds["occlusion"]


def ensemble_radius_cm(outputs: Floats) -> tuple[float, float]:
    """Returns the radius and its variance, from each member's mean and log spread, (members, 2)."""
    radii_cm, log_spreads = outputs.T
    return float(radii_cm.mean()), float(np.exp(2 * log_spreads).mean() + radii_cm.var())
