"""Trains a recipe at several latent sizes, to reproduce the paper's tables."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ecglocate.stored.dataset import Dataset
from ecglocate_training.bundle import predicted
from ecglocate_training.evaluation.markdown import markdown, scientific
from ecglocate_training.evaluation.trials import nrmse, pearson_dissimilarity
from ecglocate_training.ldnet.examples import examples
from ecglocate_training.ldnet.training import train
from ecglocate_training.optimisers.recipe import Recipe

_COLUMNS = [
    "Latent states",
    "Training MSE",
    "Validation MSE",
    "Test NRMSE",
    "Pearson dissimilarity",
    "Memory (GB)",
    "Time (min)",
]


def _row(directory: Path, recipe: Recipe, path: Path) -> list[str]:
    dataset = Dataset(directory)
    checkpoint = train(dataset, recipe, path)
    network, header = checkpoint.best_network(), checkpoint.header
    peak_bytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    parameters, ecgs = dataset.cases("test")
    fitted = predicted(network, parameters)
    errors = [
        examples(dataset, split, recipe, header.blueprint.scaling).mse(network)
        for split in ("train", "validation")
    ]
    errors += [nrmse(fitted, ecgs), pearson_dissimilarity(fitted, ecgs)]
    return [
        str(recipe.architecture.latent_states),
        *map(scientific, errors),
        f"{peak_bytes / 1e9:.2f}",
        f"{header.minutes:.1f}",
    ]


def sweep(dataset: Dataset, recipe: Recipe, sizes: list[int], work_directory: Path) -> str:
    """Train at each size, and return a Markdown table of errors, memory and time.

    Each size trains in a process of its own, so that its peak memory is its own.
    """
    dataset.runs("test")
    recipes = [recipe.changed({"architecture": {"latent_states": size}}) for size in sizes]
    paths = [work_directory / f"latent-{size}.npz" for size in sizes]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return markdown(_COLUMNS, pool.map(_row, [dataset.directory] * len(sizes), recipes, paths))
