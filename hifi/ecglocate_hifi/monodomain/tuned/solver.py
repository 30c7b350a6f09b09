"""Solves each step's diffusion by preconditioned conjugate gradients on stencils."""

from typing import NamedTuple

from ecglocate.arrays import Floats32
from ecglocate_hifi.monodomain.tuned.lanes import (
    WIDTH,
    Lanes,
    absolute,
    inlined,
    kernel,
    largest,
    load,
    maximum,
    splat,
    store,
    total,
)
from ecglocate_hifi.monodomain.tuned.stencils import Layout, Preconditioner, Stencil

MAX_ITERATIONS = 200


class System(NamedTuple):
    """Each step solves this linear system: `matrix` is K = M + Δt A, and `diffusion` is −Δt A."""

    layout: Layout
    matrix: Stencil
    diffusion: Stencil
    preconditioner: Preconditioner


class Scratch(NamedTuple):
    """These are the work arrays of conjugate gradients, allocated once for a run."""

    residual: Floats32
    scaled: Floats32
    swept: Floats32
    direction: Floats32
    product: Floats32


@inlined
def _close_rings(layout: Layout, values: Floats32, reach: int) -> None:
    """Copy each ring's ends past each other."""
    if layout.closed:
        for start in layout.lines.flat:
            for step in range(reach):
                values[start - 1 - step] = values[start + layout.line_length - 1 - step]
                values[start + layout.line_length + step] = values[start + step]


@inlined
def _apply(layout: Layout, stencil: Stencil, block: int, values: Floats32) -> Lanes:
    left = middle = right = splat(0.0)
    tap = stencil.starts[block]
    for neighbour in range(len(layout.neighbours)):
        at = layout.blocks[block] + layout.neighbours[neighbour]
        left += load(stencil.coefficients, tap) * load(values, at - 1)
        middle += load(stencil.coefficients, tap + WIDTH) * load(values, at)
        right += load(stencil.coefficients, tap + 2 * WIDTH) * load(values, at + 1)
        tap += 3 * WIDTH
    return left + middle + right


@inlined
def _keep_residual(system: System, scratch: Scratch, at: int, residual: Lanes) -> Lanes:
    """Store a block's residual, and return its size in mV."""
    scale = load(system.preconditioner.scale, at)
    store(scratch.residual, at, residual)
    store(scratch.scaled, at, residual * scale)
    return absolute(residual * scale * scale)


@kernel
def _precondition(system: System, scratch: Scratch) -> float:
    """Apply the preconditioner to r, and return r · z. `swept` is left with z, bar its last scaling."""
    layout, factors, scaled, swept = system.layout, system.preconditioner, scratch.scaled, scratch.swept
    planes, lines = layout.lines.shape
    pitch = layout.neighbours[1] - layout.neighbours[0]
    plane_pitch = layout.neighbours[-2]
    near, far = factors.line_taps[0], factors.line_taps[1]
    _close_rings(layout, scaled, 2)
    for plane in range(planes):
        for line in range(lines):
            start, lower = layout.lines[plane, line], factors.line_lower[line]
            for at in range(start, start + layout.line_length, WIDTH):
                value = load(scaled, at) + near * (load(scaled, at - 1) + load(scaled, at + 1))
                value += far * (load(scaled, at - 2) + load(scaled, at + 2))
                store(swept, at, value - lower * load(swept, at - pitch))
        for line in range(lines - 1, -1, -1):
            start, lower = layout.lines[plane, line], factors.line_lower[line + 1]
            for at in range(start, start + layout.line_length, WIDTH):
                store(
                    swept, at, factors.line_pivots[line] * load(swept, at) - lower * load(swept, at + pitch)
                )
        if plane > 0:
            for at in range(layout.lines[plane, 0], layout.lines[plane, -1] + pitch, WIDTH):
                store(swept, at, load(swept, at) - factors.plane_lower[plane] * load(swept, at - plane_pitch))
    product = splat(0.0)
    for plane in range(planes - 1, -1, -1):
        pivot, lower = factors.plane_pivots[plane], factors.plane_lower[plane + 1]
        for at in range(layout.lines[plane, 0], layout.lines[plane, -1] + pitch, WIDTH):
            value = pivot * load(swept, at) - lower * load(swept, at + plane_pitch)
            store(swept, at, value)
            product += value * load(factors.scale, at) * load(scratch.residual, at)
    return float(total(product))


@kernel
def solve(system: System, scratch: Scratch, voltage: Floats32, change: Floats32, tolerance_mv: float) -> int:
    """Improve `change` until K change = −Δt A voltage. Returns the iterations taken."""
    layout, direction = system.layout, scratch.direction
    _close_rings(layout, voltage, 1)
    _close_rings(layout, change, 1)
    worst = splat(0.0)
    for block in range(len(layout.blocks)):
        residual = _apply(layout, system.diffusion, block, voltage) - _apply(
            layout, system.matrix, block, change
        )
        worst = maximum(worst, _keep_residual(system, scratch, layout.blocks[block], residual))
    iterations, previous = 0, 1.0
    while largest(worst) > tolerance_mv and iterations < MAX_ITERATIONS:
        product = _precondition(system, scratch)
        memory = product / previous if iterations else 0.0
        for at in layout.blocks:
            preconditioned = load(scratch.swept, at) * load(system.preconditioner.scale, at)
            store(direction, at, preconditioned + memory * load(direction, at))
        _close_rings(layout, direction, 1)
        curvature = splat(0.0)
        for block in range(len(layout.blocks)):
            value = _apply(layout, system.matrix, block, direction)
            store(scratch.product, layout.blocks[block], value)
            curvature += value * load(direction, layout.blocks[block])
        length = product / total(curvature)
        worst = splat(0.0)
        for at in layout.blocks:
            store(change, at, load(change, at) + length * load(direction, at))
            residual = load(scratch.residual, at) - length * load(scratch.product, at)
            worst = maximum(worst, _keep_residual(system, scratch, at, residual))
        iterations, previous = iterations + 1, product
    return iterations
