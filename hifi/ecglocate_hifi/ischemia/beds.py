"""Coronary beds: the muscle beyond a blockage, drawn anew for each case.

A bed is a sector of the ventricles between two azimuths and two levels. Azimuth is 0° at the septum, 90° in
front, 180° lateral and 270° below, and levels are mm from the apex along the long axis.
"""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit

from ecglocate.arrays import Floats, Floats32
from ecglocate.stored.card import Pair
from ecglocate.stored.toml_tables import Table
from ecglocate_hifi.heart.shape import APEX, AXES, RIGHT, Tissue

# A dataset's column that holds the number of each region's bed.
BED_COLUMN = "bed"
# Where the left ventricle's axis crosses the septal and the anterior axes, in mm.
_LEFT_AXIS_MM = (-4.0, 3.0)
# The scale of the logistic edge: injury fades from 90% to 10% over about 7 mm.
_EDGE_MM = 1.6

Bounds = Annotated[list[Pair], Field(min_length=2, max_length=2)]


class Bed(Table):
    """A bed is the muscle that an occlusion at one place starves.

    Each pair is a range, from which that bound is drawn uniformly.

    `left_deg` and `right_deg` are where the sector starts and ends in each ventricle, and `level_mm` the
    same along the long axis. Below `apex_mm` it goes all round. With `branch_mm`, only a ball of that radius
    within it is starved, as by a small branch. A bed with no `artery` is diffuse subendocardial ischemia.
    """

    name: str
    artery: Literal["LAD", "LCx", "RCA"] | None = None
    share: float = Field(gt=0, description="How often it is drawn, against the other beds.")
    left_deg: Bounds
    right_deg: Bounds | None = None
    level_mm: Bounds
    apex_mm: Pair | None = None
    branch_mm: Pair | None = None


@dataclass(frozen=True)
class WallCoordinates:
    """These coordinates say where each voxel lies in the ventricles.

    `outwardness` is 0 at any cavity and 1 at the epicardium.
    """

    places_mm: Floats32
    level_mm: Floats32
    azimuth_deg: Floats32
    mm_per_deg: Floats32
    outwardness: Floats32
    is_right: Floats32

    @classmethod
    def from_tissue(cls, places_mm: Floats, tissue: Tissue) -> WallCoordinates:
        """Computes them for points in the heart's own frame."""
        level_mm, septal_mm, anterior_mm = ((places_mm - APEX) @ AXES.T - [0, *_LEFT_AXIS_MM]).T
        # The septum has blood on both sides, so it is its middle that lies farthest from a cavity.
        outwardness = np.where(tissue.is_septum, 1 - np.abs(2 * tissue.depth - 1), tissue.depth)
        columns = (
            places_mm,
            level_mm,
            np.degrees(np.arctan2(anterior_mm, septal_mm)),
            np.radians(np.hypot(septal_mm, anterior_mm)),
            outwardness,
            tissue.part == RIGHT,
        )
        return cls(*(column.astype(np.float32) for column in columns))


def _edge(inside_mm: Floats32) -> Floats32:
    weights: Floats32 = expit(inside_mm / _EDGE_MM)
    return weights


def _sector(wall: WallCoordinates, start_deg: float, end_deg: float) -> Floats32:
    if end_deg - start_deg >= 360:
        return np.ones_like(wall.level_mm)
    turns = (wall.azimuth_deg - (start_deg + end_deg) / 2) / 360
    off_middle_deg = 360 * np.abs(turns - np.rint(turns))
    return _edge(((end_deg - start_deg) / 2 - off_middle_deg) * wall.mm_per_deg)


def ball(wall: WallCoordinates, centre_mm: Floats | Floats32, radius_mm: float) -> Floats32:
    """Returns each voxel's share, from 0 to 1, in a ball with a soft edge."""
    offsets_mm = wall.places_mm - centre_mm.astype(np.float32)
    return _edge(float(radius_mm) - np.sqrt(np.einsum("ni,ni->n", offsets_mm, offsets_mm)))


def draw_extent(bed: Bed, wall: WallCoordinates, generator: np.random.Generator) -> Floats32:
    """Draws the bed's bounds, and returns each voxel's share in it, from 0 to 1."""

    def drawn(bounds: list[list[float]]) -> list[float]:
        return [generator.uniform(low, high) for low, high in bounds]

    extent = (1 - wall.is_right) * _sector(wall, *drawn(bed.left_deg))
    if bed.right_deg:
        extent += wall.is_right * _sector(wall, *drawn(bed.right_deg))
    lowest_mm, highest_mm = drawn(bed.level_mm)
    extent *= _edge(np.minimum(wall.level_mm - lowest_mm, highest_mm - wall.level_mm))
    if bed.apex_mm:
        extent = np.maximum(extent, _edge(drawn([bed.apex_mm])[0] - wall.level_mm))
    if bed.branch_mm:
        inside = np.flatnonzero(extent >= extent.max() / 2)
        extent *= ball(wall, wall.places_mm[generator.choice(inside)], *drawn([bed.branch_mm]))
    return extent
