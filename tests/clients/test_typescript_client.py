import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

SOURCE = Path(__file__).with_name("typescript")


def test_forward_invert_upload_poll_and_cancel(root, tmp_path, server, idle_server):
    if not (SOURCE / "node_modules").is_dir() and not os.environ.get("CI"):
        pytest.skip("needs Node, and: npm install --prefix tests/clients/typescript")
    for name in ("package.json", "scenario.ts"):
        shutil.copy(SOURCE / name, tmp_path)
    (tmp_path / "node_modules").symlink_to(SOURCE / "node_modules")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    tools = SOURCE / "node_modules" / ".bin"
    run(
        tools / "openapi-typescript",
        root / "openapi.json",
        "--default-non-nullable=false",
        "-o",
        "schema.d.ts",
    )
    run(
        tools / "tsc",
        "--strict",
        "--skipLibCheck",
        "--target",
        "es2022",
        "--module",
        "nodenext",
        "scenario.ts",
    )
    site = {"x": 1.2, "y": 0.3}
    assert json.loads(run("node", "scenario.js", server.url, idle_server.url, server.key)) == {
        "inverted": pytest.approx(site, abs=0.005),
        "uploaded": "queued",
        "polled": pytest.approx(site, abs=0.02),
        "cancelled": "cancelled",
        "batch": ["beat.json", "unknown_format"],
        "listed": [["typescript", True]],
        "nextPage": "succeeded",
        "pinned": "model_version_mismatch",
        "missing": "unknown_job",
    }
