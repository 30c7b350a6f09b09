"""Samples values on a regular grid, and measures distances and contacts between its voxels."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from ecglocate.arrays import Booleans, Floats


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice is a box of cubic voxels. `corner` is the centre of the first one, in mm."""

    corner: Floats
    voxel_mm: float
    shape: tuple[int, ...]

    @classmethod
    def around(cls, points: Floats, voxel_mm: float, margin_mm: float) -> Self:
        """Returns the box that holds the points with a margin."""
        counts = np.ceil((np.ptp(points, axis=0) + 2 * margin_mm) / voxel_mm).astype(int) + 1
        return cls(points.min(axis=0) - margin_mm, voxel_mm, tuple(counts.tolist()))

    def points(self, chosen: Booleans | None = None) -> Floats:
        """Returns the centres of the chosen voxels, or of all, in C order."""
        cells = np.indices(self.shape).reshape(3, -1).T if chosen is None else np.argwhere(chosen)
        centres: Floats = self.corner + self.voxel_mm * cells
        return centres

    def sample(self, values: NDArray[Any], points: Floats, *, nearest: bool = False) -> NDArray[Any]:
        """Interpolates the voxels' values at any points. Beyond the box, its edge goes on."""
        cells = ((points - self.corner) / self.voxel_mm).T
        return np.asarray(scipy.ndimage.map_coordinates(values, cells, order=1 - nearest, mode="nearest"))

    def distances_mm(self, chosen: Booleans) -> Floats:
        """Returns each voxel's distance to the surface of the chosen ones, which is 0 among them."""
        distances: Floats = np.maximum(scipy.ndimage.distance_transform_edt(~chosen) - 0.5, 0) * self.voxel_mm
        return distances

    def signed_distances_mm(self, chosen: Booleans) -> Floats:
        """Returns the same, but negative among the chosen voxels."""
        return self.distances_mm(chosen) - self.distances_mm(~chosen)

    def millilitres(self, chosen: Booleans) -> float:
        """Returns the volume of the chosen voxels."""
        return float(np.count_nonzero(chosen) * self.voxel_mm**3 / 1000)


def touching(one: Booleans, other: Booleans) -> Booleans:
    """Returns the voxels of `one` that share a face with a voxel of `other`."""
    beside = np.zeros_like(other)
    for axis in range(3):
        marked, source = np.moveaxis(beside, axis, 0), np.moveaxis(other, axis, 0)
        marked[1:] |= source[:-1]
        marked[:-1] |= source[1:]
    touches: Booleans = one & beside
    return touches


def largest_pieces(chosen: Booleans, count: int) -> list[Booleans]:
    """Returns up to `count` connected pieces of the chosen voxels, the largest first."""
    numbers, _ = scipy.ndimage.label(chosen)
    sizes = np.bincount(numbers.ravel())[1:]
    return [numbers == number + 1 for number in np.argsort(-sizes)[:count]]
