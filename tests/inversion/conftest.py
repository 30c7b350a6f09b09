import numpy as np
import pytest

from ecglocate.dataset import Dataset


@pytest.fixture(scope="package")
def simulated(root):
    """A model's test simulations: (sites, ECGs)."""
    return {path.name: Dataset(path).cases("test") for path in (root / "datasets").iterdir() if path.is_dir()}


@pytest.fixture
def generator():
    return np.random.default_rng(7)
