"""Builds a heart whose outflow tracts are separate structures, since most ectopic beats start there.

The right one is a free-standing sleeve that passes in front of the aortic root, and its muscle goes on above
the pulmonary valve. The left wall thins toward the aortic valve, and ends in the base of the right and the
left coronary cusp. The papillary muscles have an adult's girth.
"""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate_hifi.heart.shape import (
    AORTIC,
    FIRST_BAND,
    LEFT,
    MEAN_HEART,
    MITRAL,
    PULMONARY,
    RIGHT,
    TRICUSPID,
    Distance,
    Heart,
    Tissue,
    Valve,
    capsule_union,
    unit,
)

# How far the muscle reaches above each valve.
_CUSP_MUSCLE_MM, _PULMONARY_MUSCLE_MM = 4.0, 7.0
# The left wall's thickness at the aortic valve, and the distance over which it regains its own.
_CUSP_WALL_MM, _TAPER_MM = 4.0, 22.0
_SLEEVE_WALL_MM, _FAT_MM = 3.5, 1.5
# The sleeve has a back wall of its own down to this far below the pulmonary valve.
SLEEVE_MM = 26.0
_PAPILLARY_GROWTH_MM = 1.5
# The non-coronary cusp, which has no muscle, lies on this side of the aortic valve.
_TOWARD_NON_CORONARY = unit((MITRAL.centre + TRICUSPID.centre) / 2 - AORTIC.centre)


def _artery(valve: Valve, start_mm: float, radius_mm: float) -> Floats:
    ends = valve.centre + np.outer([start_mm, 16.0], valve.normal)
    return np.column_stack([ends, [radius_mm] * 2])[None]


_AORTA, _PULMONARY_TRUNK = _artery(AORTIC, 0.0, 9.5), _artery(PULMONARY, 0.0, 10.0)


def _with_artery(cavity: Distance, artery: Floats, points: Floats) -> Floats:
    distances: Floats = np.minimum(cavity(points), capsule_union(artery, points))
    return distances


def _left_wall_mm(plain: Heart, points: Floats) -> Floats:
    share = np.clip((np.linalg.norm(points - AORTIC.centre, axis=1) - 12) / _TAPER_MM, 0, 1)
    walls: Floats = _CUSP_WALL_MM + share * (Heart.wall_mm(plain, LEFT, points) - _CUSP_WALL_MM)
    return walls


def below_pulmonary_valve_mm(points: Floats) -> Floats:
    """Return how far down the outflow tract each point lies. It is negative above the valve."""
    axial, radial = PULMONARY.axial_and_radial(points)
    # Beside the tract, the distance from it counts too.
    depths: Floats = -axial + np.maximum(radial - 22, 0)
    return depths


def _sleeve_share(points: Floats) -> Floats:
    """Return 1 in the sleeve, falling to 0 where its back wall has merged into the septum."""
    return np.clip((SLEEVE_MM - below_pulmonary_valve_mm(points)) / 10 + 1, 0, 1)


def _right_cavity(plain: Heart, points: Floats) -> Floats:
    """Return the distance to the right cavity, which leaves room for the sleeve's back wall."""
    distances = _with_artery(plain.cavities[RIGHT], _PULMONARY_TRUNK, points)
    shares = _sleeve_share(points)
    near = points[shares > 0]
    beyond_left_mm = _with_artery(plain.cavities[LEFT], _AORTA, near) - _left_wall_mm(plain, near)
    room_mm = np.interp(shares[shares > 0], [0, 0.3, 1], [-12, 0, _FAT_MM + _SLEEVE_WALL_MM])
    distances[shares > 0] = np.maximum(distances[shares > 0], room_mm - beyond_left_mm)
    return distances


@dataclass(frozen=True, eq=False)
class SleevedHeart(Heart):
    """This heart's right outflow tract is a sleeve with a wall of its own.

    No wave passes between the two tracts down to `insulated_mm` below the pulmonary valve.
    """

    insulated_mm: float = SLEEVE_MM

    @classmethod
    def from_plain(cls, plain: Heart, insulated_mm: float = SLEEVE_MM) -> Self:
        """Return the same heart with its outflow tracts apart."""
        cavities = partial(_with_artery, plain.cavities[LEFT], _AORTA), partial(_right_cavity, plain)
        valves = tuple(valve for valve in plain.valves if valve not in (AORTIC, PULMONARY))
        return cls(
            cavities, plain.left_wall_factor, plain.right_wall_mm, valves, plain.has_bands, insulated_mm
        )

    def wall_mm(self, side: int, points: Floats) -> Floats:
        """Return the wall's thickness, which tapers toward the aortic valve and in the sleeve."""
        if side == LEFT:
            return _left_wall_mm(self, points)
        return self.right_wall_mm + _sleeve_share(points) * (_SLEEVE_WALL_MM - self.right_wall_mm)

    def bands(self) -> Floats:
        """Return the bands' capsules, with thicker papillary muscles."""
        bands = super().bands()
        bands[:2, :, 3] += _PAPILLARY_GROWTH_MM
        return bands

    def insulated(self, points: Floats) -> Booleans:
        """Return which points lie high enough in the sleeve for fat to part it from the left wall."""
        return below_pulmonary_valve_mm(points) < self.insulated_mm

    def tissue(self, points: Floats) -> Tissue:
        """Classify the points as a plain heart does, but end the muscle a little above each valve."""
        tissue = super().tissue(points)
        muscle = np.flatnonzero((tissue.part >= 0) & (tissue.part < FIRST_BAND))
        places, is_left = points[muscle], tissue.part[muscle] == LEFT
        axial, radial = AORTIC.axial_and_radial(places)
        is_fibrous = unit(places - AORTIC.centre) @ _TOWARD_NON_CORONARY > 0.5
        lines_aorta = (radial < 16) | (capsule_union(_AORTA, places) <= self.cavities[LEFT](places))
        is_aorta = is_left & lines_aorta & (axial > np.where(is_fibrous, -2, _CUSP_MUSCLE_MM))
        is_trunk = ~is_left & (below_pulmonary_valve_mm(places) < -_PULMONARY_MUSCLE_MM)
        tissue.part[muscle[is_aorta | is_trunk]] = -1
        # The arteries only shape the muscle. Their blood is the torso's.
        blood = np.flatnonzero(tissue.is_blood)
        for valve, muscle_mm in ((AORTIC, _CUSP_MUSCLE_MM), (PULMONARY, _PULMONARY_MUSCLE_MM)):
            axial, radial = valve.axial_and_radial(points[blood])
            tissue.is_blood[blood[(axial > muscle_mm) & (radial < 11)]] = False
        return tissue


SLEEVED_MEAN_HEART = SleevedHeart.from_plain(MEAN_HEART)
