"""`ecglocate train` turns a dataset into a model bundle."""

import argparse
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ecglocate.errors import InputError
from ecglocate.questions.origin.features import FEATURES
from ecglocate.stored.calibration import Calibration
from ecglocate.stored.dataset import Dataset
from ecglocate_training.bundle import Draft, PopulationParts
from ecglocate_training.commands.folders import folder_named
from ecglocate_training.commands.latent_sweep import sweep
from ecglocate_training.evaluation.calibration import calibrated
from ecglocate_training.evaluation.population import calibration as population_calibration
from ecglocate_training.ischemia.pipeline import train_ischemia
from ecglocate_training.ldnet.training import train
from ecglocate_training.optimisers.recipe import Recipe, load_recipe
from ecglocate_training.posterior.export import CREDITS, population_files
from ecglocate_training.posterior.member import train_member


def configure(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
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
        help="for an origin's networks; default: one a core",
    )
    parser.add_argument(
        "--ptb-xl",
        type=Path,
        metavar="DIR",
        help="for ischemia: PTB-XL as PhysioNet gives it, whole or in part",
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


def _train_tissue(
    dataset: Dataset, recipe: Recipe, arguments: argparse.Namespace
) -> tuple[Draft, Calibration]:
    draft = Draft(train(dataset, recipe, arguments.work_dir / "checkpoint.npz"), dataset)
    return draft, calibrated(draft, dataset)


def _train_origin(
    dataset: Dataset, recipe: Recipe, arguments: argparse.Namespace
) -> tuple[Draft, Calibration]:
    """Trains each of its small networks on a core of its own."""
    recipes, ldnet_path = recipe.members(), arguments.work_dir / "checkpoint.npz"
    paths = [arguments.work_dir / f"posterior-{number}.npz" for number in range(len(recipes))]
    if arguments.processes <= 1:
        members = [train_member(dataset, *each) for each in zip(recipes, paths, strict=True)]
        ldnet = train(dataset, recipe, ldnet_path)
    else:
        with ProcessPoolExecutor(arguments.processes, multiprocessing.get_context("spawn")) as pool:
            futures = [pool.submit(train_member, dataset, *each) for each in zip(recipes, paths, strict=True)]
            ldnet = pool.submit(train, dataset, recipe, ldnet_path).result()
            members = [future.result() for future in futures]
    minutes = sum(member.header.minutes for member in members)
    parts = PopulationParts(population_files(dataset, members), minutes, FEATURES, CREDITS)
    draft = Draft(ldnet, dataset, parts)
    return draft, population_calibration.calibrated(draft, dataset)


def _train_ischemia(
    dataset: Dataset, recipe: Recipe, arguments: argparse.Namespace
) -> tuple[Draft, Calibration]:
    return train_ischemia(dataset, recipe, arguments.work_dir, arguments.ptb_xl)


# By question: how its model is trained, and which of the options that not all share it takes.
_TRAINERS = {
    "tissue": (_train_tissue, {"latent_sizes"}),
    "origin": (_train_origin, set()),
    "ischemia": (_train_ischemia, {"ptb_xl"}),
}
_OWN_OPTIONS = {"latent_sizes": "the paper's scenarios", "ptb_xl": "a whole heart's ischemia"}


def run(arguments: argparse.Namespace) -> int:
    """Trains a dataset's model, calibrates it and writes its bundle."""
    dataset = Dataset(folder_named(arguments.dataset, "datasets"))
    name, recipe = dataset.description.name, _recipe(arguments, dataset)
    arguments.work_dir = arguments.work_dir or Path("runs") / name / Path(recipe.name).name
    trainer, options = _TRAINERS[dataset.description.implied_question]
    for option, purpose in _OWN_OPTIONS.items():
        if getattr(arguments, option) and option not in options:
            raise InputError(
                "invalid_arguments", f"--{option.replace('_', '-')} is for {purpose}, and {name} is none"
            )
    if arguments.latent_sizes:
        print(sweep(dataset, recipe, arguments.latent_sizes, arguments.work_dir), end="")
        return 0
    draft, calibration = trainer(dataset, recipe, arguments)
    surrogate = draft.write(arguments.output or Path("models") / name, calibration)
    provenance = surrogate.card.provenance
    print(
        f"{surrogate.directory}: validation NRMSE {provenance.validation_nrmse:.2e} "
        f"after {provenance.training_minutes:g} minutes"
    )
    return 0
