"""Stores the assembled matrices as stencils on a padded copy of the grid.

Each line of nodes is padded to whole blocks of 16, with one spare block after it; each plane has a spare
line, and the whole a spare plane at both ends. So every neighbour has an address, and kernels test no edges.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ecglocate.arrays import Floats, Floats32, Integers
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.monodomain.tuned.lanes import WIDTH


class Layout(NamedTuple):
    """The layout says where the grid's nodes lie in a padded flat array.

    `lines` is the start of each line, as (planes, lines), and `blocks` that of each block of 16. `neighbours`
    are the offsets from a line to itself and those around it.
    """

    lines: Integers
    blocks: Integers
    neighbours: Integers
    line_length: int
    closed: bool
    size: int


class Stencil(NamedTuple):
    """A stencil stores a matrix as coefficients for each block, which begin at its entry of `starts`.

    Blocks with equal coefficients share them, which keeps a regular mesh's matrix in the cache.
    """

    coefficients: Floats32
    starts: Integers


class Preconditioner(NamedTuple):
    """The preconditioner is a tensor-product approximation of the system matrix K.

    K ≈ D^½ (T₀ ⊗ T₁ ⊗ T₂) D^½, with tridiagonal T of unit diagonal: exact for a box's mass matrix.

    Across planes and lines, `*_lower` and `*_pivots` hold T's LDLᵀ factors (the pivots inverted). Along a
    line, where a sweep would not vectorise, `line_taps` are the first terms of T's inverse.
    """

    scale: Floats32
    plane_lower: Floats32
    plane_pivots: Floats32
    line_lower: Floats32
    line_pivots: Floats32
    line_taps: Floats32


def aligned(size: int) -> Floats32:
    """Allocate zeros that start on a cache line."""
    spare = np.zeros(size + WIDTH, dtype=np.float32)
    start = -spare.ctypes.data // 4 % WIDTH
    return spare[start : start + size]


def build_layout(grid: Grid) -> Layout:
    """Lay a grid's nodes out in a padded flat array."""
    planes, lines, length = grid.shape
    blocks = -(-length // WIDTH)
    pitch = (blocks + 1) * WIDTH
    plane = (lines + 1) * pitch
    across = np.array([-1, 0, 1] if planes > 1 else [0])
    margin = plane * across[-1] + pitch + WIDTH
    starts = margin + plane * np.arange(planes)[:, None] + pitch * np.arange(lines)
    return Layout(
        lines=starts,
        blocks=(starts[..., None] + WIDTH * np.arange(blocks)).ravel(),
        neighbours=(plane * across[:, None] + pitch * np.arange(-1, 2)).ravel(),
        line_length=length,
        closed=grid.closed,
        size=int(2 * margin + planes * plane),
    )


def addresses(layout: Layout) -> Integers:
    """Return the index in the padded array of each node of the grid."""
    return (layout.lines[..., None] + np.arange(layout.line_length)).ravel()


def padded(layout: Layout, values: Floats) -> Floats32:
    """Copy nodal values into a new padded array, with zeros elsewhere."""
    stored = aligned(layout.size)
    stored[addresses(layout)] = values
    return stored


def in_blocks(layout: Layout, rows: Floats, *, repeat_last: bool = False) -> Floats32:
    """Rearrange (rows, nodes) into (blocks, rows × 16).

    Spare lanes are zero or, with `repeat_last`, copies of their line's last node.
    """
    lines = rows.astype(np.float32).reshape(len(rows), -1, layout.line_length)
    widths = ((0, 0), (0, 0), (0, -layout.line_length % WIDTH))
    lines = np.pad(lines, widths, "edge") if repeat_last else np.pad(lines, widths)
    return lines.reshape(len(rows), -1, WIDTH).transpose(1, 0, 2).reshape(len(layout.blocks), -1)


def matrix_taps(grid: Grid, matrix: scipy.sparse.coo_array) -> Floats:
    """Return a matrix's entries as (3, 3, 3, nodes), by the neighbour's step in plane, line and node."""
    steps = np.subtract(np.unravel_index(matrix.col, grid.shape), np.unravel_index(matrix.row, grid.shape))
    steps[2] = (steps[2] + 1) % max(grid.shape[2], 3) - 1 if grid.closed else steps[2]
    taps = np.zeros((3, 3, 3, matrix.shape[0]))
    taps[(*(steps + 1), matrix.row)] = matrix.data
    return taps


def build_stencil(layout: Layout, taps: Floats) -> Stencil:
    """Pack the entries of `matrix_taps`, which must be scaled to about 1, into a stencil."""
    used = taps if len(layout.neighbours) == 9 else taps[1]
    # Assembly's rounding noise would hide that two blocks are equal.
    blocks = in_blocks(layout, np.round(used.reshape(-1, taps.shape[-1]) * 2.0**32) / 2.0**32 + 0.0)
    patterns: dict[bytes, int] = {}
    indices = np.array([patterns.setdefault(block.tobytes(), len(patterns)) for block in blocks])
    coefficients = aligned(len(patterns) * blocks.shape[1])
    coefficients[:] = np.frombuffer(b"".join(patterns), dtype=np.float32)
    return Stencil(coefficients, indices * blocks.shape[1])


def _factor(couplings: Floats) -> tuple[Floats32, Floats32]:
    lower, pivots = np.zeros(len(couplings) + 2), np.ones(len(couplings) + 1)
    for index, coupling in enumerate(couplings):
        lower[index + 1] = coupling / pivots[index]
        pivots[index + 1] = 1 - coupling * lower[index + 1]
    return lower.astype(np.float32), (1 / pivots).astype(np.float32)


def build_preconditioner(grid: Grid, layout: Layout, taps: Floats) -> Preconditioner:
    """Build the preconditioner from the system matrix's mean couplings along each axis."""
    scale = taps[1, 1, 1].reshape(grid.shape) ** -0.5

    def couplings(axis: int, forward: Floats) -> Floats:
        scaled = forward.reshape(grid.shape) * scale * np.roll(scale, -1, axis)
        means: Floats = np.moveaxis(scaled, axis, 0).mean(axis=(1, 2))[:-1]
        # Below ½ each T is positive definite, which CG needs.
        return np.clip(means, -0.45, 0.45)

    along = np.clip(np.median(couplings(2, taps[1, 1, 2])), -0.35, 0.35)
    decay = -2 * along / (1 + np.sqrt(1 - 4 * along**2))
    return Preconditioner(
        padded(layout, scale.ravel()),
        *_factor(couplings(0, taps[2, 1, 1])),
        *_factor(couplings(1, taps[1, 2, 1])),
        np.array([decay, decay**2], dtype=np.float32),
    )
