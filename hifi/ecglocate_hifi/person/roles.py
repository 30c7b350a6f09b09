"""Tells which of a segmentation's labels are muscle, and which the cavities.

Every tool numbers its labels in its own way, so they are told by what touches what: the left cavity is the
label that the muscle wraps, and the right one is the other that lies most against that muscle.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglocate.arrays import Floats

ROLES = ("muscle", "left", "right")


def _contacts(labels: NDArray[Any], values: list[int], spacing: Floats) -> Floats:
    """Returns the area that each pair of labels shares. The background comes first."""
    numbers, count = np.searchsorted([0, *values], labels), len(values) + 1
    areas = np.zeros((count, count))
    for axis in range(3):
        rows = np.moveaxis(numbers, axis, 0)
        pairs = np.bincount((count * rows[1:] + rows[:-1]).ravel(), minlength=count**2).reshape(count, count)
        areas += (pairs + pairs.T) * spacing.prod() / spacing[axis]
    np.fill_diagonal(areas, 0)
    return areas


def guessed_roles(labels: NDArray[Any], values: list[int], spacing: Floats) -> dict[str, list[int]] | None:
    """Returns the labels of each of ROLES, or of the muscle alone, or None if they cannot be told."""
    if len(values) == 1:
        return {"muscle": values}
    areas = _contacts(labels, values, spacing)[1:]
    # wrapped[a, b] is the share of a's surface that b covers.
    wrapped = areas[:, 1:] / areas.sum(axis=1, keepdims=True)
    thickness = np.array([np.count_nonzero(labels == value) for value in values]) / areas.sum(axis=1)
    is_hollow = (wrapped > 0.45) & (thickness[:, None] > 0.8 * thickness)
    if len(values) < 3 or not is_hollow.any():
        return {"muscle": values} if len(values) == 2 and not is_hollow.any() else None
    # Of the walls, the left one is the thicker.
    wall = int(np.where(is_hollow.any(axis=0), thickness, 0).argmax())
    left = int(np.where(is_hollow[:, wall], wrapped[:, wall], 0).argmax())
    others = [index for index in range(len(values)) if index not in (wall, left)]
    right = max(others, key=lambda index: areas[index, 1 + wall] * thickness[index])
    right_walls = [
        index for index in others if wrapped[right, index] > 0.3 and thickness[index] < thickness[right]
    ]
    muscle = [values[index] for index in (wall, *right_walls)]
    return {"muscle": muscle, "left": [values[left]], "right": [values[right]]}
