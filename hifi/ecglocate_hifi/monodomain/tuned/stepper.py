"""Steps the monodomain equation fast: by the reference's scheme in float32, with two shortcuts.

- It solves only for the change that diffusion makes, from a guess extrapolated in time.
- A block of cells whose voltages all move slowly takes one long cell step, and holds its ionic current
  meanwhile. Gates and voltage are then taken at the middle of that step, which keeps the error second order.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecglocate.arrays import Floats32, Integers
from ecglocate_hifi import errors
from ecglocate_hifi.monodomain import cells as reference_cells
from ecglocate_hifi.monodomain.operators import Operators
from ecglocate_hifi.monodomain.problem import Problem
from ecglocate_hifi.monodomain.tuned import cells, stencils
from ecglocate_hifi.monodomain.tuned.lanes import WIDTH, absolute, kernel, largest, load, store
from ecglocate_hifi.monodomain.tuned.solver import MAX_ITERATIONS, Scratch, System, solve


@dataclass(frozen=True)
class Shortcuts:
    """These settings trade accuracy for speed.

    Cells that move by less than `slow_mv_per_ms` take steps of `long_step_ms`. Conjugate gradients stop at a
    residual of `tolerance_mv_per_ms` times the time step.
    """

    long_step_ms: float = 0.5
    slow_mv_per_ms: float = 1.0
    tolerance_mv_per_ms: float = 0.3


class _Tissue(NamedTuple):
    """A run's state is held in padded arrays.

    `reaction` is a step's −Δt I_ion, `change` its diffusion; `spans` is each block's last cell step.
    """

    voltage: Floats32
    reaction: Floats32
    change: Floats32
    previous_change: Floats32
    stimulus: Floats32
    is_node: Floats32
    states: Floats32
    spans: Integers


class _Clock(NamedTuple):
    step_ms: float
    stimulus_steps: int
    long_span: int
    slow_mv: float
    tolerance_mv: float


@kernel
def _react(blocks: Integers, tissue: _Tissue, clock: _Clock, step: int) -> None:
    deciding, stimulated = step % clock.long_span == 0, step < clock.stimulus_steps
    for block in range(len(blocks)):
        at, last_span = blocks[block], tissue.spans[block]
        v, change, reaction = load(tissue.voltage, at), load(tissue.change, at), load(tissue.reaction, at)
        if deciding or last_span == 1:
            is_node = load(tissue.is_node, at)
            drift = (reaction + change) * is_node
            slow = deciding and not stimulated and largest(absolute(drift)) < clock.slow_mv
            span = clock.long_span if slow else 1
            states = block * cells.ROWS * WIDTH
            length_ms = (last_span + span) / 2 * clock.step_ms
            # Implicit Euler for one step; for more, the trapezoidal rule with that one step's lag.
            gate_step = cells.GateStep(length_ms, (length_ms + clock.step_ms) / 2)
            cells.advance_gates(tissue.states, states, v + (span - last_span) / 4 * drift, gate_step)
            middle = v + (span - 1) / 2 * drift
            current = cells.advance_concentrations(tissue.states, states, middle, span * clock.step_ms)
            reaction = -clock.step_ms * current
            store(tissue.reaction, at, reaction)
            tissue.spans[block] = span
        if stimulated:
            v += clock.step_ms * load(tissue.stimulus, at)
        store(tissue.voltage, at, v + reaction)
        store(tissue.change, at, change + (change - load(tissue.previous_change, at)))
        store(tissue.previous_change, at, change)


@kernel
def _advance(system: System, scratch: Scratch, tissue: _Tissue, clock: _Clock, first: int, steps: int) -> int:
    """Take `steps` time steps, and return the most solver iterations that any of them needed."""
    most = 0
    for step in range(first, first + steps):
        _react(system.layout.blocks, tissue, clock, step)
        most = max(most, solve(system, scratch, tissue.voltage, tissue.change, clock.tolerance_mv))
        for at in system.layout.blocks:
            change = load(tissue.change, at) * load(tissue.is_node, at)
            store(tissue.change, at, change)
            store(tissue.voltage, at, load(tissue.voltage, at) + change)
    return most


def build_system(operators: Operators, step_ms: float) -> System:
    """Assemble a step's linear system as stencils, with its preconditioner."""
    grid = operators.grid
    layout = stencils.build_layout(grid)
    mass = stencils.matrix_taps(grid, operators.matrix(operators.mass_form))
    diffusion = -step_ms * stencils.matrix_taps(grid, operators.matrix(operators.stiffness_form))
    matrix = mass - diffusion
    unit = matrix.max()
    return System(
        layout,
        stencils.build_stencil(layout, matrix / unit),
        stencils.build_stencil(layout, diffusion / unit),
        stencils.build_preconditioner(grid, layout, matrix / unit),
    )


def _tissue_at_rest(problem: Problem, layout: stencils.Layout) -> _Tissue:
    state = reference_cells.initial_state(problem.ischemia)
    blocks = stencils.in_blocks(layout, cells.pack_state(state, problem.ischemia), repeat_last=True)
    states = stencils.aligned(blocks.size)
    states[:] = blocks.ravel()
    # Spare lanes hold cells too, which nothing couples to the tissue.
    voltage = stencils.aligned(layout.size)
    voltage[:] = reference_cells.HEALTHY_REST[0]
    voltage[stencils.addresses(layout)] = state.v
    return _Tissue(
        voltage=voltage,
        reaction=stencils.aligned(layout.size),
        change=stencils.aligned(layout.size),
        previous_change=stencils.aligned(layout.size),
        stimulus=stencils.padded(layout, np.where(np.abs(problem.stimulus) > 1e-12, problem.stimulus, 0.0)),
        is_node=stencils.padded(layout, np.ones_like(problem.stimulus)),
        states=states,
        spans=np.ones(len(layout.blocks), dtype=np.int64),
    )


def voltages(problem: Problem, system: System, shortcuts: Shortcuts | None = None) -> Iterator[Floats32]:
    """Yield the voltages in mV at the grid's nodes, at each sample from t = 0."""
    shortcuts = shortcuts or Shortcuts()
    tissue = _tissue_at_rest(problem, system.layout)
    scratch = Scratch(*(stencils.aligned(system.layout.size) for _ in Scratch._fields))
    clock = _Clock(
        step_ms=problem.step_ms,
        stimulus_steps=problem.stimulus_steps,
        long_span=max(1, round(shortcuts.long_step_ms / problem.step_ms)),
        slow_mv=shortcuts.slow_mv_per_ms * problem.step_ms,
        tolerance_mv=shortcuts.tolerance_mv_per_ms * problem.step_ms,
    )
    addresses, steps = stencils.addresses(system.layout), problem.steps_per_sample
    yield tissue.voltage[addresses]
    for sample in range(1, problem.sample_count):
        iterations = _advance(system, scratch, tissue, clock, (sample - 1) * steps, steps)
        voltage = tissue.voltage[addresses]
        if not np.abs(voltage).max() < errors.VOLTAGE_LIMIT_MV:
            raise errors.overflow(sample * problem.sample_interval_ms)
        if iterations >= MAX_ITERATIONS:
            raise errors.no_convergence(sample * problem.sample_interval_ms, MAX_ITERATIONS)
        yield voltage
