import sys

import pytest

import tiny
from servers import running_server

UV = (sys.executable, "-m", "uv", "--quiet", "--no-config")


def test_the_wheel_serves_every_model_without_the_extras(root, models, tmp_path):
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
    with running_server(program=[environment / "bin" / "ecglocate"]) as server:
        assert "<html" in server.client.get("/").text
        for name in models:
            example = server.client.get(f"/models/{name}/example").json()
            forward = server.client.post(
                "/forward", json={"model": name, "parameters": example["parameters"]}
            )
            assert forward.json()["ecg"]["leads"] == example["request"]["ecg"]["leads"]
            job = server.client.post("/invert?wait=60", json=example["request"]).json()
            assert job["result"]["parameters"] == pytest.approx(example["parameters"], abs=0.05)
