"""Trains one member of the ischemia network's ensemble.

The loss is the cross-entropy of the class; and, for an occlusion, that of the map of its centre and minus the
log likelihood of its radius under a Gaussian.
"""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from ecglocate.arrays import Floats
from ecglocate.questions.ischemia.patterns import CLASSES, OCCLUDED
from ecglocate_training.ischemia.batches import Batch, Batches
from ecglocate_training.optimisers.checkpoint import Checkpoint, PosteriorHeader
from ecglocate_training.optimisers.loop import learn, resumed
from ecglocate_training.optimisers.recipe import PosteriorRecipe, Stage
from ecglocate_training.posterior.network import PosteriorNet

# Real beds end less alike than the simulated ones, so a true centre is spread over this length.
_TARGET_SPREAD_CM = 0.5
# The class is what matters most, and the place's loss is the larger by nature.
_PLACE_WEIGHT = 0.3
_USUAL_RADIUS_CM = 4.0
_USUAL_BATCH, _VALIDATION_CASES = 512, 2048
# Drawing a case costs more than learning from it, so each member sees each case about this often.
_VIEWS_A_CASE = 5


def draw_cases(recipe: PosteriorRecipe, train: Batches, validation: Batches) -> tuple[Batch, Batch]:
    """Draws the cases that all members learn from, and those that judge them."""
    views = sum(stage.steps * (stage.batch_runs or _USUAL_BATCH) for stage in recipe.stages)
    generator = np.random.default_rng(recipe.seed)
    return train.drawn(generator, views // _VIEWS_A_CASE + 1), validation.drawn(generator, _VALIDATION_CASES)


class _Objective:
    def __init__(self, recipe: PosteriorRecipe, train: Batch, validation: Batch, sites_cm: Floats) -> None:
        self._seed, self._train, self._sites_cm = recipe.seed, train, torch.tensor(sites_cm).float()
        self._validation = validation
        shape = (1, self._validation.features.shape[2])
        self.network = PosteriorNet(recipe, shape, sites_cm, len(CLASSES) + 2)
        self.network.exit.data[-1, -2] = _USUAL_RADIUS_CM

    def _loss(self, batch: Batch) -> Tensor:
        logits, extras = self.network(torch.from_numpy(batch.features))
        loss = functional.cross_entropy(extras[:, : len(CLASSES)], torch.from_numpy(batch.classes))
        occluded = torch.from_numpy(np.flatnonzero(batch.classes >= OCCLUDED.start))
        if not len(occluded):
            return torch.add(loss, 0 * logits.sum())
        truths = torch.tensor(batch.truths).float()[occluded]
        nearness = truths[:, :3] @ self._sites_cm.T - self._sites_cm.square().sum(1) / 2
        place = functional.cross_entropy(logits[occluded], (nearness / _TARGET_SPREAD_CM**2).softmax(dim=1))
        radii_cm, log_spreads = extras[occluded, len(CLASSES) :].T
        size = (((truths[:, 3] - radii_cm) / log_spreads.exp()).square() / 2 + log_spreads).mean()
        total: Tensor = loss + _PLACE_WEIGHT * (place + size / 2)
        return total

    def loss(self, stage: Stage, step: int) -> Tensor:
        generator = np.random.default_rng([self._seed, step])
        rows = generator.integers(len(self._train.classes), size=stage.batch_runs or _USUAL_BATCH)
        return self._loss(self._train.subset(rows))

    @torch.no_grad()
    def validation_loss(self) -> float:
        return float(self._loss(self._validation))


def train_member(
    recipe: PosteriorRecipe, cases: tuple[Batch, Batch], sites_cm: Floats, sha256: str, path: Path
) -> tuple[PosteriorNet, float]:
    """Trains on the first of `cases`, from the checkpoint at `path` if there is one.

    Returns the network that did best on the second, and its minutes of training. `sha256` is of their data.
    """
    first = Checkpoint(PosteriorHeader(recipe=recipe, dataset_sha256=sha256))
    checkpoint = resumed(path, PosteriorHeader, recipe, sha256) or first
    objective = _Objective(recipe, *cases, sites_cm)
    learn(lambda: objective, checkpoint, path, f"the ischemia network, {path.stem}")
    objective.network.load_state_dict(checkpoint.best_weights)
    return objective.network, checkpoint.header.minutes
