import numpy as np
import pytest

from ecglocate.stored.dataset import Dataset


@pytest.fixture(scope="package")
def simulated(root):
    """The test simulations of each of the paper's models: (sites, ECGs)."""
    names = ("stimulus-2d", "ischemia-2d", "ischemia-radius-2d", "stimulus-3d")
    return {name: Dataset(root / "datasets" / name).cases("test") for name in names}


@pytest.fixture
def generator():
    return np.random.default_rng(7)
