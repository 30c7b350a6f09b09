"""Defines a heart by signed distances to its two cavities, with walls around them and the valves cut out.

x points to the patient's left, y to the back and z up. The mean heart's capsules were fitted to the mean of
the MRI hearts published with biv-me (University of Auckland, Apache-2.0).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numba
import numpy as np

from ecglocate.arrays import Booleans, Floats, Integers

Distance = Callable[[Floats], Floats]


def unit(vectors: Floats) -> Floats:
    """Normalise (..., 3) vectors. A zero vector stays zero."""
    units: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)
    return units


APEX = np.array([43.0, -25.0, -35.0])
# The long, septal and anterior axes.
AXES = unit(np.array([[-0.50, 0.65, 0.58], [-0.82, -0.57, -0.06], [0.30, -0.50, 0.81]]))
LONG = AXES[0]
# A body's heart is scaled and turned about this point.
CENTRE = np.array([0.0, 7.0, 3.0])

# A capsule is (x, y, z, radius) at one end, then at the other.
_LEFT_CAPSULES = np.array([
    [[34, -9, -20, 18], [13, 24, 10, 28]],
    [[0, 28, 2, 17], [-3, 35, 20, 11]],
    [[25, 7, 0, 23], [-11, 17, 30, 6]],
], dtype=np.float64)  # fmt: skip
_RIGHT_CAPSULES = np.array([
    [[-13, -13, -16, 21], [-40, 10, -3, 18]],
    [[-37, -9, -9, 22], [-6, -6, 52, 9]],
    [[14, -2, -5, 28], [-21, -13, 34, 11]],
    [[11, -19, -32, 13], [-22, 19, -14, 8]],
], dtype=np.float64)  # fmt: skip
_BLEND_MM = 4.0
_WALL_LEVELS_MM, _LEFT_WALL_MM = (5.0, 45.0, 90.0), (5.9, 8.7, 7.3)
RIGHT_WALL_MM = 3.5

LEFT, RIGHT, FIRST_BAND = 0, 1, 2
# Capsules of muscle inside the cavities, placed as anatomy texts describe them, with the cavity of each.
BAND_NAMES = ("anterolateral papillary muscle", "posteromedial papillary muscle", "moderator band")
_BAND_CAVITIES = (LEFT, LEFT, RIGHT)
_BANDS = np.array([
    [[48, -1, -3, 5.0], [30, 19, 13, 3.5]],
    [[24, 9, -33, 5.0], [11, 27, -13, 3.5]],
    [[6, -19, -6, 2.8], [-9, -33, -21, 2.8]],
])  # fmt: skip


@dataclass(frozen=True, eq=False)
class Valve:
    """A valve is a disc whose normal points out of its ventricle."""

    centre: Floats
    normal: Floats
    radius_mm: float

    def axial_and_radial(self, points: Floats) -> tuple[Floats, Floats]:
        """Return each point's height above the valve's plane, and its distance from the valve's axis."""
        offsets = points - self.centre
        axial = offsets @ self.normal
        return axial, np.sqrt(np.maximum(np.einsum("ni,ni->n", offsets, offsets) - axial**2, 0))

    def cuts(self, points: Floats) -> Booleans:
        """Return which points lie in the valve's opening or beyond it, where there is no muscle."""
        axial, radial = self.axial_and_radial(points)
        return (axial > -2) & (radial < self.radius_mm)

    def ring_distances(self, points: Floats) -> Floats:
        """Return each point's distance from the annulus."""
        axial, radial = self.axial_and_radial(points)
        distances: Floats = np.hypot(axial, radial - self.radius_mm)
        return distances


MITRAL, AORTIC, TRICUSPID, PULMONARY = (
    Valve(np.array(centre, dtype=np.float64), unit(np.array(normal)), radius_mm)
    for centre, normal, radius_mm in (
        ((-5, 37, 21), (-0.61, 0.67, 0.43), 17.0),
        ((-14, 16, 33), (-0.75, -0.15, 0.64), 8.0),
        ((-41, 13, 1), (-0.40, 0.66, 0.64), 18.0),
        ((-8, -1, 56), (-0.09, 0.57, 0.82), 9.0),
    )
)


@numba.njit(cache=True, fastmath=True)  # type: ignore[untyped-decorator]
def capsule_union(capsules: Floats, points: Floats) -> Floats:
    """Return each point's signed distance to a smooth union of capsules.

    That is −b ln Σ exp(−d / b), where d is the distance to a capsule's axis less its radius.
    """
    distances = np.empty(len(points))
    for index in range(len(points)):
        total = 0.0
        for capsule in range(len(capsules)):
            along, length = 0.0, 0.0
            for axis in range(3):
                step = capsules[capsule, 1, axis] - capsules[capsule, 0, axis]
                along += (points[index, axis] - capsules[capsule, 0, axis]) * step
                length += step * step
            share, square = min(max(along / length, 0.0), 1.0), 0.0
            for axis in range(3):
                nearest = (1 - share) * capsules[capsule, 0, axis] + share * capsules[capsule, 1, axis]
                square += (points[index, axis] - nearest) ** 2
            radius = (1 - share) * capsules[capsule, 0, 3] + share * capsules[capsule, 1, 3]
            total += math.exp((radius - math.sqrt(square)) / _BLEND_MM)
        distances[index] = -_BLEND_MM * math.log(total)
    return distances


def levels_mm(points: Floats) -> Floats:
    """Return each point's height above the apex, along the long axis."""
    levels: Floats = (points - APEX) @ LONG
    return levels


def outward(distance: Distance, points: Floats) -> Floats:
    """Return the unit normals of a distance function's level surfaces at the points."""
    here = distance(points)
    return unit(np.stack([distance(points + step) - here for step in 0.05 * np.eye(3)], axis=1))


@dataclass(frozen=True)
class Tissue:
    """The tissue tells which wall, and what depth in it, lies at each of some points.

    `part` is LEFT, RIGHT, FIRST_BAND onward, or −1 outside the muscle. `depth` runs from 0 at that wall's
    cavity to 1 at its other side, and `lining_mm` is the distance to the nearest blood.
    """

    part: Integers
    depth: Floats
    lining_mm: Floats
    is_blood: Booleans
    is_septum: Booleans


@dataclass(frozen=True, eq=False)
class Heart:
    """A heart is two ventricles in their own frame, before a body's scaling and rotation.

    `cavities` are the signed distance functions of the left and the right cavity.
    """

    cavities: tuple[Distance, Distance]
    left_wall_factor: float = 1.0
    right_wall_mm: float = RIGHT_WALL_MM
    valves: tuple[Valve, ...] = (MITRAL, AORTIC, TRICUSPID, PULMONARY)
    has_bands: bool = True

    def wall_mm(self, side: int, points: Floats) -> Floats:
        """Return the thickness of the LEFT or the RIGHT wall at each point."""
        if side == RIGHT:
            return np.full(len(points), self.right_wall_mm)
        return self.left_wall_factor * np.interp(levels_mm(points), _WALL_LEVELS_MM, _LEFT_WALL_MM)

    def at_depth(self, side: int, points: Floats, depths: Floats) -> Floats:
        """Move points along the wall's normal to these depths. A negative one is in mm into the cavity."""
        cavity = self.cavities[side]
        for _ in range(3):
            wanted_mm = depths * np.where(depths < 0, 1.0, self.wall_mm(side, points))
            points = points + (wanted_mm - cavity(points))[:, None] * outward(cavity, points)
        return points

    def bands(self) -> Floats:
        """Return the bands' capsules. Each end keeps its distance from the wall, so it stays attached."""
        bands = _BANDS.copy()
        for band, side in zip(bands, _BAND_CAVITIES, strict=True):
            ends = np.ascontiguousarray(band[:, :3])
            shifts_mm = MEAN_HEART.cavities[side](ends) - self.cavities[side](ends)
            band[:, :3] += shifts_mm[:, None] * outward(self.cavities[side], ends)
        return bands

    def tissue(self, points: Floats) -> Tissue:
        """Classify (n, 3) points as wall, band, blood or outside, with their depth in the wall."""
        left_mm, right_mm = (cavity(points) for cavity in self.cavities)
        wall_mm, right_wall_mm = self.wall_mm(LEFT, points), self.wall_mm(RIGHT, points)
        is_left = (left_mm >= 0) & (left_mm < wall_mm)
        is_right = (left_mm >= wall_mm) & (right_mm >= 0) & (right_mm < right_wall_mm)
        is_blood = (left_mm < 0) | ((left_mm >= wall_mm) & (right_mm < 0))
        part = np.select([is_left, is_right], [LEFT, RIGHT], -1)
        if self.has_bands:
            inside = np.flatnonzero(is_blood)
            for number, band in enumerate(self.bands(), FIRST_BAND):
                part[inside[capsule_union(band[None], points[inside]) < 0]] = number
        muscle = np.flatnonzero(part >= 0)
        for valve in self.valves:
            part[muscle[valve.cuts(points[muscle])]] = -1
        # The right cavity is its own union less the left ventricle and its wall.
        to_right_mm = np.maximum(right_mm, wall_mm - left_mm)
        return Tissue(
            part=part,
            depth=np.select([is_left, is_right], [left_mm / wall_mm, right_mm / right_wall_mm], 0.0),
            lining_mm=np.where(is_blood, 0.0, np.minimum(left_mm, to_right_mm)),
            is_blood=is_blood & (part < 0),
            is_septum=is_left & (right_mm < 0),
        )

    def insulated(self, points: Floats) -> Booleans:
        """Return which points, if they lie in the right wall, do not conduct into the left one."""
        return np.zeros(len(points), dtype=bool)

    def carried_to(self, other: Heart, points: Floats) -> Floats:
        """Map points to another heart: as deep in the same wall, or as far along the same band."""
        tissue, carried = self.tissue(points), points.copy()
        for side in (LEFT, RIGHT):
            here = tissue.part == side
            carried[here] = other.at_depth(side, points[here], tissue.depth[here])
        shifts = (other.bands() - self.bands())[:, :, :3].mean(axis=1)
        in_band = tissue.part >= FIRST_BAND
        carried[in_band] += shifts[tissue.part[in_band] - FIRST_BAND]
        return carried


def capsule_heart(
    generator: np.random.Generator,
    *,
    end_spread_mm: float,
    radius_spread_mm: float,
    right_growth_mm: float,
    left_wall_factor: float,
    right_wall_mm: float,
) -> Heart:
    """Draw a random heart: the mean one, with each capsule's ends and radii perturbed."""
    spreads = np.array([end_spread_mm] * 3 + [radius_spread_mm])
    left, right = (
        capsules + spreads * generator.standard_normal(capsules.shape).clip(-2.5, 2.5)
        for capsules in (_LEFT_CAPSULES, _RIGHT_CAPSULES)
    )
    # The valves stay where they are, so the narrow ends that lead to them grow less.
    right[:, :, 3] += right_growth_mm * _RIGHT_CAPSULES[:, :, 3] / 20
    cavities = partial(capsule_union, left), partial(capsule_union, right)
    return Heart(cavities, left_wall_factor, right_wall_mm)


MEAN_HEART = Heart((partial(capsule_union, _LEFT_CAPSULES), partial(capsule_union, _RIGHT_CAPSULES)))
