"""`ecglocate train`."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ecglocate.errors import InputError
from ecglocate.stored.dataset import Dataset
from ecglocate_training.bundle import Draft
from ecglocate_training.commands.folders import folder_named
from ecglocate_training.commands.latent_sweep import sweep
from ecglocate_training.evaluation.calibration import calibrated
from ecglocate_training.evaluation.population import calibration as population_calibration
from ecglocate_training.ldnet.lesson import train
from ecglocate_training.optimisers.recipe import Recipe, load_recipe
from ecglocate_training.posterior.lesson import train_member


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", help="a dataset's folder, or its name in datasets/")
    parser.add_argument("--recipe", default="default", help="default, paper, or a TOML file")
    parser.add_argument("--output", type=Path, metavar="DIR", help="the bundle; default: models/NAME")
    parser.add_argument("--work-dir", type=Path, metavar="DIR", help="checkpoints; default: runs/NAME/RECIPE")
    parser.add_argument(
        "--latent-sizes", type=int, nargs="+", metavar="N", help="sweep these into a table; writes no bundle"
    )
    parser.add_argument(
        "--processes",
        type=int,
        default=os.cpu_count() or 1,
        metavar="N",
        help="for a population's networks; default: one a core",
    )
    changes = parser.add_argument_group("changes to the recipe")
    changes.add_argument("--seed", type=int)
    changes.add_argument("--steps", type=int, help="in all, shared among the stages in proportion")
    changes.add_argument("--max-minutes", type=float, help="stop after this much processor time")
    changes.add_argument("--training-runs", type=int, metavar="N", help="use only the first N")
    changes.add_argument(
        "--no-symmetry",
        dest="use_symmetry",
        action="store_false",
        default=None,
        help="use no mirrored or turned ECGs",
    )


def _recipe(arguments: argparse.Namespace, dataset: Dataset) -> Recipe:
    given = {
        name: getattr(arguments, name) for name in ("seed", "max_minutes", "training_runs", "use_symmetry")
    }
    recipe = load_recipe(arguments.recipe, dataset.description)
    recipe = recipe.changed({name: value for name, value in given.items() if value is not None})
    if arguments.steps is None:
        return recipe
    if arguments.steps < 1:
        raise InputError("invalid_arguments", f"--steps: got {arguments.steps}, expected at least 1")
    return recipe.with_steps(arguments.steps)


def _population_draft(dataset: Dataset, recipe: Recipe, work_directory: Path, processes: int) -> Draft:
    """Its networks are small, so each trains on a core of its own."""
    paths = [work_directory / f"posterior-{number}.npz" for number in range(len(recipe.members()))]
    if processes == 1:
        trained = [train_member(dataset, *each) for each in zip(recipe.members(), paths, strict=True)]
        return Draft(train(dataset, recipe, work_directory / "checkpoint.npz"), dataset, trained)
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        members = [
            pool.submit(train_member, dataset, *each) for each in zip(recipe.members(), paths, strict=True)
        ]
        ldnet = pool.submit(train, dataset, recipe, work_directory / "checkpoint.npz")
        return Draft(ldnet.result(), dataset, [each.result() for each in members])


def run(arguments: argparse.Namespace) -> int:
    dataset = Dataset(folder_named(arguments.dataset, "datasets"))
    name, recipe = dataset.description.name, _recipe(arguments, dataset)
    work_directory = arguments.work_dir or Path("runs") / name / Path(recipe.name).name
    if arguments.latent_sizes and dataset.description.population:
        raise InputError(
            "invalid_arguments", f"--latent-sizes is for the paper's scenarios, and {name} is none"
        )
    if arguments.latent_sizes:
        print(sweep(dataset, recipe, arguments.latent_sizes, work_directory), end="")
        return 0
    if dataset.description.population:
        draft = _population_draft(dataset, recipe, work_directory, max(arguments.processes, 1))
        calibration = population_calibration.calibrated(draft, dataset)
    else:
        draft = Draft(train(dataset, recipe, work_directory / "checkpoint.npz"), dataset)
        calibration = calibrated(draft, dataset)
    surrogate = draft.write(arguments.output or Path("models") / name, calibration)
    provenance = surrogate.card.provenance
    print(
        f"{surrogate.directory}: validation NRMSE {provenance.validation_nrmse:.2e} "
        f"after {provenance.training_minutes:g} minutes"
    )
    return 0
