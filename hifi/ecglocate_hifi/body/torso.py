"""A torso is a mesh of hexahedra, the conductivities of its organs, and the places of the electrodes.

Its nodes lie on a grid in three coordinates, so that a point is found in the mesh by three look-ups.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
import scipy.sparse

from ecglocate.arrays import Booleans, Floats
from ecglocate_hifi.heart.muscle import Muscle

# Nodes along x, share and z. Most crowd about the heart, some 7 mm apart.
SHAPE = (33, 22, 28)
_BOTTOM_MM, _TOP_MM = -260.0, 190.0
# The sides are cut flat here, where a superellipse would pinch the elements to nothing.
_SIDE = 0.985
# The blood of the atria and the great vessels, as ellipsoids in the heart's frame: centre and half-axes.
_ATRIA = np.array(
    [[[-17, 52, 28], [25, 18, 19]], [[-53, 26, 14], [17, 19, 24]], [[-24, 15, 56], [13, 13, 24]]]
)
_TORSO_S_PER_M = 0.22


def graded_axis(ends: tuple[float, float], fine: tuple[float, float], growth: float, count: int) -> Floats:
    """Returns nodes that are even within `fine`. Beyond, the spacing grows by its own size each `growth`."""
    line = np.linspace(*ends, 400)
    density = 1 / (1 + np.abs(line - line.clip(*fine)) / growth)
    shares = np.append(0, (density[1:] + density[:-1]).cumsum())
    return np.asarray(np.interp(np.linspace(0, shares[-1], count), shares, line))


def _inside(points: Floats, centre: Floats | list[float], half_axes: Floats | list[float]) -> Booleans:
    offsets = (points - centre) / half_axes
    inside: Booleans = np.einsum("ni,ni->n", offsets, offsets) < 1
    return inside


class TorsoGrid(ABC):
    """A torso grid meshes any chest, and gives each element its organ's conductivity.

    The midline, the middle's y and the half-axes of the chest place the lungs.
    """

    _axes: tuple[Floats, Floats, Floats]
    _midline: float
    _middle_y: float
    _half_width: float
    _half_depth: float

    def __init__(self, muscle: Muscle, traits: Mapping[str, float]) -> None:
        self._muscle, self._traits = muscle, traits

    @abstractmethod
    def _points(self, axes: tuple[Floats, ...]) -> Floats:
        """Returns the points at every combination of these coordinates, in C order."""

    @abstractmethod
    def _coordinates(self, points: Floats) -> Floats:
        """Returns the grid's coordinates of points."""

    @abstractmethod
    def electrodes(
        self, traits: Mapping[str, float], generator: np.random.Generator
    ) -> scipy.sparse.csr_array:
        """Returns RA, LA, LL and V1 to V6, each as the weights of the nodes around it: (9, nodes)."""

    def nodes(self) -> Floats:
        """Returns the nodes' places, in C order over SHAPE."""
        return self._points(self._axes)

    def _conductivities_at(self, points: Floats) -> Floats:
        traits, muscle = self._traits, self._muscle
        values = np.full(len(points), _TORSO_S_PER_M)
        half_axes = np.array([0.37 * self._half_width, 0.72 * self._half_depth, 115]) * traits["lung_size"]
        for side, lift_mm in ((-1, 10.0), (1, 0.0)):
            centre = [self._midline + side * 0.5 * self._half_width, self._middle_y + 8, 50 + lift_mm]
            values[_inside(points, centre, half_axes)] = traits["lung_s_per_m"]
        places = muscle.pose.into_heart(points)
        for centre, half_axes in _ATRIA:
            values[_inside(places, centre, half_axes)] = traits["blood_s_per_m"]
        cells = np.rint((points - muscle.corner) / muscle.voxel_mm).astype(int)
        voxels = np.ravel_multi_index(tuple(cells.T), muscle.is_blood.shape, mode="clip")
        values[muscle.is_blood.ravel()[voxels]] = traits["blood_s_per_m"]
        values[muscle.is_muscle.ravel()[voxels]] = traits["muscle_s_per_m"]
        return values

    def conductivities_s_per_m(self) -> Floats:
        """Returns each element's conductivity, in C order, as the mean at eight points in it."""
        points = self._points(
            tuple((axis[:-1, None] + np.outer(np.diff(axis), [0.25, 0.75])).ravel() for axis in self._axes)
        )
        values = self._conductivities_at(points)
        means: Floats = values.reshape([size for count in SHAPE for size in (count - 1, 2)]).mean((1, 3, 5))
        return means.ravel()

    def _interpolation(self, coordinates: Floats) -> scipy.sparse.csr_array:
        """Returns the trilinear weights (points, nodes) at the grid's coordinates."""
        columns, weights = np.zeros((len(coordinates), 1), dtype=np.int32), np.ones((len(coordinates), 1))
        for axis, values in zip(self._axes, coordinates.T, strict=True):
            position = np.interp(values, axis, np.arange(len(axis)))
            whole = np.minimum(position.astype(np.int32), len(axis) - 2)
            pair = np.stack([1 - position + whole, position - whole], axis=1)
            columns = columns[:, :, None] * len(axis) + whole[:, None, None] + np.arange(2, dtype=np.int32)
            columns = columns.reshape(len(whole), -1)
            weights = (weights[:, :, None] * pair[:, None]).reshape(len(whole), -1)
        starts = np.arange(0, weights.size + 1, 8)
        shape = len(coordinates), int(np.prod(SHAPE))
        return scipy.sparse.csr_array((weights.ravel(), columns.ravel(), starts), shape)

    def gradient(self, points: Floats) -> list[scipy.sparse.csr_array]:
        """Returns for each axis the matrix that takes nodal values to their slopes at the points, per mm."""

        def at(moved: Floats) -> scipy.sparse.csr_array:
            return self._interpolation(self._coordinates(moved))

        return [(at(points + step) - at(points - step)) / 3.0 for step in 1.5 * np.eye(3)]


class Torso(TorsoGrid):
    """Each cross-section of a population's torso is a superellipse.

    Its coordinates are (x, share, z), where `share` runs from 0 on the chest to 1 on the back, so the mesh
    follows the skin.
    """

    def __init__(self, muscle: Muscle, traits: Mapping[str, float]) -> None:
        super().__init__(muscle, traits)
        x, y, z = muscle.points.T
        self._midline = traits["midline_mm"]
        # A large heart needs a chest that holds it.
        self._half_width = max(traits["half_width_mm"], x.max() - self._midline + 35)
        self._half_depth = max(traits["half_depth_mm"], (np.ptp(y) + traits["skin_gap_mm"] + 45) / 2)
        self._middle_y = (y + self._half_depths(x, z)).min() - traits["skin_gap_mm"]
        shares, reach = self._shares(muscle.points), _SIDE * self._half_width
        self._axes = (
            graded_axis(
                (self._midline - reach, self._midline + reach), (x.min(), x.max() + 20), 30, SHAPE[0]
            ),
            graded_axis((0, 1), (0, shares.max()), 0.07, SHAPE[1]),
            graded_axis((_BOTTOM_MM, _TOP_MM), (z.min(), z.max()), 16, SHAPE[2]),
        )

    def _half_depths(self, x: Floats, z: Floats) -> Floats:
        power = self._traits["chest_power"]
        across = np.minimum(np.abs(x - self._midline) / self._half_width, _SIDE)
        taper = 1 - self._traits["chest_taper"] * np.clip(z + 40, 0, None) / _TOP_MM
        half_depths: Floats = self._half_depth * taper * (1 - across**power) ** (1 / power)
        return half_depths

    def _shares(self, points: Floats) -> Floats:
        depths = 2 * self._half_depths(points[:, 0], points[:, 2])
        return np.asarray(0.5 + (points[:, 1] - self._middle_y) / depths)

    def _points(self, axes: tuple[Floats, ...]) -> Floats:
        x, share, z = np.meshgrid(*axes, indexing="ij")
        y = self._middle_y + (2 * share - 1) * self._half_depths(x[:, :1], z[:, :1])
        return np.stack([x, y, z], axis=-1).reshape(-1, 3)

    def _coordinates(self, points: Floats) -> Floats:
        return np.column_stack([points[:, 0], self._shares(points), points[:, 2]])

    def electrodes(
        self, traits: Mapping[str, float], generator: np.random.Generator
    ) -> scipy.sparse.csr_array:
        """Places the electrodes by the usual landmarks, with the traits' errors."""
        midline, half_width, reach = self._midline, self._half_width, _SIDE * self._half_width
        # The chest leads lie along the skin: across the chest, then back along the left side.
        across = np.linspace(midline - reach, midline + reach, 200)
        skin = np.column_stack([np.append(across, across[-1]), np.append(0 * across, 1.0)])
        depths = (2 * skin[:, 1] - 1) * self._half_depths(skin[:, 0], 0 * skin[:, 0])
        arcs = np.append(0, np.hypot(np.diff(skin[:, 0]), np.diff(depths)).cumsum())
        first, second, fourth, fifth = np.interp(
            midline + np.array([-24, 24, 0.56 * half_width, 0.87 * half_width]), across, arcs[:-1]
        )
        chest = np.array([first, second, (second + fourth) / 2, fourth, fifth, arcs[-2:].mean()])
        chest += traits["lateral_slide_mm"] * np.array([0, 0, 0.5, 1, 1, 1])
        heights = traits["chest_lead_height_mm"] - traits["lateral_drop_mm"] * np.array([0, 0, 0.5, 1, 1, 1])
        errors = traits["electrode_error_mm"] * generator.standard_normal((9, 2))
        chest += errors[3:, 0]
        # Limb leads moved onto the trunk, as in monitoring and in ablation labs, sit lower and more in front.
        trunk = traits["limb_leads_on_trunk"]
        arm_mm, share, shoulder_mm = (0.97 - 0.25 * trunk) * half_width, 0.5 * (1 - trunk), 165 - 20 * trunk
        limbs = [
            [midline - arm_mm, share, shoulder_mm],
            [midline + arm_mm, share, shoulder_mm],
            [midline + (0.35 + 0.3 * trunk) * half_width, share, _BOTTOM_MM + 80 * trunk],
        ]
        on_chest = np.column_stack([*(np.interp(chest, arcs, column) for column in skin.T), heights])
        coordinates = np.concatenate([limbs, on_chest])
        coordinates[:, 2] += errors[:, 1]
        return self._interpolation(coordinates)
