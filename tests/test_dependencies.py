"""Faults that some allowed version of a library had. `make test-lowest` runs this on the oldest of each."""

import subprocess

from ecg import writers
from ecg.strips import ECTOPIC, sinus_with, strip
from servers import ECGLOCATE, clean_environment


def test_a_short_dicom_strip_is_located_with_no_word_from_a_library(tmp_path):
    """SciPy 1.15.2 corrupted the heap on so short a strip, pydicom 3.0.0 downloaded, pydantic 2.9 warned."""
    path = writers.save(writers.dicom(strip(sinus_with({1: ECTOPIC}, count=3), 2500)), tmp_path)
    done = subprocess.run(
        [*ECGLOCATE, "invert", path], env=clean_environment(), capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "stimulus-heart" in done.stdout
