"""Reads triangle meshes, finds their pieces and openings, and fills them with voxels.

Nothing here depends on the order of a triangle's corners, which exports often get wrong.
"""

import functools
import importlib.util
import io
import math
import re
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numba
import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ecglocate.arrays import Booleans, Floats, Integers
from ecglocate.errors import InputError, LimitError
from ecglocate_hifi.person import read_with_vtk
from ecglocate_hifi.person.volume import Lattice

MOST_FILE_BYTES, _MOST_TRIANGLES = 200 * 2**20, 2_000_000
_MOST_READING_S = 180
# Points this close, as a share of the mesh's size, are one: an STL file repeats each for every triangle.
_WELDING_SHARE = 1e-6


def _components(edges: Integers, count: int) -> Integers:
    graph = scipy.sparse.coo_array((np.ones(len(edges), bool), tuple(edges.T)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Opening:
    """An opening is a loop of edges that have a triangle on one side only. `ends` is (edges, 2, 3)."""

    ends: Floats

    @property
    def _lengths(self) -> Floats:
        return np.asarray(np.linalg.norm(self.ends[:, 0] - self.ends[:, 1], axis=1))

    @property
    def centre(self) -> Floats:
        """Returns the middle of the loop."""
        return np.asarray(np.average(self.ends.mean(axis=1), axis=0, weights=self._lengths + 1e-12))

    @property
    def radius(self) -> float:
        """Returns the radius of a circle that is as long as the loop."""
        return float(self._lengths.sum() / (2 * np.pi))

    @property
    def normal(self) -> Floats:
        """Returns the unit normal of the loop's plane, pointing either way."""
        offsets = self.ends.reshape(-1, 3) - self.centre
        return np.asarray(np.linalg.eigh(offsets.T @ offsets)[1][:, 0])


@numba.njit(cache=True)  # type: ignore[untyped-decorator]
def _crossings(corners: Floats, counts: NDArray[np.uint8]) -> None:
    """Counts in each voxel the triangles that a ray along the last axis has met since the voxel before."""
    for index in range(len(corners)):
        ax, ay, az = corners[index, 0, 0], corners[index, 0, 1], corners[index, 0, 2]
        bx, by, bz = corners[index, 1, 0] - ax, corners[index, 1, 1] - ay, corners[index, 1, 2] - az
        cx, cy, cz = corners[index, 2, 0] - ax, corners[index, 2, 1] - ay, corners[index, 2, 2] - az
        area = bx * cy - cx * by
        if area == 0:
            continue
        last_x = min(math.floor(ax + max(0.0, bx, cx)), counts.shape[0] - 1)
        last_y = min(math.floor(ay + max(0.0, by, cy)), counts.shape[1] - 1)
        for x in range(max(math.ceil(ax + min(0.0, bx, cx)), 0), last_x + 1):
            for y in range(max(math.ceil(ay + min(0.0, by, cy)), 0), last_y + 1):
                to_b, to_c = ((x - ax) * cy - cx * (y - ay)) / area, (bx * (y - ay) - (x - ax) * by) / area
                if to_b >= 0 and to_c >= 0 and to_b + to_c <= 1:
                    z = max(math.ceil(az + to_b * bz + to_c * cz), 0)
                    if z < counts.shape[2]:
                        counts[x, y, z] += 1


@dataclass(frozen=True, eq=False)
class Surface:
    """A surface is a triangle mesh. `source` names its file, for messages."""

    source: str
    points: Floats
    triangles: Integers

    @classmethod
    def welded(cls, source: str, corners: Floats) -> Self:
        """Returns the mesh of triangles (n, 3, 3), with corners that coincide made one point."""
        flat = corners.reshape(-1, 3)
        step = _WELDING_SHARE * np.ptp(flat, axis=0).max() or 1.0
        keys = np.rint((flat - flat.min(axis=0)) / step).astype(np.int64) @ 2 ** np.array([0, 21, 42])
        _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
        triangles = np.sort(numbers.reshape(-1, 3), axis=1)
        triangles, counts = np.unique(
            triangles[np.diff(triangles, axis=1).all(axis=1)], axis=0, return_counts=True
        )
        # A repeated triangle is a slip of the export, or both faces of a wall that has no thickness.
        choices = [cls(source, flat[firsts], triangles)]
        if (counts % 2 == 0).any() and (counts % 2).any():
            choices.append(cls(source, flat[firsts], triangles[counts % 2 == 1]))
        return min(choices, key=lambda one: sum(len(opening.ends) for opening in one.openings))

    @classmethod
    def joined(cls, surfaces: Sequence[Surface]) -> Self:
        """Returns the surfaces as one, welded where they meet."""
        source = ", ".join(dict.fromkeys(one.source for one in surfaces))
        return cls.welded(source, np.concatenate([one.points[one.triangles] for one in surfaces]))

    def at(self, points: Floats) -> Self:
        """Returns the same mesh with its points moved."""
        return type(self)(self.source, points, self.triangles)

    @property
    def _edges(self) -> Integers:
        return np.sort(self.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)

    def pieces(self, most: int) -> list[Self]:
        """Returns up to `most` of the connected pieces, the largest in area first."""
        owners = _components(self._edges, len(self.points))[self.triangles[:, 0]]
        areas = np.bincount(owners, np.linalg.norm(self.area_normals(), axis=1))
        # Crumbs that a segmentation left are no part of the anatomy.
        kept = [number for number in np.argsort(-areas)[:most] if areas[number] > 0.02 * areas.max()]
        return [self.welded(self.source, self.points[self.triangles[owners == number]]) for number in kept]

    def area_normals(self) -> Floats:
        """Returns each triangle's normal, as long as its area and pointing either way."""
        first, second, third = self.points[self.triangles].swapaxes(0, 1)
        return np.asarray(np.cross(second - first, third - first) / 2)

    @functools.cached_property
    def openings(self) -> list[Opening]:
        """Returns the loops along which the surface is open, the smallest first."""
        keys, counts = np.unique(self._edges @ [len(self.points), 1], return_counts=True)
        edges = np.column_stack(np.divmod(keys[counts % 2 == 1], len(self.points)))
        owners = _components(edges, len(self.points))[edges[:, 0]]
        order = owners.argsort()
        loops = np.split(self.points[edges[order]], np.flatnonzero(np.diff(owners[order])) + 1)
        return sorted((Opening(ends) for ends in loops if len(ends)), key=lambda one: one.radius)

    def _closed_corners(self, lift_mm: float) -> Floats:
        """Closes each opening with a tube of this length and a fan."""
        corners = [self.points[self.triangles]]
        for opening in self.openings:
            lift = lift_mm * opening.normal * np.sign(opening.normal @ (opening.centre - self.points.mean(0)))
            start, end = opening.ends.swapaxes(0, 1)
            middle = np.broadcast_to(opening.centre + lift, start.shape)
            for fan in (
                (start, end, end + lift),
                (start, end + lift, start + lift),
                (start + lift, end + lift, middle),
            ):
                corners.append(np.stack(fan, axis=1))
        return np.concatenate(corners)

    def filled(self, lattice: Lattice, lift_mm: float = 0.0) -> Booleans:
        """Returns the voxels inside the surface, with its openings closed `lift_mm` beyond their rims.

        A voxel is inside if rays along two of the three axes have crossed the surface an odd number of times.
        A wall that is thinner than a voxel is kept as one voxel.
        """
        # The nudge keeps rays off the edges of a mesh that was itself cut from voxels.
        cells = (self._closed_corners(lift_mm) - lattice.corner) / lattice.voxel_mm + [1.3e-4, 2.9e-4, 4.7e-4]
        votes, is_thin = np.zeros(lattice.shape, np.uint8), np.zeros(lattice.shape, bool)
        for order in ([0, 1, 2], [1, 2, 0], [2, 0, 1]):
            counts = np.zeros([lattice.shape[axis] for axis in order], np.uint8)
            _crossings(np.ascontiguousarray(cells[:, :, order]), counts)
            votes += (counts.cumsum(axis=2, dtype=np.uint8) % 2).transpose(np.argsort(order))
            is_thin |= (counts == 2).transpose(np.argsort(order))
        inside: Booleans = (votes >= 2) | is_thin
        return inside


def check_file(path: Path) -> None:
    """Refuses a file that is missing or past the limit of size, without reading it."""
    if not path.is_file():
        raise InputError("missing_file", f"{path} is no file")
    if (size := path.stat().st_size) > MOST_FILE_BYTES:
        raise LimitError(
            "file_too_large",
            f"{path} is too large: {size >> 20} MB, expected at most {MOST_FILE_BYTES >> 20}. "
            "Decimate or crop it; detail below a millimetre is not used",
        )


def _is_short_text_ply(path: Path) -> bool:
    """Returns whether a PLY text has fewer lines than its header counts, which VTK passes over in silence."""
    header, _, body = path.read_bytes().partition(b"end_header")
    counts = re.findall(rb"(?m)^element +\w+ +(\d{1,12})", header)
    return b"format ascii" in header and body.strip().count(b"\n") + 1 < sum(map(int, counts))


def _read_arrays(path: Path) -> dict[str, Any] | None:
    if path.suffix.lower() == ".ply" and _is_short_text_ply(path):
        return None
    command = [sys.executable, "-P", read_with_vtk.__file__, str(path)]
    try:
        done = subprocess.run(command, capture_output=True, timeout=_MOST_READING_S, check=True)
    except subprocess.CalledProcessError, subprocess.TimeoutExpired:
        return None
    # VTK reports a file that breaks off, and returns what it had.
    return None if b"ERR|" in done.stderr else dict(np.load(io.BytesIO(done.stdout), allow_pickle=False))


def read_surface(path: Path) -> Surface:
    """Reads an STL, PLY, OBJ or VTK file, in its own unit and frame."""
    check_file(path)
    if path.suffix.lower() not in read_with_vtk.READERS:
        expected = ", ".join(read_with_vtk.READERS)
        raise InputError(
            "unknown_mesh_format", f"{path}: expected a mesh whose name ends in one of {expected}"
        )
    if importlib.util.find_spec("vtkmodules") is None:
        raise ModuleNotFoundError(name="vtk")
    arrays = _read_arrays(path)
    if arrays is None or not arrays["corners"].size:
        raise InputError("unreadable_mesh", f"{path} is damaged, or no {path.suffix} file of a surface")
    points, triangles = arrays["points"].astype(np.float64), arrays["corners"].reshape(-1, 3)
    if len(triangles) > _MOST_TRIANGLES:
        raise LimitError(
            "file_too_large",
            f"{path} is too large: {len(triangles):,} triangles, expected at most {_MOST_TRIANGLES:,}. "
            "Decimate it",
        )
    if triangles.min() < 0 or triangles.max() >= len(points) or not np.isfinite(points[triangles]).all():
        raise InputError("unreadable_mesh", f"{path} is damaged: a triangle's corner is missing or no number")
    surface = Surface.welded(str(path), points[triangles])
    if not len(surface.triangles):
        raise InputError("unreadable_mesh", f"{path} has no triangle with an area")
    return surface
