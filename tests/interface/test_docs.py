import sys

import numpy as np
import pytest

import ecglocate
from hearts import ORIGIN, example_ecg
from manual import check_tutorial, run_page


def test_the_tutorial_goes_from_a_file_to_a_picture(root, models, tmp_path):
    check_tutorial(root, tmp_path, sys.executable)
    written, example = ecglocate.read(tmp_path / "strip.csv"), example_ecg(models[ORIGIN])
    assert (written.sample_rate_hz, written.leads) == (example["sample_rate_hz"], example["leads"])
    np.testing.assert_array_equal(written.samples, example["samples"])


@pytest.mark.parametrize(
    ("page", "words"), [("python.md", "Place    RVOT"), ("validate.md", "Right, of all rows")]
)
def test_the_commands_of_a_page_run(root, tmp_path, page, words):
    assert words in run_page(root / "docs" / page, tmp_path, sys.executable)
