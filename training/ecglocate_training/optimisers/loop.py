"""The training loop: seeded, checkpointed and resumable, keeping the best weights on the validation split."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor
from tqdm import tqdm

from ecglocate.arrays import Floats
from ecglocate.card import Scaling
from ecglocate.dataset import Dataset, SplitName
from ecglocate.errors import EcglocateError, InputError
from ecglocate.stored import write_atomically
from ecglocate_training.ldnet.losses import total_loss
from ecglocate_training.ldnet.network import Blueprint, LDNet
from ecglocate_training.optimisers.bfgs import Bfgs
from ecglocate_training.optimisers.checkpoint import Checkpoint, Header, load_checkpoint
from ecglocate_training.optimisers.recipe import Recipe, Stage
from ecglocate_training.optimisers.soap import Soap

STEPS_PER_CHECK = 250
_WARM_UP_STEPS = 100


@dataclass(frozen=True)
class Examples:
    """`parameters` is (groups, views, d), and `targets` (groups, views, samples, stored leads), scaled."""

    parameters: Tensor
    targets: Tensor

    def errors(self, network: LDNet, stage: Stage, seed: list[int]) -> Tensor:
        """On a batch that depends on `seed` alone, so a resumed run sees what an unbroken one does."""
        generator = np.random.default_rng(seed)
        groups, _, count, _ = self.targets.shape
        rows = torch.tensor(generator.permutation(groups)[: stage.batch_runs])
        wanted = min(stage.batch_samples or count, count)
        if wanted == count:
            return network.scaled_views(self.parameters[rows]) - self.targets[rows]
        # One sample from each equal share of the network's clock, weighted back to the plain mean square.
        chances = np.gradient(network.blueprint.clock)
        chances /= chances.sum()
        drawn = np.searchsorted(
            chances.cumsum()[:-1], (np.arange(wanted) + generator.random(wanted)) / wanted
        )
        samples, weights = torch.tensor(drawn), torch.tensor((count * chances[drawn, None]) ** -0.5).float()
        targets = self.targets[rows].index_select(2, samples)
        return (network.scaled_views(self.parameters[rows], samples) - targets) * weights

    @torch.no_grad()
    def mse(self, network: LDNet) -> float:
        pieces = zip(torch.split(self.parameters, 64), torch.split(self.targets, 64), strict=True)
        total = sum(
            (network.scaled_views(points) - wanted).square().sum().item() for points, wanted in pieces
        )
        return float(total / self.targets.numel())


def examples(dataset: Dataset, split: SplitName, recipe: Recipe, scaling: Scaling) -> Examples:
    runs = dataset.runs(split)
    chosen = (
        slice(recipe.training_runs if split == "train" else None),
        slice(None if recipe.use_symmetry else 1),
    )
    parameters = torch.tensor(runs.parameters[chosen], dtype=torch.float32)
    targets = torch.tensor(runs.ecgs_mv()[chosen], dtype=torch.float32).transpose(2, 3)
    if not recipe.architecture.harmonics:
        parameters, targets = parameters.flatten(0, 1)[:, None], targets.flatten(0, 1)[:, None]
    return Examples(parameters, ((targets - scaling.ecg_offset_mv) / scaling.ecg_scale_mv).contiguous())


def _clock(ecgs: Floats, *, adaptive: bool) -> list[float]:
    pace = np.ones(ecgs.shape[-1] - 1)
    if adaptive:
        bending = np.sqrt(np.mean(np.diff(ecgs, n=2) ** 2, axis=(0, 1, 2)))
        pace = gaussian_filter1d(np.append(bending, bending[-1]), 4.0) ** 0.5
        pace += 0.15 * pace.mean() + 1e-30
    return [0.0, *(pace.cumsum() / pace.sum()).tolist()]


def _begin(dataset: Dataset, recipe: Recipe, path: Path) -> Checkpoint:
    if path.exists():
        checkpoint = load_checkpoint(path)
        if (checkpoint.header.recipe, checkpoint.header.dataset_sha256) != (recipe, dataset.sha256()):
            raise InputError(
                "checkpoint_differs",
                f"{path} is of another recipe or dataset: delete it, or give another --work-dir",
            )
        return checkpoint
    ecgs = dataset.runs("train").ecgs_mv()[: recipe.training_runs]
    low, high = float(ecgs.min()), float(ecgs.max())
    # An offset would have to be learnt back by one Fourier mode alone.
    offset = 0.0 if recipe.architecture.harmonics else (low + high) / 2
    blueprint = Blueprint(
        description=dataset.description,
        architecture=recipe.architecture,
        scaling=Scaling(ecg_offset_mv=offset, ecg_scale_mv=(high - low) / 2),
        lead_weights=dataset.manifest.lead_weights,
        clock=_clock(ecgs, adaptive=recipe.architecture.adaptive_clock),
    )
    header = Header(
        recipe=recipe, blueprint=blueprint, dataset_sha256=dataset.sha256(), training_runs=len(ecgs)
    )
    return Checkpoint(header, LDNet(blueprint, recipe.seed).state_dict())


class _Training:
    def __init__(self, dataset: Dataset, checkpoint: Checkpoint) -> None:
        self.checkpoint, self.header = checkpoint, checkpoint.header
        self.recipe, scaling = self.header.recipe, self.header.blueprint.scaling
        self.network = LDNet(self.header.blueprint)
        self.network.load_state_dict(checkpoint.weights)
        self._train = examples(dataset, "train", self.recipe, scaling)
        self._validation = examples(dataset, "validation", self.recipe, scaling)
        self._optimiser: torch.optim.Optimizer | None = None

    def _loss(self, stage: Stage, step: int) -> Tensor:
        errors = self._train.errors(self.network, stage, [self.recipe.seed, step])
        return total_loss(self.network, errors, self.recipe.loss)

    def _descend(self, stage: Stage, first: int) -> Iterator[None]:
        parameters = list(self.network.parameters())
        optimiser = Soap(parameters, 0.0) if stage.optimiser == "soap" else torch.optim.Adam(parameters)
        if self.header.step > first:
            for key, value in self.checkpoint.optimiser.items():
                index, name = key.split("/")
                optimiser.state[parameters[int(index)]][name] = value
        self._optimiser = optimiser
        for step in range(self.header.step - first, stage.steps):
            share = min((step + 1) / min(_WARM_UP_STEPS, stage.steps / 5), 1 - step / stage.steps)
            optimiser.param_groups[0]["lr"] = stage.learning_rate * (share if stage.anneal else 1.0)
            optimiser.zero_grad()
            torch.autograd.backward(self._loss(stage, first + step))
            optimiser.step()
            yield

    def _refine(self, stage: Stage, first: int) -> Iterator[None]:
        self._optimiser = None
        bfgs = Bfgs(self.network, lambda: self._loss(stage, first))
        while self.header.step < first + stage.steps and bfgs.step():
            yield

    def steps(self) -> Iterator[int]:
        first = 0
        for stage in self.recipe.stages:
            if self.header.step < first + stage.steps:
                for _ in (self._refine if stage.optimiser == "bfgs" else self._descend)(stage, first):
                    self.header.step += 1
                    yield self.header.step
                self.header.step = first + stage.steps
            first += stage.steps

    def validate_and_save(self, path: Path) -> float:
        checkpoint, mse = self.checkpoint, self._validation.mse(self.network)
        if not math.isfinite(mse):
            raise EcglocateError(
                "diverged", f"training diverged by step {self.header.step}: lower the learning rate"
            )
        checkpoint.weights = {name: value.clone() for name, value in self.network.state_dict().items()}
        if mse < (self.header.best_validation_mse or math.inf):
            self.header.best_validation_mse, checkpoint.best_weights = mse, checkpoint.weights
        states = self._optimiser.state_dict()["state"] if self._optimiser else {}
        checkpoint.optimiser = {
            f"{index}/{name}": value for index, state in states.items() for name, value in state.items()
        }
        write_atomically(path, checkpoint.to_bytes())
        return mse


def train(dataset: Dataset, recipe: Recipe, path: Path) -> Checkpoint:
    """Train to the end, from the checkpoint at `path` if there is one. Minutes are of processor time."""
    checkpoint = _begin(dataset, recipe, path)
    header = checkpoint.header
    if header.finished:
        return checkpoint
    # Denormal numbers arise late in training, and are a hundred times slower.
    torch.set_flush_denormal(True)
    training = _Training(dataset, checkpoint)
    origin_s = time.process_time() - 60 * header.minutes
    with tqdm(
        desc=f"training {dataset.description.name}", total=recipe.total_steps, initial=header.step
    ) as bar:
        for step in training.steps():
            header.minutes = (time.process_time() - origin_s) / 60
            bar.update(step - bar.n)
            if header.minutes > (recipe.max_minutes or math.inf):
                break
            if step % STEPS_PER_CHECK == 0:
                bar.set_postfix(validation_mse=training.validate_and_save(path), refresh=False)
    torch.set_flush_denormal(False)
    header.finished = True
    training.validate_and_save(path)
    return checkpoint
