"""Turns parameters into the networks' inputs, in plain arithmetic that runs on tensors and ONNX graphs."""

from typing import Any

import numpy as np

from ecglocate.stored.card import Description, WallDomain

# A torch tensor or a `graph.Value`, shaped (..., 1).
Column = Any
_NEWTON_STEPS = 2


def scaled(columns: list[Column], description: Description) -> list[Column]:
    """Scale each parameter from its bounds to [−1, 1]."""
    return [
        (column - (bounds.lower + bounds.upper) / 2) * (2 / (bounds.upper - bounds.lower))
        for column, bounds in zip(columns, description.parameters, strict=True)
    ]


def meridional(columns: list[Column], wall: WallDomain) -> list[Column]:
    """Return a point's depth and latitude, each in about [−1, 1]."""
    x, y, z = columns
    axial = (x * x + y * y).sqrt()
    (a_inner, a_outer), (c_inner, c_outer) = wall.equatorial_radii_cm, wall.polar_radii_cm
    a_span, c_span = a_outer - a_inner, c_outer - c_inner
    depth = z * 0.0 + 0.5
    for _ in range(_NEWTON_STEPS):
        a, c = depth * a_span + a_inner, depth * c_span + c_inner
        cosine, sine = axial / a, z / c
        level = cosine * cosine + sine * sine
        slope = cosine * cosine * a_span / a + sine * sine * c_span / c
        # Newton on 1 / √level = 1, which is nearly linear in the depth.
        depth = depth + (level.sqrt() - 1.0) * level / slope
    half_tangent = sine / (cosine + level.sqrt())
    low, high = np.tan(np.array(wall.latitudes_rad) / 2).tolist()
    return [depth * 2.0 - 1.0, (half_tangent - (low + high) / 2) * (2 / (high - low))]


def azimuthal(columns: list[Column], harmonics: int) -> list[Column]:
    """Return the Fourier modes 1, cos φ, sin φ, cos 2φ, … of the azimuth, damped as a far field's are."""
    x, y, _ = columns
    axial = (x * x + y * y).sqrt()
    turn_cosine, turn_sine = x / axial, y / axial
    cosine, sine = turn_cosine, turn_sine
    modes = [axial / axial, cosine, sine]
    for order in range(2, harmonics + 1):
        cosine, sine = cosine * turn_cosine - sine * turn_sine, sine * turn_cosine + cosine * turn_sine
        modes += [cosine * order**-1.5, sine * order**-1.5]
    return modes
