import numpy as np
import pytest

from ecglocate.cli import main
from ecglocate.stored.dataset import Dataset


@pytest.fixture(scope="session")
def simulated(root):
    """Sites in cm, and their 12-lead ECGs from the simulator, which no training saw."""
    sites_cm, ecgs_mv = Dataset(root / "datasets" / "stimulus-3d").cases("test")
    chosen = np.random.default_rng(0).choice(len(sites_cm), 12, replace=False)
    return sites_cm[chosen], ecgs_mv[chosen]


@pytest.fixture
def run(capsys):
    def invert(*words):
        return main(["invert", *map(str, words)]), *capsys.readouterr()

    return invert
