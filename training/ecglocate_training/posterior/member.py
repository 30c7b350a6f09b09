"""This module trains one member of a posterior's ensemble.

The loss is the cross-entropy between the network's map and the true place, spread over the sites near it,
plus, for a member that serves reference beats, the loss of its error field. The map that makes it least is
the posterior, with the training beats' spread over the heart as its prior.
"""

import functools
from pathlib import Path

import numpy as np
import torch
from scipy.spatial import KDTree
from torch import Tensor

from ecglocate.arrays import Booleans, Floats
from ecglocate.questions.origin.probabilities import outflow_sides
from ecglocate.questions.origin.references import error_field
from ecglocate.stored.atlas import ATLAS_FILE, Atlas
from ecglocate.stored.dataset import Dataset
from ecglocate_training.optimisers.checkpoint import Checkpoint, PosteriorHeader
from ecglocate_training.optimisers.loop import learn, resumed
from ecglocate_training.optimisers.recipe import PosteriorRecipe, Stage
from ecglocate_training.posterior.batches import INPUT_SHAPE, INPUT_TIMES_MS, Batch, OriginBatches
from ecglocate_training.posterior.network import CoarseView, PosteriorNet

# About half the sites' spacing, so that a truth between sites is shared among them.
_TARGET_SPREAD_CM = 0.25
_VALIDATION_BEATS = 2048
# Beats of one body tell less than those of several, and only the error field needs them together.
_BEATS_A_BODY = 4


def _atlas(dataset: Dataset) -> Atlas:
    return Atlas.model_validate_json((dataset.directory / ATLAS_FILE).read_bytes())


def _sites_cm(dataset: Dataset) -> Floats:
    return np.array([site.position_cm for site in _atlas(dataset).sites])


def outflow_sites(dataset: Dataset) -> Booleans:
    """Returns (sites, 2): which sites lie in the right outflow tract, and which in the left one."""
    atlas = _atlas(dataset)
    sides = outflow_sides(atlas)
    return np.array([[sides.get(site.region) == side for side in ("right", "left")] for site in atlas.sites])


def _are_outflow_origins(dataset: Dataset, origins_cm: Floats) -> Booleans:
    return np.asarray(outflow_sites(dataset).any(axis=1)[KDTree(_sites_cm(dataset)).query(origins_cm)[1]])


def _untrained(dataset: Dataset, recipe: PosteriorRecipe) -> PosteriorNet:
    sites_cm, view = _sites_cm(dataset), None
    if any(recipe.smoothing_ms):
        view = CoarseView(INPUT_TIMES_MS, recipe.smoothing_ms[0], any(recipe.with_peaks))
    extras = error_field.OUTPUTS if recipe.serves_references else 0
    return PosteriorNet(recipe, INPUT_SHAPE, sites_cm - sites_cm.mean(axis=0), extras, view)


def _error_field_loss(extras: Tensor, truths: Tensor) -> Tensor:
    """Returns minus the log likelihood of each body's errors under the error field, a beat."""
    outputs = extras.view(*truths.shape[:2], -1).double()
    beats, freedom = truths.shape[1], error_field.DEGREES_OF_FREEDOM
    kernel = error_field.shared_kernel_cm2(outputs) + torch.diag_embed(error_field.noise_cm2(outputs))
    factor = torch.linalg.cholesky(kernel)
    whitened = torch.linalg.solve_triangular(factor, truths - error_field.positions_cm(outputs), upper=False)
    surprises = (freedom + 3 * beats) / 2 * torch.log1p(whitened.square().sum((1, 2)) / (freedom - 2))
    loss: Tensor = (surprises + 3 * factor.diagonal(dim1=1, dim2=2).log().sum(1)).mean().float() / beats
    return loss


class _Objective:
    def __init__(self, dataset: Dataset, recipe: PosteriorRecipe) -> None:
        self._seed, self.network = recipe.seed, _untrained(dataset, recipe)
        self._beats_a_body = None if recipe.serves_references else _BEATS_A_BODY
        # The error field is one body's, so its member sees no blends.
        self._blends = recipe.blends and not recipe.serves_references
        sites_cm = torch.tensor(_sites_cm(dataset)).float()
        # One person's heart lies in the scanner's frame, perhaps far from zero.
        self._centre_cm = sites_cm.mean(0)
        self._sites_cm = sites_cm - self._centre_cm
        is_kept = functools.partial(_are_outflow_origins, dataset) if recipe.tells_side else None
        self._train = OriginBatches(
            dataset, "train", recipe.training_runs, recipe.seed, recipe.lead_error_scale, is_kept
        )
        validation = OriginBatches(dataset, "validation", None, 0, recipe.lead_error_scale, is_kept)
        self._validation = validation.drawn(np.random.default_rng(0), _VALIDATION_BEATS, self._beats_a_body)

    def _loss(self, batch: Batch) -> Tensor:
        (logits, extras), truths = self.network(batch.features), batch.truths - self._centre_cm
        nearness = truths.flatten(0, 1) @ self._sites_cm.T - self._sites_cm.square().sum(1) / 2
        loss = torch.nn.functional.cross_entropy(logits, (nearness / _TARGET_SPREAD_CM**2).softmax(dim=1))
        return loss + _error_field_loss(extras, truths) if extras.numel() else loss

    def loss(self, stage: Stage, step: int) -> Tensor:
        generator = np.random.default_rng([self._seed, step])
        return self._loss(
            self._train.drawn(generator, stage.batch_runs or 1024, self._beats_a_body, blends=self._blends)
        )

    @torch.no_grad()
    def validation_loss(self) -> float:
        return float(self._loss(self._validation))


def train_member(dataset: Dataset, recipe: PosteriorRecipe, path: Path) -> Checkpoint[PosteriorHeader]:
    """Trains one member to the end, from the checkpoint at `path` if there is one."""
    sha256 = dataset.sha256()
    first = Checkpoint(PosteriorHeader(recipe=recipe, dataset_sha256=sha256))
    checkpoint = resumed(path, PosteriorHeader, recipe, sha256) or first
    learn(lambda: _Objective(dataset, recipe), checkpoint, path, f"{dataset.description.name}, {path.stem}")
    return checkpoint


def best_member(dataset: Dataset, checkpoint: Checkpoint[PosteriorHeader]) -> PosteriorNet:
    """Returns a member with the weights that did best on the validation split."""
    network = _untrained(dataset, checkpoint.header.recipe)
    network.load_state_dict(checkpoint.best_weights)
    return network
