"""Trains an LDNet on a dataset."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from torch import Tensor

from ecglocate.arrays import Floats
from ecglocate.stored.card import Scaling
from ecglocate.stored.dataset import Dataset
from ecglocate_training.ldnet.examples import examples
from ecglocate_training.ldnet.losses import total_loss
from ecglocate_training.ldnet.network import Blueprint, LDNet
from ecglocate_training.optimisers.checkpoint import Checkpoint, Header
from ecglocate_training.optimisers.loop import learn, resumed
from ecglocate_training.optimisers.recipe import Recipe, Stage

# A population's scale and clock are settled long before this many of its anatomies.
_SURVEYED_ANATOMIES = 100


class _LDNetTrainable:
    def __init__(self, dataset: Dataset, header: Header) -> None:
        self._recipe, scaling = header.recipe, header.blueprint.scaling
        self.network = LDNet(header.blueprint, header.recipe.seed)
        self._train = examples(dataset, "train", self._recipe, scaling)
        self._validation = examples(dataset, "validation", self._recipe, scaling)

    def loss(self, stage: Stage, step: int) -> Tensor:
        errors = self._train.errors(self.network, stage, [self._recipe.seed, step])
        return total_loss(self.network, errors, self._recipe.loss)

    def validation_loss(self) -> float:
        return self._validation.mse(self.network)


def _clock(ecgs: Floats, *, adaptive: bool) -> list[float]:
    pace = np.ones(ecgs.shape[-1] - 1)
    if adaptive:
        bending = np.sqrt(np.mean(np.diff(ecgs, n=2) ** 2, axis=(0, 1, 2)))
        pace = gaussian_filter1d(np.append(bending, bending[-1]), 4.0) ** 0.5
        pace += 0.15 * pace.mean() + 1e-30
    return [0.0, *(pace.cumsum() / pace.sum()).tolist()]


def _first_header(dataset: Dataset, recipe: Recipe, dataset_sha256: str) -> Header:
    runs, is_population = (
        dataset.runs("train").head(recipe.training_runs),
        bool(dataset.description.population),
    )
    ecgs = runs.head(_SURVEYED_ANATOMIES if is_population else None).ecgs_mv()
    low, high = float(ecgs.min()), float(ecgs.max())
    if is_population:
        # Its extremes are a few odd bodies'.
        scaling = Scaling(ecg_offset_mv=0.0, ecg_scale_mv=3 * float(ecgs.std()))
    else:
        # An offset would have to be learnt back by one Fourier mode alone.
        offset = (
            0.0 if recipe.architecture.harmonics or recipe.architecture.starts_at_zero else (low + high) / 2
        )
        scaling = Scaling(ecg_offset_mv=offset, ecg_scale_mv=(high - low) / 2)
    blueprint = Blueprint(
        description=dataset.description,
        architecture=recipe.architecture,
        scaling=scaling,
        lead_weights=dataset.manifest.lead_weights,
        clock=_clock(ecgs, adaptive=recipe.architecture.adaptive_clock),
    )
    return Header(recipe=recipe, blueprint=blueprint, dataset_sha256=dataset_sha256, training_runs=len(runs))


def train(dataset: Dataset, recipe: Recipe, path: Path) -> Checkpoint[Header]:
    """Train to the recipe's end, and resume from the checkpoint at `path` if there is one."""
    recipe, sha256 = recipe.model_copy(update={"posterior": None}), dataset.sha256()
    checkpoint = resumed(path, Header, recipe, sha256) or Checkpoint(_first_header(dataset, recipe, sha256))
    learn(lambda: _LDNetTrainable(dataset, checkpoint.header), checkpoint, path, dataset.description.name)
    return checkpoint
