import math
import sys

import pytest

import tiny
from manual import check_tutorial
from servers import running_server

UV = (sys.executable, "-m", "uv", "--quiet", "--no-config")


def test_the_wheel_runs_the_tutorial_and_serves_every_model_without_the_extras(root, models, tmp_path):
    tiny.command("build", "--wheel", "--python", sys.executable, "--out-dir", tmp_path, root, program=UV)
    (wheel,) = tmp_path.glob("*.whl")
    assert wheel.stat().st_size < 15e6
    environment = tmp_path / "environment"
    tiny.command("venv", "--python", sys.executable, environment, program=UV)
    words = ["--python", environment / "bin" / "python", "--constraint", root / "constraints.txt", wheel]
    tiny.command("pip", "install", *words, program=UV)
    installed = {path.name for path in environment.glob("lib/*/site-packages/*")}
    assert "onnxruntime" in installed
    assert not installed & {"torch", "dolfinx", "numba"}
    (tmp_path / "work").mkdir()
    check_tutorial(root, tmp_path / "work", environment / "bin" / "python")
    with running_server(program=[environment / "bin" / "ecglocate"]) as server:
        assert "<html" in server.client.get("/").text
        for name, surrogate in models.items():
            example = server.client.get(f"/models/{name}/example").json()
            forward = server.client.post(
                "/forward", json={"model": name, "parameters": example["parameters"]}
            )
            assert forward.json()["ecg"]["leads"] == example["request"]["ecg"]["leads"]
            job = server.client.post("/invert?wait=60", json=example["request"]).json()
            found = job["result"]
            if surrogate.card.population:
                # Its example is of a body that it has never seen.
                places_cm = ([one["parameters"][axis] for axis in "xyz"] for one in (found, example))
                assert math.dist(*places_cm) < found["uncertainty"]["radius_95_cm"]
            else:
                assert found["parameters"] == pytest.approx(example["parameters"], abs=0.05)
