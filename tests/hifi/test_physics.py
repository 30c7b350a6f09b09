import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tiny
from ecglocate_hifi import verification
from ecglocate_hifi.errors import SimulationError
from ecglocate_hifi.monodomain import cells
from ecglocate_hifi.monodomain.tuned import stepper
from ecglocate_hifi.runs.tissue_run import Simulator
from ecglocate_hifi.scenarios.settings import changed, load_scenario
from ecglocate_training.evaluation.trials import nrmse

WALL_SITE = np.array([0.35, 0.4, -0.2])


@pytest.fixture(scope="module")
def ventricle(tmp_path_factory):
    return load_scenario(tiny.scenario_file(tmp_path_factory.mktemp("wall"), tiny.VENTRICLE))


def test_both_cells_match_the_outside_solver(reference_ecgs):
    expected = np.loadtxt(reference_ecgs / "cells.csv", delimiter=",", skiprows=1)[:, 1:]
    ischemia = np.array([0.0, 1.0])
    cell = cells.initial_state(ischemia)
    voltages = [cell.v]
    for step in range(20 * (len(expected) - 1)):
        cell = cells.react(cell, ischemia, 100.0 * (step < 20), 0.05)
        voltages.append(cell.v)
    np.testing.assert_allclose(voltages[::20], expected, atol=0.05)


@pytest.mark.parametrize("name", tiny.PAPERS_SCENARIOS)
def test_ecgs_match_the_outside_solver(reference_ecgs, name):
    simulator = Simulator(load_scenario(name))
    truths = json.loads((reference_ecgs / "truth.json").read_text())
    paths = sorted(reference_ecgs.glob(f"{name}-*.json"))
    assert paths
    for path in paths:
        expected = json.loads(path.read_text())["ecg"]
        assert expected["leads"] == simulator.description.leads
        ecg = simulator.ecg(
            np.array([truths[path.name][key] for key in simulator.description.parameter_names])
        )
        assert nrmse(ecg, np.array(expected["samples"])) < 1e-3


@given(st.floats(-1e-6, 1e-6))
def test_the_calcium_current_has_its_limit_at_15_mv(offset_mv):
    def next_voltage(voltage_mv):
        cell = cells.initial_state(np.zeros(1))._replace(v=np.array([voltage_mv]), d=np.ones(1))
        return cells.react(cell, np.zeros(1), 0.0, 0.05).v

    assert next_voltage(15 + offset_mv) == pytest.approx(next_voltage(15.001), abs=2e-3)


def test_tuned_and_reference_steppers_agree_over_a_whole_ischemic_beat():
    scenario, disc = tiny.ischemic_sheet(340), np.array([0.5, 0.13, 0.1])
    reference = Simulator(scenario, "reference").ecg(disc)
    assert nrmse(Simulator(scenario).ecg(disc), reference) < 5e-4


def test_each_shortcut_stays_close_to_the_reference_in_the_ventricle(ventricle):
    reference = Simulator(ventricle, "reference").ecg(WALL_SITE)
    none = stepper.Shortcuts(long_step_ms=0.05, tolerance_mv_per_ms=1e-3)
    usual = stepper.Shortcuts()
    for shortcuts, limit in [
        (none, 5e-5),
        (replace(none, long_step_ms=usual.long_step_ms), 5e-4),
        (replace(none, tolerance_mv_per_ms=usual.tolerance_mv_per_ms), 5e-4),
        (usual, 5e-4),
    ]:
        assert nrmse(Simulator(ventricle, shortcuts=shortcuts).ecg(WALL_SITE), reference) < limit, shortcuts


@pytest.mark.parametrize("shape", ["ventricle", "sheet", "ischemic"])
def test_a_turned_or_mirrored_ecg_is_that_of_a_direct_run(shape, ventricle, tmp_path):
    scenario, site, views = {
        "ventricle": (ventricle, WALL_SITE, 8),
        "sheet": (load_scenario(tiny.scenario_file(tmp_path, tiny.SHEET)), np.array([0.2, 0.13]), 4),
        "ischemic": (tiny.ischemic_sheet(20), np.array([0.5, 0.11, 0.1]), 2),
    }[shape]
    simulator = Simulator(scenario)
    sites, ecgs = simulator.run(site, all_views=True)
    assert len(np.unique(sites.round(6), axis=0)) == views
    for view in {1, views - 1}:
        direct = simulator.run(sites[view])[1][0]
        assert nrmse(ecgs[view], direct) < min(3e-4, nrmse(ecgs[0], direct) / 10)


@pytest.mark.parametrize("kind", ["tuned", "reference"])
def test_an_overflow_is_an_error(kind):
    scenario = changed(tiny.ischemic_sheet(5), {"stimulus": {"amplitude_mv_per_ms": 5000}})
    with pytest.raises(SimulationError, match="voltage left ±250 mV"):
        Simulator(scenario, kind).ecg(np.array([0.5, 0.13, 0.1]))


def test_a_solve_that_does_not_converge_is_an_error():
    simulator = Simulator(tiny.ischemic_sheet(2), shortcuts=stepper.Shortcuts(tolerance_mv_per_ms=-1))
    with pytest.raises(SimulationError):
        simulator.ecg(np.array([0.5, 0.13, 0.1]))


def test_diffusion_is_second_order_in_space_and_first_in_time():
    in_space = [verification.diffusion_error(count, 10, exact_in_time=False) for count in (8, 16, 32)]
    in_time = [verification.diffusion_error(64, count, exact_in_time=True) for count in (5, 10, 20)]
    np.testing.assert_allclose(verification.orders(in_space), 2, atol=0.05)
    np.testing.assert_allclose(verification.orders(in_time), 1, atol=0.1)


def test_the_lead_vector_gives_a_dipoles_potential():
    assert verification.dipole_error(3) < 1e-6


def test_the_niederer_slab_at_a_fifth_of_a_millimetre_is_near_the_converged_time():
    assert 37.8 < verification.niederer_corner_ms(0.2) < 48.7
