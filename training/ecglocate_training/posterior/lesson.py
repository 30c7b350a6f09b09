"""Training one member of a posterior's ensemble.

The loss is the cross-entropy between the network's map and the true place, spread over the sites near it,
plus the loss of the extra outputs. Over a population in which every site is equally likely, the map that
makes it least is the posterior.
"""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from ecglocate.arrays import Floats
from ecglocate.stored.atlas import ATLAS_FILE, Atlas
from ecglocate.stored.dataset import Dataset
from ecglocate_training.optimisers.checkpoint import Checkpoint, PosteriorHeader
from ecglocate_training.optimisers.loop import learn, resumed
from ecglocate_training.optimisers.recipe import PosteriorRecipe, Stage
from ecglocate_training.posterior.batches import Batch, batches_of
from ecglocate_training.posterior.network import PosteriorNet

# About half the sites' spacing, so that a truth between sites is shared among them.
_TARGET_SPREAD_CM = 0.25
_VALIDATION_BEATS = 4096


def _sites_cm(dataset: Dataset) -> Floats:
    atlas = Atlas.model_validate_json((dataset.directory / ATLAS_FILE).read_bytes())
    return np.array([site.position_cm for site in atlas.sites])


def _untrained(dataset: Dataset, recipe: PosteriorRecipe) -> PosteriorNet:
    return PosteriorNet(recipe, batches_of(dataset).shape, _sites_cm(dataset), batches_of(dataset).extras)


class _Lesson:
    def __init__(self, dataset: Dataset, recipe: PosteriorRecipe) -> None:
        self._seed, self.network = recipe.seed, _untrained(dataset, recipe)
        self._sites_cm = torch.tensor(_sites_cm(dataset)).float()
        self._train = batches_of(dataset)(dataset, "train", recipe.training_runs, recipe.seed)
        validation = batches_of(dataset)(dataset, "validation", None, 0)
        self._validation = validation.drawn(np.random.default_rng(0), _VALIDATION_BEATS)

    def _loss(self, batch: Batch) -> Tensor:
        logits, extras = self.network(batch.features)
        nearness = batch.truths[..., :3].flatten(0, 1) @ self._sites_cm.T - self._sites_cm.square().sum(1) / 2
        targets = (nearness / _TARGET_SPREAD_CM**2).softmax(dim=1)
        return torch.nn.functional.cross_entropy(logits, targets) + self._train.extras_loss(
            extras, batch.truths
        )

    def loss(self, stage: Stage, step: int) -> Tensor:
        return self._loss(
            self._train.drawn(np.random.default_rng([self._seed, step]), stage.batch_runs or 1024)
        )

    @torch.no_grad()
    def validation_loss(self) -> float:
        return float(self._loss(self._validation))


def train_member(dataset: Dataset, recipe: PosteriorRecipe, path: Path) -> Checkpoint[PosteriorHeader]:
    """To the end, from the checkpoint at `path` if there is one."""
    sha256 = dataset.sha256()
    first = Checkpoint(PosteriorHeader(recipe=recipe, dataset_sha256=sha256))
    checkpoint = resumed(path, PosteriorHeader, recipe, sha256) or first
    learn(lambda: _Lesson(dataset, recipe), checkpoint, path, f"{dataset.description.name}, {path.stem}")
    return checkpoint


def best_member(dataset: Dataset, checkpoint: Checkpoint[PosteriorHeader]) -> PosteriorNet:
    network = _untrained(dataset, checkpoint.header.recipe)
    network.load_state_dict(checkpoint.best_weights)
    return network
