"""Steps the monodomain equation plainly: float64, NumPy cells, and PETSc's CG with multigrid, on any ranks.

Each step lets the cells react, v* = vⁿ + Δt (I_app − I_ion), and then solves (M + Δt A) vⁿ⁺¹ = M v*.
"""

from collections.abc import Iterator

import numpy as np

from ecglocate.arrays import Floats
from ecglocate_hifi import errors
from ecglocate_hifi.monodomain import cells
from ecglocate_hifi.monodomain.operators import Operators
from ecglocate_hifi.monodomain.problem import Problem

_MAX_ITERATIONS = 200


class Diffusion:
    """Solves the implicit diffusion half of a time step, on a rank's own degrees of freedom."""

    def __init__(self, operators: Operators, step_ms: float) -> None:
        # Imported here, because `operators` has to load PETSc's libraries first.
        from dolfinx.fem.petsc import assemble_matrix
        from petsc4py import PETSc

        self._mass = assemble_matrix(operators.mass_form)
        self._mass.assemble()
        system = assemble_matrix(operators.stiffness_form)
        system.assemble()
        system.aypx(step_ms, self._mass)
        system.setOption(PETSc.Mat.Option.SPD, True)
        self._solver = PETSc.KSP().create(operators.communicator)
        self._solver.setOperators(system)
        self._solver.setType("cg")
        self._solver.getPC().setType("gamg")
        self._solver.setTolerances(rtol=1e-10, max_it=_MAX_ITERATIONS)
        self._solver.setInitialGuessNonzero(True)
        # PETSC_OPTIONS may choose another solver, such as hypre on a cluster.
        self._solver.setFromOptions()
        self._voltage, self._load = system.createVecs()

    def step(self, voltage_mv: Floats, time_ms: float) -> Floats:
        """Return the voltages after one step of diffusion. `time_ms` serves only error messages."""
        self._voltage.array[:] = voltage_mv
        self._mass.mult(self._voltage, self._load)
        # A collective norm, so that all ranks stop together. NaN fails the comparison too.
        if not (np.isfinite(self._load.norm()) and self._largest_mv() < errors.VOLTAGE_LIMIT_MV):
            raise errors.overflow(time_ms)
        self._solver.solve(self._load, self._voltage)
        if not self._solver.is_converged:
            raise errors.no_convergence(time_ms, _MAX_ITERATIONS)
        return np.array(self._voltage.array_r)

    def _largest_mv(self) -> float:
        return float(max(self._voltage.max()[1], -self._voltage.min()[1]))


def voltages(problem: Problem, operators: Operators) -> Iterator[Floats]:
    """Yield the voltages in mV at this rank's own degrees of freedom, at each sample from t = 0."""
    owned = operators.nodes[: operators.owned_count]
    ischemia, stimulus = problem.ischemia[owned], problem.stimulus[owned]
    diffusion = Diffusion(operators, problem.step_ms)
    cell = cells.initial_state(ischemia)
    yield cell.v
    for step in range((problem.sample_count - 1) * problem.steps_per_sample):
        with np.errstate(all="ignore"):
            cell = cells.react(cell, ischemia, stimulus * (step < problem.stimulus_steps), problem.step_ms)
        cell = cell._replace(v=diffusion.step(cell.v, step * problem.step_ms))
        if (step + 1) % problem.steps_per_sample == 0:
            yield cell.v
