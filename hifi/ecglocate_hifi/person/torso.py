"""Presents a person's torso as the population's mesh of hexahedra.

The mesh is a box around the skin, and an element conducts by the share of it that lies in the body. So any
shape will do, arms and all, and every torso keeps the same elements.
"""

from collections.abc import Mapping

import numpy as np
import scipy.sparse
from scipy.spatial.transform import Rotation

from ecglocate.arrays import Floats
from ecglocate_hifi.body.torso import SHAPE, TorsoGrid, graded_axis
from ecglocate_hifi.heart.muscle import Muscle
from ecglocate_hifi.heart.shape import CENTRE
from ecglocate_hifi.person.person import Person
from ecglocate_hifi.person.volume import largest_pieces

# Air conducts this share of what the body does, which keeps the system solvable.
_AIR_SHARE = 1e-4
# An electrode lies this deep, so that its element is never all air.
_ELECTRODE_DEPTH_MM = 2.0
# A limb's electrode stands for the whole limb, so its place is less sure than the others'.
_ERROR_FACTORS = np.array([2.5] * 3 + [1.0] * 6)


class MeasuredTorso(TorsoGrid):
    """The heart stays still, and the error of its pose moves the skin and the electrodes around it.

    The traits `turn_*_deg` turn the heart, and `midline_mm` and `skin_gap_mm` move it to the right and to the
    back. `rise_mm` lifts it.
    """

    def __init__(self, person: Person, muscle: Muscle, traits: Mapping[str, float], rise_mm: float) -> None:
        super().__init__(muscle, traits)
        self._person, skin = person, person.skin
        self._turn = Rotation.from_rotvec(
            [traits[f"turn_{axis}_deg"] for axis in "xyz"], degrees=True
        ).as_matrix()
        self._shift = np.array([-traits["midline_mm"], traits["skin_gap_mm"], rise_mm])
        inside = skin.levels_mm < 0
        level = int((CENTRE[2] - skin.lattice.corner[2]) / skin.lattice.voxel_mm)
        # At the heart's level, the arms may hang beside the chest.
        cells = np.argwhere(largest_pieces(inside[:, :, level], 1)[0])
        chest = skin.lattice.corner[:2] + skin.lattice.voxel_mm * cells - self._shift[:2]
        self._midline, self._middle_y = (chest.min(axis=0) + chest.max(axis=0)) / 2
        self._half_width, self._half_depth = np.ptp(chest, axis=0) / 2
        body = self._beside_heart(skin.lattice.points(inside & (skin.levels_mm > -skin.lattice.voxel_mm)))
        low, high = body.min(axis=0) - 3, body.max(axis=0) + 3
        first, last = muscle.points.min(axis=0), muscle.points.max(axis=0)
        self._axes = (
            graded_axis((low[0], high[0]), (first[0], last[0] + 30), 30, SHAPE[0]),
            graded_axis((low[1], high[1]), (chest[:, 1].min(), last[1]), 16, SHAPE[1]),
            graded_axis((low[2], high[2]), (first[2], last[2]), 16, SHAPE[2]),
        )

    def _beside_heart(self, points: Floats) -> Floats:
        moved: Floats = (points - self._shift - CENTRE) @ self._turn + CENTRE
        return moved

    def _points(self, axes: tuple[Floats, ...]) -> Floats:
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)

    def _coordinates(self, points: Floats) -> Floats:
        return points

    def _conductivities_at(self, points: Floats) -> Floats:
        levels_mm = self._person.skin.level_mm((points - CENTRE) @ self._turn.T + CENTRE + self._shift)
        # Each point stands for half an element along each axis.
        halves = [np.repeat(np.diff(axis) / 2, 2) for axis in self._axes]
        sizes_mm = np.cbrt(np.einsum("i,j,k->ijk", *halves)).ravel()
        shares: Floats = np.clip(0.5 - levels_mm / sizes_mm, _AIR_SHARE, 1)
        return super()._conductivities_at(points) * shares

    def electrodes(
        self, traits: Mapping[str, float], generator: np.random.Generator
    ) -> scipy.sparse.csr_array:
        """Slides each electrode along the skin by its own error, and lifts those of the chest together."""
        errors = traits["electrode_error_mm"] * _ERROR_FACTORS[:, None] * generator.standard_normal((9, 3))
        errors[3:, 2] += traits["chest_lead_height_mm"]
        moved = self._person.skin.projected(self._person.electrodes + errors, _ELECTRODE_DEPTH_MM)
        return self._interpolation(self._beside_heart(moved))
