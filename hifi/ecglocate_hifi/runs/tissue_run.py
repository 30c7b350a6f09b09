"""Simulates one of the paper's scenarios: from its parameters to voltages and ECGs."""

import functools
import itertools
from collections.abc import Iterator
from typing import Literal

import numpy as np

from ecglocate.arrays import Floats, Floats32
from ecglocate_hifi.monodomain import grids, reference
from ecglocate_hifi.monodomain.operators import Operators
from ecglocate_hifi.monodomain.problem import Problem
from ecglocate_hifi.monodomain.tuned import stepper
from ecglocate_hifi.monodomain.tuned.solver import System
from ecglocate_hifi.scenarios import leads
from ecglocate_hifi.scenarios.description import describe
from ecglocate_hifi.scenarios.settings import Scenario, Sheet, Ventricle
from ecglocate_hifi.scenarios.symmetry import symmetries

Stepper = Literal["tuned", "reference"]
# Samples whose ECG is taken in one matrix product.
_SAMPLES_AT_ONCE = 32


def _build_grid(mesh: Sheet | Ventricle) -> grids.Grid:
    if isinstance(mesh, Sheet):
        return grids.box(mesh.size_cm, mesh.elements)
    return grids.ellipsoid_wall(
        mesh.equatorial_radii_cm,
        mesh.polar_radii_cm,
        np.radians(mesh.latitudes_deg).tolist(),
        np.radians(mesh.fibre_angles_deg).tolist(),
        mesh.elements,
    )


class Simulator:
    """Simulates runs of one scenario, and keeps the mesh and matrices that they share.

    With the reference stepper, all MPI ranks work on each run.
    """

    def __init__(
        self, scenario: Scenario, kind: Stepper = "tuned", shortcuts: stepper.Shortcuts | None = None
    ) -> None:
        self.scenario = scenario
        self.description = describe(scenario)
        self.grid = _build_grid(scenario.mesh)
        self.operators = Operators(self.grid, scenario.tissue, distributed=kind == "reference")
        self.symmetries = symmetries(scenario, self.description)
        self._kind = kind
        self._shortcuts = shortcuts
        self._loss = scenario.ischemia.conductivity_loss if scenario.ischemia else 0.0

    def _distances_cm(self, x: float, y: float, z: float = 0.0) -> Floats:
        distances: Floats = np.linalg.norm(self.grid.points_cm - [x, y, z], axis=1)
        return distances

    def problem(self, parameters: Floats) -> Problem:
        """Turn a run's parameters into the stimulus and the ischemic weight at each node."""
        stimulus, disc, time = self.scenario.stimulus, self.scenario.ischemia, self.scenario.time
        ischemia = np.zeros(len(self.grid.points_cm))
        if disc is not None:
            radius_cm = disc.radius_cm if disc.radius_cm and len(parameters) == 2 else parameters[2]
            ischemia = (1 - np.tanh((self._distances_cm(*parameters[:2]) - radius_cm) / disc.border_cm)) / 2
        distances = self._distances_cm(*(stimulus.site_cm or parameters))
        return Problem(
            grid=self.grid,
            ischemia=ischemia,
            stimulus=stimulus.amplitude_mv_per_ms * np.exp(-((distances / stimulus.width_cm) ** 2) / 2),
            stimulus_ms=stimulus.duration_ms,
            step_ms=time.step_ms,
            sample_interval_ms=time.sample_interval_ms,
            duration_ms=time.duration_ms,
        )

    def _new_system(self) -> System:
        return stepper.build_system(self.operators, self.scenario.time.step_ms)

    def _new_lead_vectors(self, seed: int) -> Floats:
        """Assemble the (independent leads, nodes) matrix that maps voltages to the ECG."""
        mesh = self.scenario.mesh
        centre_cm = self.grid.points_cm.mean(axis=0)
        electrodes = leads.placed_electrodes(self.scenario, centre_cm, np.random.default_rng(seed))
        vectors = self.operators.on_grid(self.operators.lead_vectors(electrodes))
        thickness_cm = mesh.thickness_cm if isinstance(mesh, Sheet) else 1.0
        return thickness_cm * leads.independent_leads(self.scenario) @ vectors

    @functools.cached_property
    def _shared_system(self) -> System:
        return self._new_system()

    @functools.cached_property
    def _shared_lead_vectors(self) -> Floats:
        return self._new_lead_vectors(0)

    def _start(self, parameters: Floats) -> Iterator[Floats] | Iterator[Floats32]:
        problem = self.problem(parameters)
        self.operators.scale_intracellular(1 - self._loss * problem.ischemia)
        if self._kind == "reference":
            return reference.voltages(problem, self.operators)
        return stepper.voltages(
            problem, self._new_system() if self._loss else self._shared_system, self._shortcuts
        )

    def voltages(self, parameters: Floats) -> Iterator[Floats]:
        """Yield the voltages in mV at the grid's nodes, at each sample."""
        for voltage in self._start(parameters):
            values = voltage.astype(np.float64)
            yield self.operators.on_grid(values) if self._kind == "reference" else values

    def _lead_vectors_by_view(self, sites: Floats, seed: int) -> Iterator[Floats]:
        """Yield the lead vectors for each site. They differ only if the ischemic disc conducts poorly."""
        recorder = self.scenario.recorder
        if self._loss:
            for site in sites:
                self.operators.scale_intracellular(1 - self._loss * self.problem(site).ischemia)
                yield self._new_lead_vectors(seed)
        else:
            is_displaced = recorder.electrode_shift_cm or recorder.heart_turn_deg
            yield from [self._new_lead_vectors(seed) if is_displaced else self._shared_lead_vectors] * len(
                sites
            )

    def run(self, parameters: Floats, *, all_views: bool = False, seed: int = 0) -> tuple[Floats, Floats]:
        """Simulate a run, and return its parameters (views, d) and ECGs (views, independent leads, samples).

        The first view is the run itself; `all_views` adds its mirrored or turned copies. `seed` draws the
        errors in the electrodes' positions, if the scenario has any.
        """
        views = self.symmetries if all_views else self.symmetries[:1]
        moved = np.array([view.moved(parameters) for view in views])
        vectors = np.concatenate(
            [
                view.lead_vectors(self.grid, unmoved)
                for view, unmoved in zip(views, self._lead_vectors_by_view(moved, seed), strict=True)
            ],
            dtype=np.float64 if self._kind == "reference" else np.float32,
        )
        if self._kind == "reference":
            vectors = vectors[:, self.operators.nodes[: self.operators.owned_count]]
        voltages, pieces = self._start(parameters), []
        while batch := list(itertools.islice(voltages, _SAMPLES_AT_ONCE)):
            # A uniform voltage gives no ECG, so taking it away costs nothing and saves float32's digits.
            pieces.append(vectors @ (np.array(batch) + 85.0).T)
        ecgs = self.operators.summed(np.concatenate(pieces, axis=1, dtype=np.float64))
        return moved, ecgs.reshape(len(views), -1, ecgs.shape[1])

    def ecg(self, parameters: Floats) -> Floats:
        """Simulate a run, and return all its leads as (leads, samples) in mV."""
        ecg: Floats = leads.lead_weights(self.scenario) @ self.run(parameters)[1][0]
        return ecg
