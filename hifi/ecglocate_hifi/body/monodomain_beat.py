"""Simulates a body's ectopic beat by the monodomain equation, in place of the eikonal one.

Each voxel is a Q1 element with the project's cells at its corners. dolfinx assembles the stiffness; the mass
is lumped, and the steps are explicit. A front is thinner than a voxel and would crawl at the true
conductivity, so each conductivity is the one that gives the body's speed in a cable of the same spacing.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.optimize
import scipy.sparse

from ecglocate.arrays import Floats32, Integers
from ecglocate_hifi.body.body import Body
from ecglocate_hifi.errors import SimulationError
from ecglocate_hifi.monodomain import cells as reference_cells
from ecglocate_hifi.monodomain.activation import Activation
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.monodomain.operators import Operators
from ecglocate_hifi.monodomain.tuned import cells
from ecglocate_hifi.monodomain.tuned.lanes import WIDTH, kernel, load, store
from ecglocate_hifi.monodomain.tuned.stencils import aligned
from ecglocate_hifi.scenarios.settings import Tissue

_STEP_MS = 0.05
_STEPS_PER_MS = round(1 / _STEP_MS)
_STIMULUS_MV_PER_MS, _STIMULUS_MS = 60.0, 2
# A smaller ball cannot fire the muscle around it.
_STIMULUS_RADIUS_VOXELS = 3.0
_CABLE_NODES = 48
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


class UnfinishedBeatError(SimulationError):
    """The wave had not crossed the heart when the ECG ended."""


@dataclass(frozen=True, eq=False)
class _VoxelGrid(Grid):
    corners: Integers

    @property
    def dimension(self) -> int:
        return 3

    def elements(self) -> Integers:
        return self.corners


@kernel
def _react(states: Floats32, voltage: Floats32, step: cells.GateStep) -> None:
    for block in range(len(voltage) // WIDTH):
        v, at = load(voltage, block * WIDTH), block * cells.ROWS * WIDTH
        cells.advance_gates(states, at, v, step)
        current = cells.advance_concentrations(states, at, v, step.length_ms)
        store(voltage, block * WIDTH, v - step.length_ms * current)


def _voltages(rates_per_ms: scipy.sparse.csr_array, stimulated: Integers) -> Iterator[Floats32]:
    """Solve ∂v/∂t = rates · v + I_app − I_ion, and yield v at each millisecond from t = 0."""
    count = rates_per_ms.shape[0]
    healthy = np.zeros(WIDTH)
    block = cells.pack_state(reference_cells.initial_state(healthy), healthy)
    blocks = -(-count // WIDTH)
    states, padded = aligned(blocks * block.size), aligned(blocks * WIDTH)
    states[:], padded[:] = np.tile(block.ravel(), blocks), reference_cells.HEALTHY_REST[0]
    voltage, diffusion = padded[:count], (_STEP_MS * rates_per_ms).astype(np.float32)
    for step in itertools.count():
        if step % _STEPS_PER_MS == 0:
            yield voltage.copy()
        _react(states, padded, cells.GateStep(_STEP_MS, _STEP_MS))
        if step < _STIMULUS_MS * _STEPS_PER_MS:
            voltage[stimulated] += _STEP_MS * _STIMULUS_MV_PER_MS
        voltage += diffusion @ voltage


def _diffusivity_cm2_per_ms(speed_m_per_s: float, spacing_cm: float) -> float:
    links = scipy.sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(_CABLE_NODES - 1, _CABLE_NODES))
    first, last = _CABLE_NODES // 4, 3 * _CABLE_NODES // 4

    def excess(coupling_per_ms: float) -> float:
        activation = Activation(_CABLE_NODES)
        voltages = _voltages(scipy.sparse.csr_array(-coupling_per_ms * links.T @ links), np.arange(4))
        for time_ms, voltage in enumerate(itertools.islice(voltages, 300)):
            activation.add(time_ms, voltage.astype(np.float64))
            if activation.times_ms[last] > 0:
                journey_ms = activation.times_ms[last] - activation.times_ms[first]
                return float(10 * spacing_cm * (last - first) / journey_ms - speed_m_per_s)
        return -speed_m_per_s

    return float(scipy.optimize.brentq(excess, 0.01, 2.0, rtol=2e-3)) * spacing_cm**2


def stimulated_voxels(body: Body, voxel: int) -> Integers:
    """Return the muscle voxels in the small ball around `voxel` that the stimulus covers."""
    indices = body.anatomy.muscle.cells
    return np.flatnonzero(np.linalg.norm(indices - indices[voxel], axis=1) < _STIMULUS_RADIUS_VOXELS - 0.5)


def monodomain_beat(body: Body, voxel: int) -> tuple[Floats32, Floats32]:
    """Pace at `voxel`, and return each voxel's activation time in ms and the ECG as (8, samples).

    The body's conduction speeds must be uniform.
    """
    muscle, time = body.anatomy.muscle, body.anatomy.population.time
    nodes, corners = np.unique((muscle.cells[:, None] + _CORNERS).reshape(-1, 3), axis=0, return_inverse=True)
    corners = corners.reshape(-1, 8)
    means = scipy.sparse.csr_array(
        (np.full(corners.size, 1 / 8, np.float32), corners.ravel(), np.arange(0, corners.size + 1, 8))
    )
    points_cm = (muscle.corner + muscle.voxel_mm * (nodes - 0.5)) / 10
    # Any one voxel's fibre serves a corner: a mean could cancel, as fibres have no sign.
    fibres = np.empty_like(points_cm)
    fibres[corners] = body.fibres[:, None]
    # Two equal conductivities in series give half of each.
    doubled = [
        2 * _diffusivity_cm2_per_ms(float(np.median(speeds)), muscle.voxel_mm / 10)
        for speeds in (body.speeds.along, body.speeds.across)
    ]
    operators = Operators(
        _VoxelGrid((1, 1, len(nodes)), False, points_cm, fibres, corners),
        Tissue(intracellular_s_per_cm=doubled, extracellular_s_per_cm=doubled),
    )
    masses = operators.matrix(operators.mass_form).sum(axis=1)
    rates = scipy.sparse.diags_array(-1 / masses) @ operators.matrix(operators.stiffness_form).tocsr()
    activation, samples = Activation(len(muscle)), []
    voltages = itertools.islice(
        _voltages(rates, np.unique(corners[stimulated_voxels(body, voxel)])), round(time.duration_ms) + 1
    )
    for time_ms, voltage in enumerate(voltages):
        by_voxel = means @ voltage
        activation.add(time_ms, by_voxel.astype(np.float64))
        samples.append((by_voxel - reference_cells.HEALTHY_REST[0]) @ body.weights)
    if np.isnan(activation.times_ms).mean() > 0.01:
        raise UnfinishedBeatError(
            "blocked", f"the wave had not reached all muscle by {time.duration_ms:g} ms"
        )
    wanted = np.rint(np.linspace(0, len(samples) - 1, time.sample_count)).astype(int)
    return activation.times_ms.astype(np.float32), np.array(samples, dtype=np.float32)[wanted].T
