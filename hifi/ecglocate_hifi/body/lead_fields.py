"""Computes lead fields by reciprocity, from the field of a current that is fed into each lead.

dolfinx solves ∇·(σ ∇Z) = 0 in the torso, with no flux through the skin but a unit current through the lead's
electrodes. The lead then records −∫ σi ∇V · ∇Z over the muscle, which is one weight a voxel times its V.
"""

import functools
from typing import Any

import numpy as np
import scipy.sparse

from ecglocate.arrays import Floats, Floats32
from ecglocate_hifi.body.torso import SHAPE, TorsoGrid
from ecglocate_hifi.heart.muscle import Muscle
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.monodomain.operators import Conductor

# I, II and V1–V6 from RA, LA, LL and V1–V6; the chest leads are against Wilson's terminal.
_LEADS = np.block(
    [[np.array([[-1, 1, 0], [-1, 0, 1]]), np.zeros((2, 6))], [np.full((6, 3), -1 / 3), np.eye(6)]]
)


@functools.cache
def _conductor() -> Conductor:
    """Makes the mesh and the solver's ordering once, since every torso has the same elements."""
    points = np.indices(SHAPE, dtype=np.float64).reshape(3, -1).T
    return Conductor(Grid(SHAPE, False, points, 0 * points))


def lead_gradients(torso: TorsoGrid, points: Floats, electrodes: list[Any]) -> Floats32:
    """Returns ∇Z in Ω/mm for each placement of the electrodes: (placements, 3, points, 8)."""
    currents = np.concatenate([_LEADS @ placement for placement in electrodes])
    fields = _conductor().potentials(torso.nodes(), torso.conductivities_s_per_m() / 1000, currents)
    slopes = scipy.sparse.vstack(torso.gradient(points)).astype(np.float32)
    columns = np.ascontiguousarray(fields.reshape(len(electrodes), 8, -1).swapaxes(1, 2), dtype=np.float32)
    return np.array([slopes @ placement for placement in columns]).reshape(len(electrodes), 3, -1, 8)


def face_sums(muscle: Muscle) -> scipy.sparse.csr_array:
    """Returns the matrix that takes σi ∇Z to the voxels' weights, summing −h² (σi ∇Z)·n (V₊ − V₋) by face."""
    rows, columns, values = [], [], []
    for axis, (below, above) in enumerate(muscle.faces):
        for end in (below, above):
            rows += [below, above]
            columns += [axis * len(muscle) + end] * 2
            values += [np.full(len(end), sign * muscle.voxel_mm**2 / 2, np.float32) for sign in (1, -1)]
    entries = np.concatenate(values), (np.concatenate(rows), np.concatenate(columns))
    return scipy.sparse.csr_array(entries, (len(muscle), 3 * len(muscle)))


def currents(gradients: Floats32, fibres: Floats, across_s_per_m: Floats, extra_along: float) -> Floats32:
    """Returns σi ∇Z, (3 × voxels, 8), where σi is `extra_along` larger along the fibres."""
    directions = np.ascontiguousarray(fibres.T[:, :, None], dtype=np.float32)
    along = np.float32(extra_along) * (directions * gradients).sum(axis=0)
    flux: Floats32 = (gradients + directions * along) * (across_s_per_m[:, None] / 1000).astype(np.float32)
    return flux.reshape(-1, 8)
