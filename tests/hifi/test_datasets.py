import json
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import tiny
from ecglocate.cli import main
from ecglocate.errors import InputError
from ecglocate.stored.dataset import SPLITS, Dataset, Runs
from ecglocate.stored.domain import build_chart
from ecglocate_hifi.scenarios import sampling
from ecglocate_hifi.scenarios.description import describe
from ecglocate_hifi.scenarios.settings import load_scenario
from ecglocate_training.evaluation.trials import nrmse
from servers import ECGLOCATE, Process, running_redis, wait_until

# Long enough that a kill falls between its first run and its last.
MANY = ("--train", "150")


def simulate(scenario, output, *words):
    return main(["simulate", scenario, "--output", str(output), "--processes", "1", *words])


def assert_same_rows(first, second):
    for split in SPLITS:
        for found, expected in zip(Dataset(first).cases(split), Dataset(second).cases(split), strict=True):
            np.testing.assert_array_equal(found, expected)


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    return tiny.scenario_file(tmp_path_factory.mktemp("scenario"), tiny.SHEET)


@pytest.fixture(scope="module")
def unbroken(scenario, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    assert simulate(scenario, folder, *MANY) == 0
    return folder


@given(arrays(float, (2, 3, 17), elements=st.floats(-1e3, 1e3)))
def test_stored_ecgs_keep_four_digits(ecgs):
    stored = Runs.from_bytes(Runs.of_one(np.zeros((2, 2)), ecgs).to_bytes(), "a run")
    np.testing.assert_allclose(stored.ecgs_mv()[0], ecgs, atol=7e-5 * np.abs(ecgs).max() + 1e-30, rtol=0)


@pytest.mark.parametrize("name", tiny.PAPERS_SCENARIOS)
def test_training_sites_reach_the_edges_and_no_split_shares_a_site(name):
    scenario = load_scenario(name)
    chart = build_chart(describe(scenario))
    train, validation, test = (sampling.sites(scenario, split, 128) for split in SPLITS)
    bounded = chart.coordinates(train)[:, ~np.array(chart.periodic)]
    np.testing.assert_allclose([bounded.min(axis=0), 1 - bounded.max(axis=0)], 0, atol=1e-9)
    assert np.linalg.norm(np.concatenate([train, validation])[:, None] - test, axis=2).min() > 1e-4
    np.testing.assert_array_equal(sampling.sites(scenario, "train", 50), train[:50])


def test_a_killed_run_resumes_and_repeats_nothing(scenario, unbroken, tmp_path, capsys):
    output = tmp_path / "data"
    process = Process(
        [*ECGLOCATE, "simulate", scenario, "--output", output, "--processes", 2, *MANY], tmp_path
    )
    process.start()
    process.wait_for(lambda: len(list(output.glob("runs/*.npz"))) >= 3, "three runs were done")
    process.kill()
    done = len(list(output.glob("runs/*.npz")))
    assert simulate(scenario, output, *MANY) == 0
    assert f": {154 - done} new runs" in capsys.readouterr().out
    assert_same_rows(output, unbroken)


def test_a_dataset_grows_and_never_shrinks(scenario, unbroken, tmp_path):
    for words in ((), MANY, ("--train", "1")):
        assert simulate(scenario, tmp_path, *words) == 0
    assert_same_rows(tmp_path, unbroken)
    assert Dataset(tmp_path).manifest.settings["runs"]["train"] == 150


def test_other_settings_do_not_mix_into_a_dataset(unbroken, tmp_path, capsys):
    other = tiny.scenario_file(tmp_path, tiny.SHEET + "tissue = { bath_s_per_cm = 1e-3 }")
    assert simulate(other, unbroken) == 1
    assert "other settings (tissue)" in capsys.readouterr().err


def test_a_failed_run_is_never_a_row(tmp_path, capsys):
    violent = tiny.scenario_file(tmp_path, tiny.SHEET + "stimulus = { amplitude_mv_per_ms = 5000 }")
    assert simulate(violent, tmp_path / "data") == 1
    assert "run train-000000" in capsys.readouterr().err
    assert not list(tmp_path.rglob("*.npz"))


def test_two_workers_give_the_local_rows_though_one_is_killed(scenario, unbroken, tmp_path):
    with running_redis() as redis:
        base = [*ECGLOCATE, "simulate", "--redis-url", redis.url]
        doomed, survivor = (Process([*base, "--worker"], tmp_path) for _ in range(2))
        coordinator = Process([*base, scenario, "--output", tmp_path / "data", *MANY], tmp_path)
        try:
            doomed.start()
            coordinator.start()
            # Its first run loads the solver, so it holds that one for a good while.
            wait_until(lambda: redis.client.keys("*:lease"), "a worker took a run")
            doomed.kill()
            survivor.start()
            assert coordinator.process.wait(300) == 0, coordinator.log
        finally:
            for process in (doomed, survivor, coordinator):
                if process.process:
                    process.kill()
    assert_same_rows(tmp_path / "data", unbroken)


def test_two_ranks_give_what_one_gives(tmp_path):
    scenario = tiny.scenario_file(tmp_path, tiny.VENTRICLE.replace("duration_ms = 40", "duration_ms = 10"))
    words = ["--stepper", "reference", "--train", "1", "--validation", "0", "--test", "0"]
    assert simulate(scenario, tmp_path / "one", *words) == 0
    mpirun = (str(Path(sys.executable).with_name("mpirun")), "-n", "2", *ECGLOCATE)
    tiny.command("simulate", scenario, "--output", tmp_path / "two", *words, program=mpirun)
    one, two = (Dataset(tmp_path / name).cases("train")[1] for name in ("one", "two"))
    assert nrmse(two, one) < 1e-5


def test_vtk_reads_the_voltage_and_the_activation_times(scenario, tmp_path):
    def read(name, field, time_ms):
        # VTK's libraries clash with torch's, so it gets a process of its own.
        script = Path(__file__).with_name("read_with_vtk.py")
        grid = json.loads(tiny.command(tmp_path / name, field, time_ms, program=(sys.executable, script)))
        assert grid["cells"] == 800
        return np.array(grid["points"]), np.array(grid["values"])

    assert main(["simulate", scenario, "--at", "x=0.2", "y=0.1", "--paraview", str(tmp_path)]) == 0
    points, times_ms = read("activation.xdmf", "activation_ms", 0)
    assert np.linalg.norm(points[np.nanargmin(times_ms), :2] - [0.2, 0.1]) < 0.03
    np.testing.assert_array_equal(read("voltage.xdmf", "voltage_mv", 5)[1] > 0, times_ms <= 5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows_is_the_same(scenario, tmp_path, encoding):
    (tmp_path / "saved.toml").write_bytes(tiny.SHEET.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(str(tmp_path / "saved.toml")) == load_scenario(scenario)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (tiny.SHEET + "bounds = { x = [0, 9] }", "bounds.x must rise within the sheet"),
        (tiny.SHEET + "tisue = {}", "tisue: Extra inputs"),
        (tiny.SHEET + "stimulus = { width_cm = nan }", "stimulus.width_cm"),
        (tiny.VENTRICLE.replace("turns = 8", "turns = 7"), "runs.turns must divide"),
        ('extends = "scenario.toml"', "in a circle"),
        ('extends = "stimulus-2d"', "name: Field required"),
        ("name = ", "is not TOML"),
    ],
)
def test_a_bad_scenario_names_its_fault(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_scenario(tiny.scenario_file(tmp_path, text))


@pytest.mark.parametrize("name", tiny.PAPERS_SCENARIOS)
def test_the_examples_are_the_simulators_own(root, models, name):
    from ecglocate.ecg.recording import build_recording
    from ecglocate.inversion import invert

    body = json.loads((root / "examples" / f"{name}.json").read_text())
    truth = json.loads((root / "examples" / "truth.json").read_text())[name]
    result = invert(models[body["model"]], build_recording(**body["ecg"]))
    assert result.parameters == pytest.approx(truth, abs=0.1)
    assert result.fit.verdict == "good"
