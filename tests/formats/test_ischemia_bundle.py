"""`v3/` holds a small ischemia bundle as version 3 of the format was first written. Never make it again."""

import json
import tarfile
from pathlib import Path

import pytest

from ecglocate.ecg.recording import build_recording
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.ischemia.trials import ask


def test_the_bundle_still_gives_its_answer(tmp_path):
    with tarfile.open(Path(__file__).with_name("v3") / "ischemia.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    surrogate = Surrogate(tmp_path / "tiny-heart")
    result = ask(surrogate, build_recording(**json.loads(surrogate.files["example.json"])["request"]["ecg"]))
    assert (surrogate.card.format_version, result.question) == (3, "ischemia")
    # As the release that wrote it answered.
    assert list(result.parameters.values()) == pytest.approx([2.7, -1.3, 1.6, 4.2], abs=0.5)
