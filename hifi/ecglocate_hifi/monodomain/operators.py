"""Assembles the finite element matrices and lead fields, with dolfinx.

With χ Cm = 1000 µF/cm³, a conductivity in S/cm is a diffusivity in cm²/ms, and the monodomain equation is

    ∂v/∂t = ∇·(Dm ∇v) + I_app − I_ion,    with no flux through the boundary.

An electrode at x, in an unbounded bath of conductivity σb, sees −1/(4π σb) ∫ Di ∇v · ∇(1/‖x − y‖) dy.
"""

import contextlib
from typing import Any

import numpy as np
import scipy.sparse

from ecglocate.arrays import Floats
from ecglocate_hifi.monodomain.grids import Grid
from ecglocate_hifi.scenarios.settings import Tissue

# The wheel of dolfinx loads its libraries through this module; conda's needs nothing.
with contextlib.suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401

import basix.ufl
import dolfinx
import ufl
from mpi4py import MPI

WORLD = MPI.COMM_WORLD


def _compiled(form: Any) -> Any:
    # Another worker on this machine may be compiling the same form, for longer than the default 10 s.
    return dolfinx.fem.form(form, jit_options={"timeout": 120})


def _build_mesh(grid: Grid, communicator: Any) -> Any:
    cell = "quadrilateral" if grid.dimension == 2 else "hexahedron"
    given = slice(None if communicator.rank == 0 else 0)
    return dolfinx.mesh.create_mesh(
        communicator,
        cells=grid.elements()[given],
        x=np.ascontiguousarray(grid.points_cm[given, : grid.dimension]),
        e=ufl.Mesh(basix.ufl.element("Lagrange", cell, 1, shape=(grid.dimension,))),
    )


class Operators:
    """The operators are the mass, stiffness and lead-field forms of a grid.

    With `distributed`, the mesh is shared among all MPI ranks. `nodes` is the grid node of each local degree
    of freedom, and the first `owned_count` are this rank's own.
    """

    def __init__(self, grid: Grid, tissue: Tissue, *, distributed: bool = False) -> None:
        self.grid = grid
        self.communicator: Any = WORLD if distributed else MPI.COMM_SELF
        dimension = grid.dimension
        self.mesh = _build_mesh(grid, self.communicator)
        self.space = dolfinx.fem.functionspace(self.mesh, ("Lagrange", 1))
        self.owned_count: int = self.space.dofmap.index_map.size_local
        self._element_nodes = np.asarray(self.mesh.geometry.input_global_indices)[
            self.mesh.geometry.dofmaps[0]
        ]
        self.nodes = np.zeros(self.owned_count + self.space.dofmap.index_map.num_ghosts, dtype=np.int64)
        self.nodes[self.space.dofmap.list] = self._element_nodes

        self._intracellular_share = self.field(np.ones(len(grid.points_cm)))
        self._electrode = dolfinx.fem.Constant(self.mesh, np.zeros(3))
        self._bath_s_per_cm = tissue.bath_s_per_cm
        self.measure = ufl.dx(domain=self.mesh, metadata={"quadrature_degree": 3})
        intracellular, monodomain = self._tensors(tissue)
        trial, test = ufl.TrialFunction(self.space), ufl.TestFunction(self.space)
        self.mass_form = _compiled(trial * test * self.measure)
        self.stiffness_form = _compiled(ufl.dot(monodomain * ufl.grad(trial), ufl.grad(test)) * self.measure)
        here = ufl.SpatialCoordinate(self.mesh)
        reach = self._electrode - ufl.as_vector([here[0], here[1], here[2] if dimension == 3 else 0])
        lead_field = ufl.as_vector([reach[axis] for axis in range(dimension)])
        squared = ufl.dot(reach, reach)
        self._lead_form = _compiled(
            ufl.dot(intracellular * lead_field, ufl.grad(test)) / (squared * ufl.sqrt(squared)) * self.measure
        )

    def field(self, values: Floats) -> Any:
        """Make a Q1 function from its values at the grid's nodes."""
        function = dolfinx.fem.Function(self.space)
        function.x.array[:] = values[self.nodes]
        return function

    def _tensors(self, tissue: Tissue) -> tuple[Any, Any]:
        """Return the intracellular and the monodomain conductivity tensors, Di and Dm.

        Conductivities enter as constants, so that new values need no new compilation.
        """
        dimension = self.grid.dimension
        fibre = ufl.as_vector([self.field(self.grid.fibres[:, axis]) for axis in range(dimension)])
        along = ufl.outer(fibre, fibre) / ufl.dot(fibre, fibre)
        across = ufl.Identity(dimension) - along
        inside = self._intracellular_share * dolfinx.fem.Constant(
            self.mesh, np.array(tissue.intracellular_s_per_cm)
        )
        outside = dolfinx.fem.Constant(self.mesh, np.array(tissue.extracellular_s_per_cm))
        series = [inside[axis] * outside[axis] / (inside[axis] + outside[axis]) for axis in (0, 1)]
        monodomain = series[0] * along + series[1] * across + self._stabilisation(tissue.stabilisation_per_ms)
        return inside[0] * along + inside[1] * across, monodomain

    def _stabilisation(self, rate_per_ms: float) -> Any:
        """Return κ Σ e eᵀ over each element's mean edge vectors e.

        Added to Dm, it prevents conduction block on a coarse mesh.
        """
        dimension = self.grid.dimension
        corners = self.grid.points_cm[self._element_nodes][:, :, :dimension]
        signs = 2.0 * ((np.arange(2**dimension)[None, :] >> np.arange(dimension)[:, None]) & 1) - 1
        edges = signs @ corners / 2 ** (dimension - 1)
        space = dolfinx.fem.functionspace(self.mesh, ("DG", 0, (dimension, dimension)))
        tensor = dolfinx.fem.Function(space)
        by_element = tensor.x.array.reshape(-1, dimension, dimension)
        by_element[space.dofmap.list[:, 0]] = rate_per_ms * edges.transpose(0, 2, 1) @ edges
        return tensor

    def scale_intracellular(self, share: Floats) -> None:
        """Multiply σi by a nodal field in whatever is assembled next."""
        self._intracellular_share.x.array[:] = share[self.nodes]

    def matrix(self, form: Any) -> scipy.sparse.coo_array:
        """Assemble a form's matrix in the grid's numbering. This works on one process only."""
        local = dolfinx.fem.assemble_matrix(form).to_scipy().tocoo()
        return scipy.sparse.coo_array((local.data, (self.nodes[local.row], self.nodes[local.col])))

    def lead_vectors(self, electrodes_cm: Floats) -> Floats:
        """Assemble the (electrodes, owned degrees of freedom) matrix that maps v to their potentials.

        For a sheet, the potentials are per cm of thickness.
        """
        vectors = []
        for position in electrodes_cm:
            self._electrode.value = position
            vector = dolfinx.fem.assemble_vector(self._lead_form)
            vector.scatter_reverse(dolfinx.la.InsertMode.add)
            vectors.append(vector.array[: self.owned_count].copy())
        return np.array(vectors, dtype=np.float64) / (-4 * np.pi * self._bath_s_per_cm)

    def on_grid(self, owned: Floats) -> Floats:
        """Gather (..., owned) values from all ranks into (..., nodes), in the grid's numbering."""
        gathered = np.zeros((*owned.shape[:-1], len(self.grid.points_cm)))
        gathered[..., self.nodes[: self.owned_count]] = owned
        return self.summed(gathered)

    def summed(self, values: Floats) -> Floats:
        """Sum an array over all ranks."""
        total = np.empty_like(values)
        self.communicator.Allreduce(np.ascontiguousarray(values), total)
        return total


class Conductor:
    """Solves for steady currents in a volume conductor, such as a torso.

    Node positions and conductivities may change from one solve to the next, while the elements stay.
    """

    def __init__(self, grid: Grid) -> None:
        from dolfinx.fem.petsc import create_matrix
        from petsc4py import PETSc

        self._mesh = _build_mesh(grid, MPI.COMM_SELF)
        space = dolfinx.fem.functionspace(self._mesh, ("Lagrange", 1))
        self._geometry_nodes = np.asarray(self._mesh.geometry.input_global_indices)
        self._nodes = np.zeros(len(grid.points_cm), dtype=np.int64)
        self._nodes[space.dofmap.list] = self._geometry_nodes[self._mesh.geometry.dofmaps[0]]
        self._conductivity = dolfinx.fem.Function(dolfinx.fem.functionspace(self._mesh, ("DG", 0)))
        trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
        # A leak far below any real current fixes the potential's level.
        integrand = self._conductivity * (ufl.dot(ufl.grad(trial), ufl.grad(test)) + 1e-11 * trial * test)
        self._form = _compiled(integrand * ufl.dx(metadata={"quadrature_degree": 2}))
        self._matrix = create_matrix(self._form)
        self._matrix.setOption(PETSc.Mat.Option.SPD, True)
        self._solver = PETSc.KSP().create(PETSc.COMM_SELF)
        self._solver.setType("preonly")
        self._solver.getPC().setType("cholesky")
        self._solver.getPC().setFactorSolverType("mumps")

    def potentials(self, points: Floats, conductivities: Floats, currents: Floats) -> Floats:
        """Return the (cases, nodes) potentials for the (cases, nodes) currents fed in.

        `conductivities` has one value for each element.
        """
        from dolfinx.fem.petsc import assemble_matrix
        from petsc4py import PETSc

        self._mesh.geometry.x[:] = points[self._geometry_nodes]
        cells = self._conductivity.function_space.dofmap.list[:, 0]
        self._conductivity.x.array[cells] = conductivities[self._mesh.topology.original_cell_index]
        self._matrix.zeroEntries()
        assemble_matrix(self._matrix, self._form)
        self._matrix.assemble()
        self._solver.setOperators(self._matrix)
        loads: Any = np.asfortranarray(currents[:, self._nodes].T)
        given = PETSc.Mat().createDense(loads.shape, array=loads, comm=PETSc.COMM_SELF)
        found = given.duplicate()
        self._solver.matSolve(given, found)
        potentials = np.empty_like(currents)
        potentials[:, self._nodes] = found.getDenseArray().T
        given.destroy()
        found.destroy()
        return potentials
