"""Solves the eikonal equation for activation times, as shortest paths along steps to the 26 neighbours.

A step takes √Σ (eᵢ / cᵢ)², over its parts eᵢ along the fibre, across it within the sheet, and through the
sheet; or |e| / c in the fast lining if that is less. Sweeps through the voxels in eight orders lower the
times until none changes (Zhao 2005). They do the same sums for any origin, so sixteen beats ride in the lanes
of one vector.
"""

import itertools
from dataclasses import dataclass

import numba
import numpy as np
from numpy.typing import NDArray

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate_hifi.heart.muscle import STEPS, Muscle
from ecglocate_hifi.monodomain.tuned.lanes import WIDTH, kernel, largest, load, store, where_below
from ecglocate_hifi.monodomain.tuned.stencils import aligned

# A path of such steps is this much longer than the straight line, on average over all directions.
_DETOUR = 1.08
# Far below the error of the steps themselves.
_SETTLED_MS = 0.05
_NEVER_MS = 1e5


@numba.njit(cache=True, fastmath=True)  # type: ignore[untyped-decorator]
def _step_times(
    neighbours: NDArray[np.int32],
    steps: Floats,
    fibres: Floats,
    normals: Floats,
    along: Floats,
    across: Floats,
    through: Floats,
    lining: Floats,
) -> Floats32:
    """Return each step's time, the mean of those at its two ends. The last four are slownesses in ms/mm."""
    own = np.empty(neighbours.shape, dtype=np.float32)
    squares = (steps * steps).sum(axis=1)
    for voxel in range(len(neighbours)):
        base, extra, cap = across[voxel] ** 2, along[voxel] ** 2 - across[voxel] ** 2, lining[voxel] ** 2
        x, y, z = fibres[voxel, 0], fibres[voxel, 1], fibres[voxel, 2]
        u, v, w = normals[voxel, 0], normals[voxel, 1], normals[voxel, 2]
        delay = through[voxel] ** 2 - base
        for step in range(26):
            reach = steps[step, 0] * x + steps[step, 1] * y + steps[step, 2] * z
            rise = steps[step, 0] * u + steps[step, 1] * v + steps[step, 2] * w
            in_muscle = squares[step] * base + reach * reach * extra + rise * rise * delay
            own[voxel, step] = np.sqrt(min(in_muscle, squares[step] * cap))
    times = own.copy()
    for voxel in range(len(neighbours)):
        for step in range(26):
            if neighbours[voxel, step] >= 0:
                times[voxel, step] = (own[voxel, step] + own[neighbours[voxel, step], step]) / 2
    return times


@kernel
def _sweep(
    order: NDArray[np.int32],
    neighbours: NDArray[np.int32],
    step_ms: Floats32,
    times: Floats32,
    stale: Booleans,
) -> bool:
    """Lower each voxel's time from its neighbours', in this order, and return whether any fell.

    `times` is flat, (1 + voxels, lanes). Its first row stands for a missing neighbour.
    """
    changed = False
    for voxel in order:
        if not stale[voxel + 1]:
            continue
        stale[voxel + 1] = False
        before = load(times, (voxel + 1) * WIDTH)
        # Two chains, so that one comparison need not wait for the last.
        first, second = before, before
        for step in range(13):
            one = load(times, (neighbours[voxel, step] + 1) * WIDTH) + step_ms[voxel, step]
            other = load(times, (neighbours[voxel, step + 13] + 1) * WIDTH) + step_ms[voxel, step + 13]
            first, second = where_below(one, first, one, first), where_below(other, second, other, second)
        best = where_below(first, second, first, second)
        if largest(before - best) > _SETTLED_MS:
            store(times, (voxel + 1) * WIDTH, best)
            changed = True
            for step in range(26):
                stale[neighbours[voxel, step] + 1] = True
    return changed


@dataclass(frozen=True)
class Speeds:
    """These are the conduction speeds at each voxel, in mm/ms, which is m/s.

    `along` and `across` are with respect to the fibres. `through` is from one sheet of muscle to the next,
    and equals `across` if it is None. `lining` is the same in all directions, and 0 where there is none.
    """

    along: Floats
    across: Floats
    lining: Floats
    through: Floats | None = None


class Eikonal:
    """The solver gives one muscle's activation times by the eikonal equation.

    `normals` are those of its sheets, which are the wall's by default.
    """

    def __init__(self, muscle: Muscle, fibres: Floats, speeds: Speeds, normals: Floats | None = None) -> None:
        self._muscle, through = muscle, speeds.through
        if through is None:
            through, normals = speeds.across, fibres
        elif normals is None:
            normals = muscle.wall_normals
        slownesses = (
            1 / np.maximum(each, 1e-3) for each in (speeds.along, speeds.across, through, speeds.lining)
        )
        steps_mm = STEPS * muscle.voxel_mm / _DETOUR
        self._step_ms = _step_times(muscle.neighbours, steps_mm, fibres, normals, *slownesses)

    def times_ms(self, seeds: Integers, starts_ms: Floats) -> Floats32:
        """Return activation times as (beats, voxels).

        Each row of `seeds` holds the voxels that start one beat, at `starts_ms`.
        """
        starts_ms = np.broadcast_to(starts_ms, seeds.shape)
        batches = [slice(first, first + WIDTH) for first in range(0, len(seeds), WIDTH)]
        return np.concatenate([self._lanes(seeds[batch], starts_ms[batch]) for batch in batches])

    def _lanes(self, seeds: Integers, starts_ms: Floats) -> Floats32:
        muscle = self._muscle
        flat = aligned((len(muscle) + 1) * WIDTH)
        flat[:] = _NEVER_MS
        times = flat.reshape(-1, WIDTH)[1:, : len(seeds)]
        np.minimum.at(times, (seeds, np.arange(len(seeds))[:, None]), starts_ms.astype(np.float32))
        stale = np.zeros(len(muscle) + 1, dtype=bool)
        stale[muscle.neighbours[seeds] + 1] = True
        for order in itertools.cycle(muscle.sweep_orders):
            if not _sweep(order, muscle.neighbours, self._step_ms, flat, stale):
                break
        return np.ascontiguousarray(times.T)
