"""Presents a person's voxels as a `Heart`, so that the population's solvers take it like any other."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from ecglocate.arrays import Booleans, Floats, Floats32
from ecglocate_hifi.heart.muscle import Pose
from ecglocate_hifi.heart.shape import LEFT, MEAN_HEART, RIGHT, Distance, Heart, Tissue
from ecglocate_hifi.person.person import Person
from ecglocate_hifi.person.volume import Lattice, touching

# The walls' normals are smoothed over this many voxels, which hides the voxels' steps and a mesh's facets.
_SMOOTHING = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredHeart(Heart):
    """Its own frame is the mean heart's, but for the warp: `pose` holds this heart's size and turn.

    `gaps_mm` holds each voxel's distances to the left cavity, to the right one, and to the outside.
    """

    pose: Pose
    lattice: Lattice
    muscle: Floats32
    is_blood: Booleans
    gaps_mm: list[Floats]
    left_wall_mm: float

    @classmethod
    def from_person(cls, person: Person) -> Self:
        """Measures the person's walls."""
        ventricles, pose = person.ventricles, Pose(np.linalg.inv(person.overlay.linear).T)
        lattice, (left, right) = ventricles.lattice, ventricles.cavities
        gaps_mm = [lattice.distances_mm(mask) for mask in (left, right, ventricles.outside)]

        def smooth_distance(side: int) -> Distance:
            # Only the muscle's side of a lining matters, so the inside is one flat step.
            levels_mm = scipy.ndimage.gaussian_filter(
                gaps_mm[side] - 2.0 * ventricles.cavities[side], _SMOOTHING
            )
            return lambda places: lattice.sample(levels_mm, pose.into_torso(places))

        wall_mm = float(np.median(np.minimum(gaps_mm[1], gaps_mm[2])[touching(ventricles.muscle, left)]))
        wall_mm += lattice.voxel_mm / 2
        return cls(
            cavities=(smooth_distance(LEFT), smooth_distance(RIGHT)),
            left_wall_factor=wall_mm / float(MEAN_HEART.wall_mm(LEFT, np.zeros((1, 3)))[0]),
            has_bands=False,
            pose=pose,
            lattice=lattice,
            muscle=ventricles.muscle.astype(np.float32),
            is_blood=left | right,
            gaps_mm=gaps_mm,
            left_wall_mm=wall_mm,
        )

    def tissue(self, points: Floats) -> Tissue:
        """Tells the walls apart by distances: each lies between two of the cavities and the outside."""
        points = self.pose.into_torso(points)
        is_muscle = self.lattice.sample(self.muscle, points) > 0.5
        left, right, outer = (self.lattice.sample(gaps, points[is_muscle]) + 1e-6 for gaps in self.gaps_mm)
        is_between = outer > np.maximum(left, right)
        is_left = (left < right) | (left < 1.1 * self.left_wall_mm) | is_between
        # At the base the outside is near, also to the septum.
        is_septum = is_left & (is_between | (left + right < 1.5 * self.left_wall_mm))
        inner, beyond = np.where(is_left, left, right), np.where(is_left, np.minimum(right, outer), outer)

        def spread(values: NDArray[Any], elsewhere: float) -> NDArray[Any]:
            everywhere = np.full(len(points), elsewhere, values.dtype)
            everywhere[is_muscle] = values
            return everywhere

        return Tissue(
            part=spread(np.where(is_left, LEFT, RIGHT), -1),
            depth=spread(np.minimum(inner / (inner + beyond), 0.99), 0),
            lining_mm=spread(np.minimum(left, right), 0),
            is_blood=self.lattice.sample(self.is_blood, points, nearest=True) & ~is_muscle,
            is_septum=spread(is_septum, False),
        )
