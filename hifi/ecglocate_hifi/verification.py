"""Checks the simulator against known answers: `python -m ecglocate_hifi.verification`."""

import argparse
import itertools

import numpy as np

from ecglocate.arrays import Floats
from ecglocate_hifi.body.body import BLUR_MS, Anatomy
from ecglocate_hifi.body.monodomain_beat import monodomain_beat, stimulated_voxels
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.errors import SimulationError
from ecglocate_hifi.monodomain import grids
from ecglocate_hifi.monodomain.activation import Activation
from ecglocate_hifi.monodomain.operators import Operators
from ecglocate_hifi.monodomain.problem import Problem
from ecglocate_hifi.monodomain.reference import Diffusion
from ecglocate_hifi.monodomain.tuned import stepper
from ecglocate_hifi.scenarios.settings import Tissue, changed, load_scenario

_HEART_SITES_MM = {"right outflow tract": [-8.0, -16.0, 46.0], "left lateral wall": [42.0, 32.0, -5.0]}


def niederer_corner_ms(spacing_mm: float) -> float:
    """Return the far corner's activation time in the slab of Niederer et al. (2011), by the tuned stepper."""
    size_cm = [2.0, 0.7, 0.3]
    grid = grids.box(size_cm, [round(10 * size / spacing_mm) for size in size_cm])
    # Their σm in S/m with χ = 1400 /cm, as two equal conductivities in series at our χ = 1000 /cm.
    halves = [2 * sigma / 100 / 1.4 for sigma in (0.133418, 0.017606)]
    operators = Operators(grid, Tissue(intracellular_s_per_cm=halves, extracellular_s_per_cm=halves))
    stimulus = 50_000 / 1400 * (grid.points_cm <= 0.15 + 1e-9).all(axis=1).astype(np.float64)
    problem = Problem(
        grid, 0 * stimulus, stimulus, stimulus_ms=2, step_ms=0.01, sample_interval_ms=0.1, duration_ms=200
    )
    activation = Activation(1)
    for sample, voltage in enumerate(
        stepper.voltages(problem, stepper.build_system(operators, problem.step_ms))
    ):
        activation.add(sample * problem.sample_interval_ms, voltage[-1:].astype(np.float64))
        if not np.isnan(activation.times_ms[0]):
            return float(activation.times_ms[0])
    raise SimulationError("blocked", f"the corner had not fired by {problem.duration_ms:g} ms")


def diffusion_error(elements: int, steps: int, *, exact_in_time: bool) -> float:
    """Return the reference stepper's worst error on a cosine mode that decays for 50 ms on a unit square.

    With `exact_in_time` false, the mode is compared with implicit Euler's own decay: the spatial error alone.
    """
    tissue, grid, step_ms = Tissue(), grids.box([1.0, 1.0], [elements] * 2), 50 / steps
    operators = Operators(grid, tissue)
    diffusivities = 1 / (
        1 / np.array(tissue.intracellular_s_per_cm) + 1 / np.array(tissue.extracellular_s_per_cm)
    )
    rate_per_ms = np.pi**2 * diffusivities.sum()
    voltage = mode = np.cos(np.pi * grid.points_cm[operators.nodes, :2]).prod(axis=1)
    diffusion = Diffusion(operators, step_ms)
    for step in range(steps):
        voltage = diffusion.step(voltage, step * step_ms)
    decay = np.exp(-50 * rate_per_ms) if exact_in_time else (1 + step_ms * rate_per_ms) ** -steps
    return float(np.abs(voltage - decay * mode).max())


def dipole_error(elements: int) -> float:
    """Return the relative error of the lead vectors against the potential of a dipole.

    Seen from 1 m, a 1 mm cube with a uniform ∇v is the dipole −Di ∇v × its volume. That is exact up to (size
    / distance)², or 1e-6.
    """
    tissue, grid = Tissue(), grids.box([0.1] * 3, [elements] * 3)
    operators = Operators(grid, tissue)
    gradient = np.array([30.0, -50.0, 80.0])
    reach_cm = 100 * np.array([[1.0, 0.0, 0.0], [0.0, 0.6, 0.8], [-0.48, 0.6, -0.64]])
    found = operators.on_grid(operators.lead_vectors(0.05 + reach_cm)) @ grid.points_cm @ gradient
    moment = -np.array(tissue.intracellular_s_per_cm)[[0, 1, 1]] * gradient * 0.1**3
    exact = reach_cm @ moment / (4 * np.pi * tissue.bath_s_per_cm * 100**3)
    return float(np.abs(found / exact - 1).max())


def eikonal_against_monodomain(voxel_mm: float, site_mm: Floats) -> dict[str, float]:
    """Compare one beat of the mean body under the eikonal and the monodomain equation.

    The fast endocardial layer is left out, since the cell model has none.
    """
    population = load_scenario("base-population")
    assert isinstance(population, Population)
    changes = {"voxel_mm": voxel_mm, "traits": {"lining_speed": {"mean": 0}}}
    anatomy = Anatomy(changed(population, changes), None)
    body, voxels = anatomy.body(), anatomy.voxels_at(site_mm[None])[0]
    eikonal_ms = body.eikonal.times_ms(stimulated_voxels(body, int(voxels[0]))[None], np.ones(1))[0]
    monodomain_ms, monodomain_mv = monodomain_beat(body, int(voxels[0]))
    # A curved front on a coarse mesh is slower than in a cable. Bodies differ in speed anyway, so the
    # question is whether the two agree but for that.
    slowness, delay_ms = np.polyfit(eikonal_ms, monodomain_ms, 1)
    slowed_ms = np.maximum(slowness * eikonal_ms + delay_ms - BLUR_MS, 0).astype(np.float32)
    # Later the cells begin to recover, which the eikonal QRS leaves out.
    in_qrs = np.linspace(0, population.time.duration_ms, population.time.sample_count) <= slowed_ms.max()
    qrs_mv = body.qrs_mv(slowed_ms)[:, in_qrs]
    return {
        "monodomain time over eikonal time": float(slowness),
        "correlation of firing times": float(np.corrcoef(eikonal_ms, monodomain_ms)[0, 1]),
        "root mean square difference at one pace (ms)": float(np.std(slowed_ms - monodomain_ms)),
        "correlation of the QRS at one pace": float(
            np.corrcoef(qrs_mv.ravel(), monodomain_mv[:, in_qrs].ravel())[0, 1]
        ),
    }


def orders(errors: list[float]) -> Floats:
    """Return the orders of convergence, from the errors at successive halvings of the step."""
    found: Floats = -np.diff(np.log2(errors))
    return found


def main() -> None:
    """Run the checks, and print their figures."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--spacings-mm", type=float, nargs="*", default=[0.5, 0.2], help="of the Niederer slab"
    )
    parser.add_argument("--heart-voxels-mm", type=float, nargs="*", default=[1.25], help="of the mean heart")
    arguments = parser.parse_args()
    studies = {
        "space, 8 to 64 elements": [
            diffusion_error(count, 10, exact_in_time=False) for count in (8, 16, 32, 64)
        ],
        "time, 5 to 40 steps": [diffusion_error(128, count, exact_in_time=True) for count in (5, 10, 20, 40)],
    }
    for name, errors in studies.items():
        print(f"{name}: errors {errors[0]:.1e} to {errors[-1]:.1e}, orders {orders(errors).round(2)}")
    print(f"dipole: relative error {dipole_error(4):.1e}")
    for spacing_mm in arguments.spacings_mm:
        print(
            f"Niederer slab at {spacing_mm:g} mm: far corner at {niederer_corner_ms(spacing_mm):.1f} ms",
            flush=True,
        )
    for voxel_mm, (name, site_mm) in itertools.product(arguments.heart_voxels_mm, _HEART_SITES_MM.items()):
        figures = eikonal_against_monodomain(voxel_mm, np.array(site_mm))
        listed = "; ".join(f"{figure} {value:.3g}" for figure, value in figures.items())
        print(f"mean heart at {voxel_mm:g} mm, from the {name}: {listed}", flush=True)


if __name__ == "__main__":
    main()
