"""Models the conduction system: where it fires a normal beat, and how an ectopic wave uses it."""

import numpy as np
import scipy.sparse.csgraph
from scipy.spatial.distance import cdist

from ecglocate.arrays import Floats, Integers
from ecglocate_hifi.heart.muscle import Muscle
from ecglocate_hifi.heart.shape import APEX, AXES, LEFT, RIGHT, levels_mm

# Where the conduction system enters the muscle, after Durrer et al. (1970): the wall, the place from the apex
# along the long, septal and anterior axes, the depth in that wall, and the time in a normal beat in ms.
_ROOTS = [
    (LEFT, (48, 22, 0), 0.05, 0.0),
    (LEFT, (64, -4, 32), 0.05, 4.0),
    (LEFT, (38, 4, -22), 0.05, 16.0),
    (LEFT, (40, -28, 4), 0.05, 22.0),
    (LEFT, (62, -22, -18), 0.05, 26.0),
    (LEFT, (30, 24, 0), 0.95, 20.0),
    (RIGHT, (34, 48, 4), 0.2, 17.0),
    (RIGHT, (58, 58, -22), 0.2, 26.0),
]
_PURKINJE_MM_PER_MS = 2.0
# The net winds, so it spreads more slowly than its fibres conduct. With the times above, this gives a normal
# axis and a QRS of 70 to 90 ms.
_NET_MM_PER_MS, _NET_TOP_MM = 1.1, 85.0
# A beat from a fascicle runs along its trunk, which is straighter than the net. It also runs back to the
# bundle of His, and reaches the other branches this much later.
_FASCICLE_MM_PER_MS, _RETROGRADE_MS = 1.6, (30.0, 55.0)
# A tree's paths wind, and its fibres conduct at their true speed.
_TREE_JUNCTIONS, _TREE_MM_PER_MS = 90, 3.0


class Purkinje:
    """This is one body's conduction system. `roots` are the voxels at which its main branches end."""

    def __init__(self, muscle: Muscle, spread_mm: float, generator: np.random.Generator) -> None:
        self._muscle, self._generator = muscle, generator
        places = APEX + np.array([root[1] for root in _ROOTS]) @ AXES
        places += spread_mm * generator.standard_normal(places.shape)
        moved = [
            muscle.heart.at_depth(side, place[None], np.array([depth]))
            for (side, _, depth, _), place in zip(_ROOTS, places, strict=True)
        ]
        self.roots = muscle.nearest(np.concatenate(moved))
        is_reached = (muscle.tissue.lining_mm < muscle.voxel_mm) & (levels_mm(muscle.places) < _NET_TOP_MM)
        self.ends: Integers = np.flatnonzero(is_reached)[::7]

    def _in_left_lining(self, voxels: Integers) -> Integers:
        """Return 1 for the voxels that face the left cavity, and 0 for those that face the right one."""
        tissue = self._muscle.tissue
        return np.asarray((tissue.part[voxels] == LEFT) & (tissue.depth[voxels] < 0.5), dtype=np.int64)

    def normal_starts_ms(self) -> Floats:
        """Return when the net fires each of `ends`, which cover both ventricles' lining but for its base."""
        points = self._muscle.points
        distances_mm = np.linalg.norm(points[self.ends, None] - points[self.roots], axis=2)
        starts_ms: Floats = (distances_mm / _NET_MM_PER_MS + [root[3] for root in _ROOTS]).min(axis=1)
        return starts_ms

    def fascicular_starts_ms(self, voxels: Integers) -> Floats:
        """Return (beats, ends): when a beat from a left fascicle at each of these voxels fires the ends."""
        points = self._muscle.points
        direct_ms = cdist(points[voxels], points[self.ends]) / _FASCICLE_MM_PER_MS
        around_ms = self.normal_starts_ms() + self._generator.uniform(*_RETROGRADE_MS, (len(voxels), 1))
        return np.where(self._in_left_lining(self.ends), np.minimum(direct_ms, around_ms), around_ms)

    def root_journeys_ms(self) -> tuple[Integers, Floats]:
        """Return the roots, and the time from each to each."""
        points = self._muscle.points[self.roots]
        return self.roots, np.linalg.norm(points[:, None] - points, axis=2) / _PURKINJE_MM_PER_MS

    def tree_journeys_ms(self) -> tuple[Integers, Floats]:
        """Return junctions all over the lining, and the time from each to each along a branching tree."""
        junctions = self._generator.choice(self.ends, min(_TREE_JUNCTIONS, len(self.ends)), replace=False)
        points, sides = self._muscle.points[junctions], self._in_left_lining(junctions)
        # The two ventricles' trees meet only by the long way round, over the bundle of His.
        lengths_mm = cdist(points, points) + 120.0 * (sides[:, None] != sides)
        tree = scipy.sparse.csgraph.minimum_spanning_tree(lengths_mm)
        return junctions, scipy.sparse.csgraph.shortest_path(tree, directed=False) / _TREE_MM_PER_MS
