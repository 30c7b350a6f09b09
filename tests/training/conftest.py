import pytest
import torch  # noqa: F401 (it can crash a process that loads it after a simulation)

from ecglocate.stored.dataset import Dataset
from ecglocate_training.optimisers.recipe import load_recipe


@pytest.fixture(scope="package")
def datasets(root):
    return {
        name: Dataset(root / "tests" / "formats" / "v1" / name / "dataset") for name in ("mirror", "wall")
    }


@pytest.fixture(scope="package")
def small_recipe():
    def make(dataset, stages, **architecture):
        shape = {"latent_states": 5, "dynamics_widths": [8], "reconstruction_widths": [12, 12], "step": 0.15}
        changes = {"architecture": shape | architecture, "stages": stages}
        return load_recipe("default", dataset.description).changed(changes)

    return make
