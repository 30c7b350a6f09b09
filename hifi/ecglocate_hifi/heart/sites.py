"""The mean heart's muscle, and the sites that stand for it."""

import functools

import numpy as np
import scipy.ndimage
from scipy.spatial import KDTree

from ecglocate.arrays import Floats, Integers
from ecglocate_hifi.heart.muscle import Muscle, Pose
from ecglocate_hifi.heart.shape import MEAN_HEART, RIGHT

_VOXEL_MM = 1.25


@functools.cache
def mean_muscle() -> Muscle:
    return Muscle(MEAN_HEART, Pose(np.eye(3)), _VOXEL_MM)


def _spread_evenly(points: Floats, count: int) -> Floats:
    """Each next one is the farthest from those before; one round of averaging draws them off the skin."""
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

    def __init__(self, count: int) -> None:
        pool = mean_muscle().points
        self.points = _spread_evenly(pool[::3].copy(), count)
        cells: Integers = KDTree(self.points).query(pool)[1]
        self._chances = 1 / np.bincount(cells)[cells]

    def drawn(self, generator: np.random.Generator, count: int, right_weight: float = 1.0) -> Floats:
        """Any points of the muscle. All sites are equally likely, but for the right wall's weight."""
        muscle = mean_muscle()
        chances = self._chances * np.where(muscle.tissue.part == RIGHT, right_weight, 1.0)
        drawn: Floats = generator.choice(muscle.points, count, p=chances / chances.sum())
        return drawn


sites_of = functools.cache(Sites)


def into_muscle(points: Floats) -> Floats:
    """The nearest points of the mean heart's muscle."""
    muscle = mean_muscle()
    nearest: Floats = muscle.points[muscle.nearest(points)]
    return nearest
