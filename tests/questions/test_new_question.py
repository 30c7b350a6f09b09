"""A new question needs one file and one line of registration."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from ecg import writers
from ecg.strips import ECTOPIC, sinus_with, strip
from ecglocate.errors import StoredFormatError
from ecglocate.questions import question_named
from servers import ECGLOCATE, clean_environment, running_server


def test_a_toy_question_gives_its_finding_over_http_and_on_the_command_line(root, models, tmp_path):
    package = shutil.copytree(root / "service" / "ecglocate", tmp_path / "source" / "ecglocate")
    shutil.copy(Path(__file__).with_name("toy_question.py"), package / "questions" / "toy.py")
    registry = package / "questions" / "__init__.py"
    line = '"toy": "ecglocate.questions.toy:TallestLead",'
    registry.write_text(registry.read_text().replace("QUESTIONS = {", "QUESTIONS = {" + line))
    bundle = shutil.copytree(models["stimulus-3d"].directory, tmp_path / "bundle")
    card = json.loads((bundle / "card.json").read_text())
    (bundle / "card.json").write_text(json.dumps(card | {"name": "tallest", "question": "toy"}))
    recording = strip(sinus_with({1: ECTOPIC}, count=4), 3500)
    recording.samples_mv[9] *= 3
    files, environment = writers.csv(recording), {"PYTHONPATH": str(package.parent)}

    words = ["invert", writers.save(files, tmp_path), "--model", "tallest", "--models-dir", bundle]
    ended = subprocess.run([*ECGLOCATE, *words], env=clean_environment(environment), capture_output=True)
    assert b"Finding  The tallest lead is V4." in ended.stdout, ended.stderr
    with running_server(models_dir=bundle, environment=environment) as server:

        def finding(files):
            uploads = [("files", file) for file in files]
            job = server.client.post("/invert/file?wait=60", files=uploads, data={"model": "tallest"}).json()
            return job["result"]["finding"]

        assert finding(files)["text"] == "The tallest lead is V4."
        # It is given the check of the leads for nothing.
        recording.samples_mv[:] = recording.samples_mv[[0, 1, 3, 2, *range(4, 12)]]
        assert finding(writers.csv(recording))["reason"] == "inconsistent_limb_leads"


def test_a_question_of_a_later_release_is_named():
    with pytest.raises(StoredFormatError, match="the question 'scar'"):
        question_named("scar")
