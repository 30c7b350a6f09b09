"""Voxelises the mean heart's muscle, and picks the sites that stand for it."""

import functools
from collections.abc import Mapping

import numpy as np
import scipy.ndimage
from scipy.spatial import KDTree

from ecglocate.arrays import Floats, Integers
from ecglocate_hifi.heart.muscle import Muscle, Pose
from ecglocate_hifi.heart.regions import region_names
from ecglocate_hifi.heart.shape import MEAN_HEART, RIGHT, Heart

_VOXEL_MM = 1.25


@functools.cache
def _voxelised(heart: Heart) -> Muscle:
    return Muscle(heart, Pose(np.eye(3)), _VOXEL_MM)


def mean_muscle(heart: Heart = MEAN_HEART) -> Muscle:
    """Return a mean heart as fine voxels, in its own frame."""
    return _voxelised(heart)


def _spread_evenly(points: Floats, count: int) -> Floats:
    """Choose points by farthest-point sampling. One round of averaging draws them off the surface."""
    chosen, gaps = [0], np.full(len(points), np.inf)
    squares = np.einsum("ni,ni->n", points, points)
    while len(chosen) < count:
        last = points[chosen[-1]]
        np.minimum(gaps, squares - 2 * (points @ last) + last @ last, out=gaps)
        chosen.append(int(gaps.argmax()))
    cells = KDTree(points[chosen]).query(points)[1]
    means = np.column_stack([scipy.ndimage.mean(axis, cells, np.arange(count)) for axis in points.T])
    spread: Floats = points[KDTree(points).query(means)[1]]
    return spread


class Sites:
    """Places spread evenly through the muscle, each standing for the muscle that is nearest to it."""

    def __init__(self, count: int, heart: Heart = MEAN_HEART) -> None:
        self._muscle = mean_muscle(heart)
        self.points = _spread_evenly(self._muscle.points[::3].copy(), count)
        cells: Integers = KDTree(self.points).query(self._muscle.points)[1]
        self._chances = 1 / np.bincount(cells)[cells]
        self._regions = region_names(self._muscle.points, heart)

    def drawn(
        self,
        generator: np.random.Generator,
        count: int,
        right_weight: float = 1.0,
        region_shares: Mapping[str, float] | None = None,
    ) -> Floats:
        """Draw points of the muscle.

        Each region in `region_shares` gets that share of them. Elsewhere all sites are equally likely, but
        for the right wall's weight.
        """
        chances = self._chances * np.where(self._muscle.tissue.part == RIGHT, right_weight, 1.0)
        if region_shares:
            groups = [(self._regions == name, share) for name, share in region_shares.items()]
            groups.append((~np.isin(self._regions, list(region_shares)), 1 - sum(region_shares.values())))
            for members, share in groups:
                chances[members] *= max(share, 0) / (chances[members].sum() or 1.0)
        drawn: Floats = generator.choice(self._muscle.points, count, p=chances / chances.sum())
        return drawn


sites_of = functools.cache(Sites)


def into_muscle(points: Floats, heart: Heart = MEAN_HEART) -> Floats:
    """Return the nearest points of a mean heart's muscle."""
    muscle = mean_muscle(heart)
    nearest: Floats = muscle.points[muscle.nearest(points)]
    return nearest
