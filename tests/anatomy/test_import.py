import json

import numpy as np
import pytest

from ecglocate.cli import main
from ecglocate.errors import InputError
from ecglocate.importing.parameters import read_parameter_table
from ecglocate.stored.dataset import Dataset
from servers import running_server

TIMES_MS = np.arange(0.0, 61.0)
ELECTRODES_MM = {"A": (-15, -10), "B": (45, -10), "C": (-15, 30), "D": (45, 30), "E": (15, 45)}
RECIPE = """
stages = [{ optimiser = "soap", steps = 400, learning_rate = 2e-2, anneal = true }]
architecture = { latent_states = 6, dynamics_widths = [16], reconstruction_widths = [24], step = 0.125 }
"""


def toy_ecg_mv(x_mm, y_mm, speed):
    """A wave spreads from (x, y), and each electrode sees a bump as it passes, the smaller the further."""
    distances_mm = np.hypot(*(np.array(list(ELECTRODES_MM.values())) - [x_mm, y_mm]).T)[:, None]
    return 40 / distances_mm * np.exp(-(((TIMES_MS - 8 - distances_mm / speed) / 14) ** 2)) * TIMES_MS / 30


def write_ecg(path, ecg_mv, leads=ELECTRODES_MM, times_ms=TIMES_MS):
    header = ",".join(["time (ms)", *(f"{name} (uV)" for name in leads)])
    np.savetxt(path, np.column_stack([times_ms, 1000 * ecg_mv.T]), "%.3f", ",", header=header, comments="")


def write_runs(folder, count):
    folder.mkdir()
    rows = ["file,speed (m/s),x (mm),y (mm),z (mm)"]
    for run, (x, y, speed) in enumerate(
        np.random.default_rng(0).uniform([0, 0, 1.5], [30, 20, 2.5], (count, 3))
    ):
        write_ecg(folder / f"run{run}.csv", toy_ecg_mv(x, y, speed))
        rows.append(f"run{run},{speed},{x},{y},0")
    (folder / "runs.csv").write_text("\n".join(rows))


def imported(tmp_path, *more):
    words = ["import", tmp_path / "runs", "--parameters", tmp_path / "runs/runs.csv", "--name", "toy"]
    return main([*map(str, words), "--output", str(tmp_path / "toy"), *more])


def test_toy_physics_goes_through_import_train_and_invert(tmp_path, monkeypatch, capsys):
    write_runs(tmp_path / "runs", 70)
    (tmp_path / "recipe.toml").write_text(RECIPE)
    monkeypatch.chdir(tmp_path)
    assert imported(tmp_path) == 0
    assert main(["train", "toy", "--recipe", "recipe.toml"]) == 0
    assert main(["evaluate", "models/toy", "--dataset", "toy", "--quick"]) == 0
    assert "Calibrated error in speed" in capsys.readouterr().out
    samples = toy_ecg_mv(21, 7, 1.8).tolist()
    ecg = {"sample_rate_hz": 1000, "unit": "mV", "leads": list(ELECTRODES_MM), "samples": samples}
    with running_server(models_dir=tmp_path / "models") as server:
        free, result = (
            server.client.post(
                "/invert?wait=60", json={"ecg": ecg, "options": {"calibrated": calibrated}}
            ).json()["result"]
            for calibrated in (False, True)
        )
    assert result["parameters"] == pytest.approx({"x": 2.1, "y": 0.7, "speed": 1.8}, abs=0.08)
    # With the onset and the gain unknown, a later start mimics a slower wave, but the place stays.
    assert [free["parameters"][name] for name in "xy"] == pytest.approx([2.1, 0.7], abs=0.08)
    assert result["finding"]["status"] == "located"
    assert " cm, speed = " in result["finding"]["text"]
    assert json.loads((tmp_path / "models/toy/card.json").read_text())["parameters"][2]["unit"] == "m/s"


def test_twelve_leads_are_cut_thinned_and_stored_as_eight(tmp_path):
    (tmp_path / "runs").mkdir()
    leads, times_ms = (
        ["I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7))],
        np.arange(0, 150, 0.1),
    )

    def ecg_mv(x_cm, at_ms):
        one, two, *chest = np.sin(np.outer(np.arange(1, 9) + x_cm, at_ms) / 90)
        return np.array([one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, *chest])

    for run in range(12):
        order = np.roll(np.arange(12), run)
        write_ecg(
            tmp_path / f"runs/{run}.csv", ecg_mv(run, times_ms)[order], np.array(leads)[order], times_ms
        )
    rows = [f"{run}.csv,{run},{('train', 'validation', 'test')[run % 3]}" for run in range(12)]
    (tmp_path / "runs/runs.csv").write_text("\n".join(["file,x_cm,split", *rows]))
    assert imported(tmp_path, "--start-ms", "20", "--duration-ms", "120") == 0
    dataset = Dataset(tmp_path / "toy")
    parameters, ecgs_mv = dataset.cases("test")
    assert parameters[:, 0].tolist() == [2, 5, 8, 11]
    assert dataset.lead_weights.shape == (12, 8)
    assert ecgs_mv[1] == pytest.approx(ecg_mv(5, np.linspace(20, 140, 401)), abs=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        "file,x (mm),angle (deg)\na,15,30\nb,25.5,40",
        "\ufeffRuns of May\n\nFile;X [um];angle [deg];\r\na;15000;30;\r\n\r\nb;25500,0;40;\r\n",
        "run\tangle\tx\n\tdeg\tm\na\t30\t0.015\nb\t40\t2.55e-2",
        "file,Remarks,X (MM),angle (deg)\na,checked,15,30\nb,,25.5,40",
        "# file x_cm angle_deg\na 1.5 30\nb   2.55 40",
    ],
)
def test_a_table_is_read_however_it_was_saved(tmp_path, text):
    (tmp_path / "table.csv").write_text(text, newline="")
    table = read_parameter_table(tmp_path / "table.csv")
    assert [(one.name, one.unit) for one in table.parameters] == [("x", "cm"), ("angle", "deg")]
    assert table.values == pytest.approx(np.array([[1.5, 30], [2.55, 40]]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,x\na,1\nb,2", "needs a unit"),
        ("file,angle (deg)\na,1\nb,2", "is a length"),
        ("file,x (mm)\na,1\nb,nan", "line 3, column 'x'"),
        ("file,x (mm)\na,1\nb,2,5", "line 3 has 3 cells"),
        ("file,x (mm),X (cm)\na,1,1\nb,2,2", "each once"),
        ("x (mm),y (mm)\n1,2\n3,4", "no header"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_parameter_table(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.unlink(), "run5 is not in the folder"),
        (lambda path: write_ecg(path, toy_ecg_mv(1, 1, 2), "ABCDF"), "run5 has the leads"),
        (
            lambda path: write_ecg(path, toy_ecg_mv(1, 1, 2)[:, :40], times_ms=TIMES_MS[:40]),
            "run5 ends at 39 ms",
        ),
        (lambda path: write_ecg(path, 0 * toy_ecg_mv(1, 1, 2)), "run5 has gaps or is flat"),
        (lambda path: path.write_text("crashed"), "run5.csv: "),
    ],
)
def test_a_bad_run_is_named_and_nothing_is_written(tmp_path, capsys, damage, cause):
    write_runs(tmp_path / "runs", 12)
    damage(tmp_path / "runs/run5.csv")
    assert imported(tmp_path) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "toy").exists()
