"""Summarises the posterior probability of each site as an estimate, a 95% radius and regions.

The estimate is the geometric median, the point of least expected distance, moved into the muscle. A network
knows only its own simulator and is too sure of itself on any other heart. So the map is blurred, by a length
that was calibrated on bodies made in another way, before the radius is read from it.
"""

import functools
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate.stored.atlas import HeartMap

# Peaks nearer than this are one peak: it is about the radius of a typical answer.
_DISTINCT_CM = 2.0
_MOST_MODES, _LEAST_MODE_PROBABILITY = 3, 0.1


@functools.lru_cache(maxsize=6)
def _blur(heart: HeartMap, length_cm: float) -> Floats32:
    """Build the (sites, sites) Gaussian kernel, each of whose rows shares out one site's probability."""
    squares = sum(np.square(axis[:, None] - axis) for axis in heart.positions_cm.T.astype(np.float32))
    # The floor keeps the weights clear of denormal numbers, which are slow.
    weights = np.exp(np.maximum(-squares / np.float32(2 * length_cm**2 + 1e-9), -30))
    shares: Floats32 = weights / weights.sum(axis=1, keepdims=True)
    return shares


class SiteMap:
    """The map gives a probability for each site of the heart.

    `sharp` is the network's own map, before blurring.
    """

    def __init__(self, heart: HeartMap, sharp: Floats, blur_cm: float) -> None:
        self.heart, self.sharp, self._blur_cm = heart, sharp, blur_cm

    @functools.cached_property
    def probabilities(self) -> Floats:
        """Return the blurred map, which sums to 1."""
        blurred = (self.sharp.clip(1e-12).astype(np.float32) @ _blur(self.heart, self._blur_cm)).astype(float)
        shares: Floats = blurred / blurred.sum()
        return shares

    def distances_cm(self, point_cm: Floats) -> Floats:
        """Return each site's distance from a point."""
        distances: Floats = np.linalg.norm(self.heart.positions_cm - point_cm, axis=1)
        return distances

    @functools.cached_property
    def estimate_cm(self) -> Floats:
        """Return the point in the muscle that is nearest to the sharp map's geometric median."""
        point = self.sharp @ self.heart.positions_cm
        # Weiszfeld's iteration, softened by half the sites' spacing so that it does not stick to one.
        for _ in range(15):
            weights = self.sharp / np.hypot(self.distances_cm(point), 0.25)
            point = weights @ self.heart.positions_cm / weights.sum()
        return self.heart.muscle.nearest(point)

    def radius_95_cm(self, centre_cm: Floats) -> float:
        """Return the radius around `centre_cm` that holds 95% of the blurred map."""
        distances = self.distances_cm(centre_cm)
        order = distances.argsort()
        return float(np.interp(0.95, self.probabilities[order].cumsum(), distances[order]))

    def covariance_cm2(self, centre_cm: Floats) -> Floats:
        """Return the blurred map's (3, 3) second moment about `centre_cm`."""
        offsets = self.heart.positions_cm - centre_cm
        covariance: Floats = (offsets.T * self.probabilities) @ offsets
        return covariance

    def modes_cm(self) -> list[Floats]:
        """Return the estimate, and then up to two other likely peaks that lie far from it."""
        modes, left = [self.estimate_cm], self.sharp.copy()
        while len(modes) < _MOST_MODES:
            left[self.distances_cm(modes[-1]) < _DISTINCT_CM] = 0
            peak = self.heart.positions_cm[left.argmax()]
            if left[self.distances_cm(peak) < _DISTINCT_CM].sum() < _LEAST_MODE_PROBABILITY:
                break
            modes.append(peak)
        return modes

    def shares(self, names: Iterable[str], *, blurred: bool = True) -> dict[str, float]:
        """Returns the probability of each name, given one a site; likeliest first."""
        sums: dict[str, float] = defaultdict(float)
        probabilities = self.probabilities if blurred else self.sharp
        for name, probability in zip(names, probabilities.tolist(), strict=True):
            sums[name] += probability
        return dict(sorted(sums.items(), key=lambda pair: -pair[1]))
