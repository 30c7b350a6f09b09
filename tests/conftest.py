import os
from pathlib import Path

import pytest
from hypothesis import settings

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


def outside_data(name):
    folder = Path(os.environ.get("ECGLOCATE_TEST_DATA", ROOT.parent / "shared")) / name
    if not folder.is_dir():
        pytest.skip(f"{name} is outside data that is not part of the project; set ECGLOCATE_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def reference_ecgs():
    return outside_data("reference-ecgs")


@pytest.fixture(scope="session")
def ecg_samples():
    return outside_data("ecg-samples")


@pytest.fixture(scope="session")
def models():
    from ecglocate.stored.catalogue import load_models

    return load_models()
