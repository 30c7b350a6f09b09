"""Builds a heart from ellipsoids in place of capsules, to test a model on shapes that it never saw.

The left cavity is an ellipsoid, open at a flat base. The right one is another, with a tube to the pulmonary
valve. Solids meet at sharp creases, and there are no papillary muscles.
"""

from functools import partial

import numpy as np

from ecglocate.arrays import Floats
from ecglocate_hifi.heart.shape import (
    APEX,
    AXES,
    LONG,
    PULMONARY,
    TRICUSPID,
    Heart,
    Valve,
    capsule_union,
)

# Centre and half-axes, from the apex along those three directions.
_LEFT = np.array([[60.0, -4, 3], [54, 29, 29]])
_RIGHT = np.array([[66.0, 28, -3], [55, 47, 33]])
_TUBE = np.array([[-22.0, -14, 14, 18], [-8, -1, 56, 10]])
_BASE_MM = 95.0


def _to_ellipsoid(solid: Floats, points: Floats) -> Floats:
    """Return the signed distance to an ellipsoid, exact on its surface and to first order beside it."""
    scaled = ((points - APEX) @ AXES.T - solid[0]) / solid[1]
    level = np.linalg.norm(scaled, axis=1)
    distances: Floats = level * (level - 1) / (np.linalg.norm(scaled / solid[1], axis=1) + 1e-12)
    return distances


def _to_right_cavity(solid: Floats, tube: Floats, points: Floats) -> Floats:
    roofed = np.maximum(_to_ellipsoid(solid, points), (points - APEX) @ LONG - (_BASE_MM - 7))
    distances: Floats = np.minimum(roofed, capsule_union(tube[None], points))
    return distances


def ellipsoid_heart(
    generator: np.random.Generator, *, spread_mm: float, left_wall_factor: float, right_wall_mm: float
) -> Heart:
    """Draw a random heart, whose solids vary in centre and size by a standard deviation of `spread_mm`."""
    left, right, tube = (
        solid + spread_mm * generator.standard_normal(solid.shape).clip(-2, 2)
        for solid in (_LEFT, _RIGHT, _TUBE)
    )
    base = Valve(APEX + (_BASE_MM + 2) * LONG + left[0, 1:] @ AXES[1:], LONG, 45.0)
    cavities = partial(_to_ellipsoid, left), partial(_to_right_cavity, right, tube)
    return Heart(cavities, left_wall_factor, right_wall_mm, (base, TRICUSPID, PULMONARY), has_bands=False)
