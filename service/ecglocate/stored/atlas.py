"""Defines a model's heart, as datasets and bundles carry it: its named sites, its surface and its muscle."""

import io
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from ecglocate.arrays import Booleans, Floats
from ecglocate.results import Chamber
from ecglocate.stored.card import Point
from ecglocate.stored.documents import write_atomically

ATLAS_FILE = "anatomy.json"
MUSCLE_FILE = "muscle.npz"


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Region(_Part):
    """A region of the heart is named as an electrophysiologist would name it."""

    name: str
    chamber: Chamber
    aliases: list[str] = Field(description="Other names for it, and names of wider areas that hold it.")


class Site(_Part):
    """A site is one point of the probability map, with its anatomical names."""

    position_cm: Point
    region: str
    segment: int = Field(description="1 to 17 by the AHA in the left ventricle, and 18 upward elsewhere.")
    segment_name: str
    depth: float = Field(description="0 at the endocardium, 1 at the epicardium or the septum's right side.")
    layer: str
    territory: str = Field(description="The coronary artery that usually supplies it.")
    level: float = Field(description="For a bull's-eye: 0 at the apex, 1 at the base.")
    azimuth_deg: float = Field(description="0 is septal, 90 anterior, 180 lateral and 270 inferior.")


class Surface(_Part):
    """These are the muscle's inner and outer surfaces.

    A triangle's corners run anticlockwise, seen from outside it.
    """

    vertices_cm: list[Point]
    triangles: list[list[int]]
    sites: list[int] = Field(description="The site nearest to each vertex.")


class Atlas(_Part):
    """An atlas holds a heart's regions, sites and surface.

    In a mean heart, x points to the patient's left, y to the back and z up. In one person's, `body_axes`
    tells.
    """

    regions: list[Region]
    sites: list[Site] = Field(description="In the order of a result's `map`.")
    landmarks_cm: dict[str, Point] = Field(description="The apex, and the centre of each valve.")
    surface: Surface
    body_axes: list[Point] | None = Field(
        None,
        description="Of one person's heart, in its meshes' frame: unit vectors to the patient's left, back "
        "and head. Null for a mean heart.",
    )


class MuscleMask:
    """The mask says which voxels are muscle. The first voxel's centre is at `corner_cm`."""

    def __init__(self, mask: Booleans, corner_cm: Floats, voxel_cm: float) -> None:
        self._mask, self._corner_cm, self._voxel_cm = mask, corner_cm, voxel_cm
        self._cells = np.argwhere(mask).astype(np.float32)
        self._squares = np.square(self._cells).sum(axis=1)

    @classmethod
    def from_bytes(cls, content: bytes) -> MuscleMask:
        """Read a mask from the content of `muscle.npz`."""
        with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
            return cls(arrays["mask"], arrays["corner_cm"], float(arrays["voxel_cm"]))

    def to_bytes(self) -> bytes:
        """Serialise the mask as the content of `muscle.npz`."""
        buffer = io.BytesIO()
        np.savez_compressed(buffer, mask=self._mask, corner_cm=self._corner_cm, voxel_cm=self._voxel_cm)
        return buffer.getvalue()

    def nearest(self, point_cm: Floats) -> Floats:
        """Return the nearest point in the muscle, which is the point itself if it lies there."""
        cell = (point_cm - self._corner_cm) / self._voxel_cm
        found = self._cells[(self._squares - 2 * (self._cells @ cell.astype(np.float32))).argmin()]
        # Within that voxel, with a hair to spare so that a rounded answer still counts as inside.
        if np.abs(cell - found).max() <= 0.51:
            return point_cm
        nearest: Floats = self._corner_cm + self._voxel_cm * np.clip(cell, found - 0.5, found + 0.5)
        return nearest


class HeartMap:
    """The map holds an atlas as arrays, without its surface."""

    def __init__(self, atlas_json: bytes, muscle: MuscleMask) -> None:
        atlas = Atlas.model_validate_json(atlas_json)
        self.regions, self.sites = atlas.regions, atlas.sites
        self.muscle = muscle
        self.positions_cm: Floats = np.array([site.position_cm for site in atlas.sites])
        self.chambers = {region.name: region.chamber for region in atlas.regions}

    def site_at(self, point_cm: Floats) -> Site:
        """Return the site nearest to a point."""
        return self.sites[int(np.square(self.positions_cm - point_cm).sum(axis=1).argmin())]


def atlas_files(directory: Path) -> dict[str, bytes]:
    """Read the atlas's two files from a dataset or a bundle, by their names."""
    return {name: (directory / name).read_bytes() for name in (ATLAS_FILE, MUSCLE_FILE)}


def write_atlas(directory: Path, atlas: Atlas, muscle: MuscleMask) -> None:
    """Write the atlas's two files into a dataset or a bundle."""
    write_atomically(directory / ATLAS_FILE, atlas.model_dump_json().encode() + b"\n")
    write_atomically(directory / MUSCLE_FILE, muscle.to_bytes())
