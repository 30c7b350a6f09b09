import json
import re
import shlex

import pytest

import tiny
from ecglocate.cli import main
from ecglocate.stored.surrogate import Surrogate
from servers import running_server


def test_the_manuals_own_model_from_simulation_to_a_served_answer(root, tmp_path, monkeypatch):
    page = (root / "docs" / "own-model.md").read_text()
    (tmp_path / "patch.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    *commands, serve = (
        shlex.split(line)[1:] for line in re.search(r"```sh\n(.*?)\n```", page, re.DOTALL)[1].split("\n")
    )
    smaller = [
        ["--train", "24", "--validation", "4", "--test", "4", "--processes", "1"],
        ["--steps", "500"],
        ["--baseline-cases", "1"],
        [],
    ]
    monkeypatch.chdir(tmp_path)
    for words, changes in zip(commands, smaller, strict=True):
        assert main([*words, *changes]) == 0
    assert (tmp_path / "runs" / "patch" / "patch.png").read_bytes().startswith(b"\x89PNG")
    with running_server(models_dir=tmp_path / serve[-1]) as server:
        card = server.client.get("/models/patch").json()
        job = server.client.post(
            "/invert?wait=60", json=json.loads((tmp_path / "beat.json").read_text())
        ).json()
    assert card["accuracy"]["localisation"]["median_mm"] < 0.5
    assert job["result"]["parameters"] == pytest.approx({"x": 1.0, "y": 0.3}, abs=0.05)


def test_a_ventricles_mismatch_reaches_its_card(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = tiny.scenario_file(tmp_path, tiny.VENTRICLE.replace("turns = 8", "turns = 2"))
    assert main(["simulate", scenario, "--processes", "1"]) == 0
    assert (
        main(["simulate", scenario, "--processes", "1", "--mismatch", "--validation", "2", "--test", "1"])
        == 0
    )
    assert main(["train", "tiny-wall", "--steps", "60"]) == 0
    assert main(["evaluate", "tiny-wall", "--baseline-cases", "1"]) == 0
    surrogate = Surrogate(tmp_path / "models" / "tiny-wall")
    assert 0 < surrogate.calibration.mismatch.radius_95_cm < 2
    assert "mesh 40 × 15 × 5" in [condition.name for condition in surrogate.card.accuracy.model_mismatch]


@pytest.mark.parametrize(
    ("name", "package", "extra"), [("simulate", "numba", "hifi"), ("train", "torch", "training")]
)
def test_a_missing_extra_is_named(name, package, extra):
    script = f"import sys; sys.modules['{package}'] = None; sys.stderr = sys.stdout; "
    script += "from ecglocate.cli import main; main()"
    assert f"ecglocate[{extra}]" in tiny.command(name, "x", program=(tiny.ECGLOCATE[0], "-c", script))
