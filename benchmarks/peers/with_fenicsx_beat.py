"""Prints the processor seconds that fenicsx-beat, with its NumPy TP06, takes for each simulated ms."""

import argparse
import sys
import time
from pathlib import Path

argparse.ArgumentParser(description=__doc__).parse_args()
try:
    # isort: split
    import beat
    import dolfinx
    import dolfinx_solver  # noqa: F401
    import gotranx
    import numpy as np
    import ufl
    from mpi4py import MPI
except ModuleNotFoundError as error:
    sys.exit(f"{error.name} is missing: benchmarks/simulation.py installs it and runs this script.")

DURATION_MS = 10

ode = gotranx.load_ode(min(Path(beat.__file__).parent.rglob("tentusscher_panfilov_2006_epi_cell.ode")))
cells = {}
exec(gotranx.cli.gotran2py.get_code(ode, scheme=[gotranx.schemes.Scheme.generalized_rush_larsen]), cells)
mesh = dolfinx.mesh.create_rectangle(
    MPI.COMM_WORLD, [[0, 0], [5.12, 0.96]], [256, 48], dolfinx.mesh.CellType.quadrilateral
)
clock = dolfinx.fem.Constant(mesh, 0.0)
reach = ufl.SpatialCoordinate(mesh) - ufl.as_vector([1.2, 0.4])
stimulus = ufl.conditional(ufl.lt(clock, 1), 100 * ufl.exp(-ufl.dot(reach, reach) / (2 * 0.05**2)), 0)
pde = beat.MonodomainModel(time=clock, mesh=mesh, M=ufl.as_matrix([[1.2e-3, 0], [0, 2.556e-4]]), I_s=stimulus)
states = cells["init_state_values"]()
solver = beat.MonodomainSplittingSolver(
    pde=pde,
    ode=beat.odesolver.DolfinODESolver(
        v_ode=dolfinx.fem.Function(dolfinx.fem.functionspace(mesh, ("Lagrange", 1))),
        v_pde=pde.state,
        fun=cells["generalized_rush_larsen"],
        init_states=states,
        parameters=cells["init_parameter_values"](stim_amplitude=0.0),
        num_states=len(states),
        v_index=cells["state_index"]("V"),
    ),
)
solver.step((0.0, 0.05))
started = time.process_time()
for step in range(1, 1 + 20 * DURATION_MS):
    solver.step((0.05 * step, 0.05 * (step + 1)))
elapsed = time.process_time() - started
assert np.isfinite(pde.state.x.array).all() and (pde.state.x.array > 0).sum() > 500, "no wave spread"
print(elapsed / DURATION_MS)
