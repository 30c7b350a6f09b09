"""Makes voxels of muscle and of two cavities from whatever surfaces of the ventricles were given."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import scipy.ndimage
from numpy.typing import NDArray

from ecglocate.arrays import Booleans
from ecglocate.errors import InputError
from ecglocate_hifi.person.frame import Frame
from ecglocate_hifi.person.roles import ROLES, guessed_roles
from ecglocate_hifi.person.surfaces import Opening, Surface
from ecglocate_hifi.person.volume import Lattice, largest_pieces, touching

VOXEL_MM, MARGIN_MM = 1.25, 9.0
# Images rarely show the right wall, which is 3 to 5 mm thick.
ASSUMED_WALL_MM = 4.0
# A wave could not be simulated along a thinner wall, on voxels of 2 mm.
_THINNEST_WALL_MM = 3.5
# The valves take up to a quarter of a cavity's surface, and a flat cut across the base a third.
_MOST_BARE_SHARE = 0.45
# A cavity holds at least this share of the muscle's volume, even in systole.
_LEAST_CAVITY_SHARE = 0.04
# In the plane of a wide opening, 17 of the 26 rays from a point meet muscle; in a groove outside, fewer.
_ENCLOSING_RAYS = (17, 19, 21, 23, 25)
# An inner surface is closed this far beyond its valves, lest the outer one's lids be taken for muscle.
_LIFT_MM = 5.0
_MOST_PIECES = 8


@dataclass(frozen=True, eq=False)
class Ventricles:
    """Masks on one lattice, in the patient's frame. Once `overlay` has told them apart, the left is first.

    `openings` are those of the given surfaces that ought to be valves, each with its file's name.
    """

    lattice: Lattice
    muscle: Booleans
    cavities: tuple[Booleans, Booleans]
    openings: list[tuple[str, Opening]] = field(default_factory=list)

    @property
    def outside(self) -> Booleans:
        """Returns the voxels that are neither muscle nor cavity."""
        return ~(self.muscle | self.cavities[0] | self.cavities[1])

    def bare_share(self, side: int) -> float:
        """Returns the share of a cavity's surface that no muscle covers."""
        cavity = self.cavities[side]
        return float(touching(cavity, self.outside).sum() / touching(cavity, ~cavity).sum())

    def with_missing_wall(self) -> Self:
        """Puts a wall around a cavity that lacks one, valves and all. Only the right one may."""
        bare = [side for side in (0, 1) if self.bare_share(side) > _MOST_BARE_SHARE]
        if len(bare) == 2:
            raise InputError(
                "no_wall", "neither cavity has a wall around it: the left ventricle's muscle is missing"
            )
        if not bare:
            return self
        own_mm, other_mm = (self.lattice.distances_mm(self.cavities[side]) for side in (bare[0], 1 - bare[0]))
        wall = self.outside & (own_mm < ASSUMED_WALL_MM) & (own_mm < other_mm)
        return replace(self, muscle=self.muscle | wall)

    def with_thin_walls_thickened(self) -> Self:
        """Thickens walls outward to the least that the simulator can use, and leaves the valves open."""
        blood = self.cavities[0] | self.cavities[1]
        steps, nearest = scipy.ndimage.distance_transform_edt(~blood, return_indices=True)
        cells = np.argwhere(self.outside & ((steps - 0.5) * self.lattice.voxel_mm < _THINNEST_WALL_MM))
        starts = nearest[:, *cells.T].T
        first_steps = np.rint(starts + (cells - starts) / steps[*cells.T][:, None]).astype(int)
        muscle = self.muscle.copy()
        muscle[*cells[self.muscle[*first_steps.T]].T] = True
        return replace(self, muscle=muscle)


def _enclosure(muscle: Booleans) -> NDArray[np.uint8]:
    """Counts, for each voxel, the rays along the 26 steps to its neighbours that meet muscle."""
    counts = np.zeros(muscle.shape, np.uint8)
    for step in filter(any, itertools.product((-1, 0, 1), repeat=3)):
        meets = muscle.copy()
        for reach in 2 ** np.arange(max(muscle.shape).bit_length()):
            here = tuple({1: slice(-reach), 0: slice(None), -1: slice(reach, None)}[way] for way in step)
            ahead = tuple({1: slice(reach, None), 0: slice(None), -1: slice(-reach)}[way] for way in step)
            meets[here] |= meets[ahead].copy()
        counts += meets
    return counts


def find_cavities(muscle: Booleans, source: str) -> tuple[Booleans, Booleans]:
    """Returns the two largest hollows of a muscle, in either order.

    A voxel lies in a hollow if most rays from it meet muscle. Where the two hollows join above the septum,
    more rays are asked for until they part, and each then grows back.
    """
    # On a grid half as fine, where any muscle fills a voxel, no ray slips through a thin wall.
    coarse = scipy.ndimage.maximum_filter(muscle, 2, origin=-1)[::2, ::2, ::2]
    counts = np.where(coarse, 0, _enclosure(coarse))
    for rays in _ENCLOSING_RAYS:
        hollows = largest_pieces(counts >= rays, 2)
        if len(hollows) == 2 and 8 * hollows[1].sum() > _LEAST_CAVITY_SHARE * muscle.sum():
            break
    else:
        raise InputError(
            "no_cavities",
            f"{source}: found no two cavities in it. Expected the muscle of both ventricles, with its inner "
            "surfaces; an outer surface alone, or a left ventricle alone, is not enough",
        )
    hollows = _grown(hollows, counts >= _ENCLOSING_RAYS[0], 2 * (rays - _ENCLOSING_RAYS[0]))
    fine = np.ix_(*(np.arange(size) // 2 for size in muscle.shape))
    # The last steps fill the crevices, but keep out of the air beyond the openings.
    is_sheltered = scipy.ndimage.binary_dilation(coarse, np.ones((3, 3, 3))) & (coarse | (counts >= 14))
    first, second = _grown([one[fine] & ~muscle for one in hollows], is_sheltered[fine] & ~muscle, 4)
    return first, second


def _grown(pair: list[Booleans], allowed: Booleans, steps: int) -> list[Booleans]:
    for _, side in itertools.product(range(steps), (0, 1)):
        pair[side] = pair[side] | touching(allowed & ~pair[1 - side], pair[side])
    return pair


def hole_error(source: str, opening: Opening, frame: Frame, expected: str) -> InputError:
    """Returns the error for an opening that should not be there."""
    return InputError(
        "holed_surface",
        f"{source} has a hole, {2 * opening.radius:.0f} mm across, at {frame.spelled(opening.centre)}. "
        f"Expected {expected}: fill the hole",
    )


def _from_solids(solids: list[Booleans], lattice: Lattice, source: str) -> Ventricles:
    """Takes solids that lie side by side as the labels of a segmentation, which is how tools export those."""
    labels = np.select(solids, list(range(1, len(solids) + 1)), 0)
    # Smoothing each surface on its own leaves cracks between them.
    cracks = scipy.ndimage.binary_closing(labels > 0, iterations=2) & (labels == 0)
    nearest = scipy.ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    labels[cracks] = labels[*nearest[:, cracks]]
    roles = guessed_roles(labels, np.unique(labels)[1:].tolist(), np.ones(3))
    if roles is None or len(roles) == 1:
        return Ventricles(lattice, labels > 0, find_cavities(labels > 0, source))
    muscle, left, right = (np.isin(labels, roles[role]) for role in ROLES)
    return Ventricles(lattice, muscle, (left, right))


def _from_pieces(pieces: list[Surface], lattice: Lattice, frame: Frame) -> Ventricles:
    """Takes a piece that holds another as an outer surface, and the rest as inner ones."""
    source = ", ".join(dict.fromkeys(piece.source for piece in pieces))
    solids = [piece.filled(lattice) for piece in pieces]
    holds = [sum((one & other).sum() > 0.7 * other.sum() for other in solids) > 1 for one in solids]
    if not any(holds):
        for piece in pieces:
            if piece.openings:
                raise hole_error(
                    piece.source,
                    piece.openings[0],
                    frame,
                    "closed muscle, or an outer surface around inner ones",
                )
        return _from_solids(solids, lattice, source)
    outer = np.any([solid for solid, is_outer in zip(solids, holds, strict=True) if is_outer], axis=0)
    inner = sorted(
        (index for index in range(len(pieces)) if not holds[index]), key=lambda index: -solids[index].sum()
    )
    if len(inner) < 2:
        raise InputError("no_cavities", f"{source}: found one inner surface, expected one for each ventricle")
    muscle = outer & ~np.any([pieces[index].filled(lattice, _LIFT_MM) for index in inner], axis=0)
    first, second = solids[inner[0]], solids[inner[1]]
    openings = [(piece.source, opening) for piece in pieces for opening in piece.openings]
    return Ventricles(lattice, muscle & ~first & ~second, (first & ~second, second), openings)


def ventricles_from_surfaces(surfaces: Sequence[Surface], frame: Frame) -> Ventricles:
    """Fills one closed surface of the muscle, or outer and inner surfaces. They lie in `frame`."""
    whole = Surface.joined(surfaces)
    lattice = Lattice.around(whole.points, VOXEL_MM, MARGIN_MM)
    # Surfaces that meet at the rims of the valves are one closed surface.
    parts = whole.pieces(_MOST_PIECES)
    if len(parts) == 1 and not parts[0].openings:
        muscle = parts[0].filled(lattice)
        return Ventricles(lattice, muscle, find_cavities(muscle, whole.source))
    if len(parts) == 1:
        expected = "one closed surface of the muscle, or its outer and inner surfaces"
        raise hole_error(whole.source, parts[0].openings[0], frame, expected)
    pieces = [piece for surface in surfaces for piece in surface.pieces(_MOST_PIECES)]
    return _from_pieces(pieces[: 2 * _MOST_PIECES], lattice, frame)
