"""Places a heart in a torso and cuts it into voxels, each with its fibre and its neighbours."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import scipy.ndimage
import scipy.sparse.csgraph
from numpy.typing import NDArray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from ecglocate.arrays import Floats, Integers
from ecglocate_hifi.heart.shape import CENTRE, LEFT, LONG, RIGHT, Heart, outward, unit

# The 26 steps to a voxel's neighbours, and which of them go along +x, +y and +z.
STEPS = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])
_AXIS_STEPS = [STEPS.tolist().index(step) for step in np.eye(3, dtype=int).tolist()]
# No heart of ours reaches this far from its centre, before it is scaled.
_REACH_MM = 85.0


@dataclass(frozen=True)
class Pose:
    """A pose is the linear map about the heart's centre that takes it into the torso."""

    matrix: Floats

    @classmethod
    def from_traits(
        cls, *, size: float, length: float, width: float, turns_deg: Floats, roll_deg: float
    ) -> Pose:
        """Scale the heart along and across its long axis, roll it about that axis, and then turn it."""
        along = np.outer(LONG, LONG)
        scaling = size * (length * along + width * (np.eye(3) - along))
        turn = Rotation.from_rotvec(turns_deg, degrees=True) * Rotation.from_rotvec(roll_deg * LONG, True)
        return cls(turn.as_matrix() @ scaling)

    def into_torso(self, points: Floats) -> Floats:
        """Map (..., 3) points from the heart's own frame to the torso's."""
        moved: Floats = (points - CENTRE) @ self.matrix.T + CENTRE
        return moved

    def into_heart(self, points: Floats) -> Floats:
        """Map (..., 3) points from the torso's frame to the heart's own."""
        moved: Floats = (points - CENTRE) @ np.linalg.inv(self.matrix).T + CENTRE
        return moved


class Muscle:
    """The muscle of a heart is held as voxels.

    `points` are the voxels' centres in the torso, and `places` the same in the heart's own frame.
    `neighbours` is (voxels, 26), with −1 where there is no muscle.
    """

    def __init__(self, heart: Heart, pose: Pose, voxel_mm: float) -> None:
        self.heart, self.pose, self.voxel_mm = heart, pose, voxel_mm
        self.corner, self.is_blood, numbers = self._voxels()
        self.cells: Integers = np.argwhere(numbers >= 0)
        self.points: Floats = self.corner + voxel_mm * self.cells
        self.places = pose.into_heart(self.points)
        self.tissue = heart.tissue(self.places)
        self.is_muscle = numbers >= 0
        strides = np.array(numbers.strides) // numbers.itemsize
        self.neighbours: NDArray[np.int32] = numbers.ravel()[
            (self.cells @ strides)[:, None] + STEPS @ strides
        ]
        self._cut_insulated_links()

    def _cut_insulated_links(self) -> None:
        """Unlink the walls where fat parts them, as that layer is thinner than a voxel."""
        is_left = self.tissue.part == LEFT
        is_insulated = (self.tissue.part == RIGHT) & self.heart.insulated(self.places)
        if not is_insulated.any():
            return
        links = self.neighbours
        is_cut = (is_left[:, None] & is_insulated[links]) | (is_insulated[:, None] & is_left[links])
        rows, steps = np.nonzero((links >= 0) & ~is_cut)
        graph = scipy.sparse.coo_array(
            (np.ones(len(rows), bool), (rows, links[rows, steps])), (len(self),) * 2
        )
        pieces = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        # A crumb that would be cut off from all else keeps its links, or no wave would reach it.
        is_crumb = pieces != np.bincount(pieces).argmax()
        links[is_cut & ~is_crumb[:, None] & ~is_crumb[links]] = -1

    def _voxels(self) -> tuple[Floats, NDArray[np.bool_], NDArray[np.int32]]:
        # A coarse look finds the box, so that the fine one wastes little on air.
        axis = np.arange(-_REACH_MM, _REACH_MM, 5.0)
        coarse = CENTRE + np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
        found = self.pose.into_torso(coarse[self.heart.tissue(coarse).part >= 0])
        corner = found.min(axis=0) - 7.0
        shape = np.ceil((found.max(axis=0) + 7.0 - corner) / self.voxel_mm).astype(int)
        points = corner + self.voxel_mm * np.indices(shape.tolist()).reshape(3, -1).T
        tissue = self.heart.tissue(self.pose.into_heart(points))
        is_muscle = np.pad((tissue.part >= 0).reshape(shape)[1:-1, 1:-1, 1:-1], 1)
        # The valves' cuts may leave crumbs that no wave could reach.
        pieces, _ = scipy.ndimage.label(is_muscle, np.ones((3, 3, 3)))
        is_muscle = pieces == 1 + np.bincount(pieces[is_muscle] - 1).argmax()
        numbers = np.where(is_muscle, is_muscle.cumsum().reshape(shape) - 1, -1).astype(np.int32)
        return corner, tissue.is_blood.reshape(shape), numbers

    def __len__(self) -> int:
        return len(self.points)

    @functools.cached_property
    def _own_normals(self) -> Floats:
        normals = outward(self.heart.cavities[LEFT], self.places)
        is_right = self.tissue.part == RIGHT
        normals[is_right] = outward(self.heart.cavities[RIGHT], self.places[is_right])
        return normals

    @functools.cached_property
    def wall_normals(self) -> Floats:
        """Return unit vectors across the wall, from its cavity outward, in the torso."""
        return unit(self._own_normals @ np.linalg.inv(self.pose.matrix))

    @functools.cached_property
    def _wall_directions(self) -> tuple[Floats, Floats]:
        """Return the directions around the long axis and up it, in the torso."""
        normals = self._own_normals
        around = unit(np.cross(LONG, normals))
        return unit(around @ self.pose.matrix.T), unit(np.cross(normals, around) @ self.pose.matrix.T)

    def fibres(self, helix_deg: float) -> Floats:
        """Return unit fibres, whose helix angle goes from +`helix_deg` inside to −`helix_deg` outside."""
        around, upward = self._wall_directions
        angles = np.radians(helix_deg) * (1 - 2 * self.tissue.depth[:, None])
        return unit(np.cos(angles) * around + np.sin(angles) * upward)

    @functools.cached_property
    def faces(self) -> list[tuple[Integers, Integers]]:
        """List, for each axis, the voxels below and above each face between two of them."""
        belows = [np.flatnonzero(self.neighbours[:, step] >= 0) for step in _AXIS_STEPS]
        return [
            (below, self.neighbours[below, step].astype(np.int64))
            for below, step in zip(belows, _AXIS_STEPS, strict=True)
        ]

    @functools.cached_property
    def sweep_orders(self) -> list[NDArray[np.int32]]:
        """List the eikonal solver's eight orders of the voxels, from each corner to the opposite one."""
        x, y, z = self.cells.T
        orders = [np.lexsort((up * z, back * y, x)) for back in (1, -1) for up in (1, -1)]
        return [order[::way].astype(np.int32) for order in orders for way in (1, -1)]

    @functools.cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.places, balanced_tree=False)

    def nearest(self, places: Floats) -> Integers:
        """Return the nearest voxel to each point in the heart's own frame."""
        voxels: Integers = self._tree.query(places)[1]
        return voxels
