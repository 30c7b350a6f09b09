"""Builds structured Q1 meshes with their fibres: a sheet, a slab and an ellipsoidal ventricle."""

import itertools
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid is a structured mesh of quadrilaterals or hexahedra.

    Nodes are numbered in C order over `shape`, (planes, lines, nodes a line). A sheet is one plane.

    In a `closed` grid each line is a ring. `points_cm` and `fibres` are (nodes, 3).
    """

    shape: tuple[int, int, int]
    closed: bool
    points_cm: Floats
    fibres: Floats

    @property
    def dimension(self) -> int:
        """Return 2 for a sheet, and 3 for a volume."""
        return 2 if self.shape[0] == 1 else 3

    def elements(self) -> Integers:
        """Return each element's nodes, in the tensor-product order that dolfinx expects."""
        nodes = np.arange(len(self.points_cm)).reshape(self.shape)
        if self.closed:
            nodes = np.concatenate([nodes, nodes[:, :, :1]], axis=2)
        if self.dimension == 2:
            nodes = nodes[0]
        sides = itertools.product([slice(None, -1), slice(1, None)], repeat=self.dimension)
        return np.stack([nodes[side].ravel() for side in sides], axis=1)


def box(size_cm: list[float], elements: list[int]) -> Grid:
    """Mesh a sheet (two sizes) or a slab (three) from the origin, with its fibres along x."""
    axes = [np.linspace(0, size, count + 1) for size, count in zip(size_cm, elements, strict=True)]
    z, y, x = np.meshgrid(axes[2] if len(axes) == 3 else [0.0], axes[1], axes[0], indexing="ij")
    points = np.stack([x, y, z], axis=-1).reshape(-1, 3)
    return Grid(x.shape, False, points, np.broadcast_to([1.0, 0.0, 0.0], points.shape))


def ellipsoid_wall(
    equatorial_radii_cm: list[float],
    polar_radii_cm: list[float],
    latitudes_rad: list[float],
    fibre_angles_rad: list[float],
    elements: list[int],
) -> Grid:
    """Mesh the wall between two truncated ellipsoids, with fibres that turn through its depth.

    `elements` counts along (φ, θ, depth). Each pair goes from endocardium to epicardium, or from apex to
    base.
    """
    depth, latitude, azimuth = np.meshgrid(
        np.linspace(0, 1, elements[2] + 1),
        np.linspace(latitudes_rad[0], latitudes_rad[1], elements[1] + 1),
        np.linspace(-1.5 * np.pi, 0.5 * np.pi, elements[0], endpoint=False),
        indexing="ij",
    )
    equatorial, polar, angle = (
        np.interp(depth, [0, 1], pair)[..., None]
        for pair in (equatorial_radii_cm, polar_radii_cm, fibre_angles_rad)
    )
    outward = np.stack([np.cos(azimuth), np.sin(azimuth), 0 * azimuth], axis=-1)
    upward = np.array([0.0, 0.0, 1.0])
    cosine, sine = np.cos(latitude)[..., None], np.sin(latitude)[..., None]
    points = equatorial * cosine * outward + polar * sine * upward
    meridian = -equatorial * sine * outward + polar * cosine * upward
    meridian /= np.linalg.norm(meridian, axis=-1, keepdims=True)
    fibres = np.cos(angle) * np.cross(upward, outward) + np.sin(angle) * meridian
    return Grid(depth.shape, True, points.reshape(-1, 3), fibres.reshape(-1, 3))
