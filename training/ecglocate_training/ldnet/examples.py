"""Prepares a dataset's parameters and ECGs as the tensors that an LDNet trains on."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from ecglocate.arrays import Floats, Floats32
from ecglocate.errors import InputError
from ecglocate.inversion.resampling import Sampler
from ecglocate.stored.card import Scaling
from ecglocate.stored.dataset import Dataset, SplitName
from ecglocate_training.ldnet.network import LDNet
from ecglocate_training.optimisers.recipe import Recipe, Stage

_MOST_SHUFFLED = 20_000


def _in_mean_bodys_time(dataset: Dataset, columns: Floats, ecgs_mv: Floats, pace: dict[str, float]) -> Floats:
    """Rescale each body's ECGs in time to the mean body's pace.

    A body that conducts faster gives the same ECG sooner. The fit's stretch stands for that, so the network
    need not learn it.
    """
    names, spreads = dataset.manifest.traits, dataset.manifest.settings["traits"]
    if unknown := sorted(set(pace) - set(names)):
        raise InputError("invalid_recipe", f"pace: got {unknown}, expected traits among {names}")
    paces, count = np.ones(len(columns)), ecgs_mv.shape[-1]
    for name, power in pace.items():
        middle = spreads[name]["mean"] or (spreads[name]["low"] + spreads[name]["high"]) / 2
        paces *= (columns[:, names.index(name) - len(names)] / middle) ** power
    # A body's beats follow each other, and share its pace.
    bodies = np.split(np.arange(len(paces)), np.flatnonzero(np.diff(paces)) + 1)
    return np.concatenate(
        [Sampler(np.arange(count) / paces[rows[0]], count).values(ecgs_mv[rows]) for rows in bodies]
    )


def learnt_cases(dataset: Dataset, split: SplitName, recipe: Recipe) -> tuple[Floats, Floats | Floats32]:
    """Return the network's inputs as (runs, views, inputs), and ECGs as (runs, views, leads, samples).

    The leads are the dataset's stored, independent ones.
    """
    runs, description = (
        dataset.runs(split).head(recipe.training_runs if split == "train" else None),
        dataset.description,
    )
    if description.population is None:
        views = slice(None if recipe.use_symmetry else 1)
        return runs.parameters[:, views], runs.ecgs_mv()[:, views]
    runs = runs.every(recipe.beat_stride if split == "train" else 1)
    columns = np.concatenate(runs.parameters)
    count, names = len(description.parameters), dataset.manifest.traits
    traits = [
        (columns[:, count + names.index(trait.name)] - trait.middle) / trait.spread
        for trait in description.population.traits
    ]
    inputs = np.column_stack([columns[:, :count], *traits])
    ecgs_mv = np.empty((len(columns), *runs.differences.shape[2:]), np.float32)
    for piece, place in zip(runs.one_by_one(), np.split(ecgs_mv, len(runs)), strict=True):
        place[:] = _in_mean_bodys_time(dataset, piece.parameters[0], piece.ecgs_mv()[0], recipe.pace)
    return inputs[:, None], ecgs_mv[:, None]


def population_cases(dataset: Dataset, split: SplitName, recipe: Recipe) -> tuple[Floats, Floats]:
    """Return a population's inputs (beats, inputs) and ECGs (beats, leads, samples), to test its LDNet."""
    inputs, stored_mv = learnt_cases(dataset, split, recipe)
    return inputs[:, 0], dataset.lead_weights @ stored_mv[:, 0]


@dataclass(frozen=True)
class Examples:
    """The examples are one split, on the scale of training.

    `parameters` is (groups, views, d), and `targets` (groups, views, samples, stored leads).
    """

    parameters: Tensor
    targets: Tensor

    def errors(self, network: LDNet, stage: Stage, seed: list[int]) -> Tensor:
        """Return the network's errors on a random batch.

        The batch depends on `seed` alone, so a resumed run sees what an unbroken one does.
        """
        generator = np.random.default_rng(seed)
        groups, _, count, _ = self.targets.shape
        size = min(stage.batch_runs or groups, groups)
        # Shuffling a population's beats would take longer than the step itself.
        is_few = groups <= _MOST_SHUFFLED
        rows = torch.tensor(
            generator.permutation(groups)[:size] if is_few else generator.integers(groups, size=size)
        )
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
        """Return the network's mean square error over the whole split."""
        pieces = zip(torch.split(self.parameters, 64), torch.split(self.targets, 64), strict=True)
        total = sum(
            (network.scaled_views(points) - wanted).square().sum().item() for points, wanted in pieces
        )
        return float(total / self.targets.numel())


def examples(dataset: Dataset, split: SplitName, recipe: Recipe, scaling: Scaling) -> Examples:
    """Load a split as the recipe wants it, and scale its ECGs."""
    parameters, targets = (
        torch.as_tensor(each, dtype=torch.float32) for each in learnt_cases(dataset, split, recipe)
    )
    targets = targets.transpose(2, 3)
    if not recipe.architecture.harmonics:
        parameters, targets = parameters.flatten(0, 1)[:, None], targets.flatten(0, 1)[:, None]
    return Examples(parameters, targets.sub_(scaling.ecg_offset_mv).div_(scaling.ecg_scale_mv).contiguous())
