"""`ecglocate train`."""

import argparse
from pathlib import Path

from ecglocate.dataset import Dataset
from ecglocate.errors import InputError
from ecglocate_training.bundle import Draft
from ecglocate_training.commands.folders import folder_named
from ecglocate_training.commands.latent_sweep import sweep
from ecglocate_training.evaluation.calibration import calibrated
from ecglocate_training.optimisers.loop import train
from ecglocate_training.optimisers.recipe import Recipe, load_recipe


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dataset", help="a dataset's folder, or its name in datasets/")
    parser.add_argument("--recipe", default="default", help="default, paper, or a TOML file")
    parser.add_argument("--output", type=Path, metavar="DIR", help="the bundle; default: models/NAME")
    parser.add_argument("--work-dir", type=Path, metavar="DIR", help="checkpoints; default: runs/NAME/RECIPE")
    parser.add_argument(
        "--latent-sizes", type=int, nargs="+", metavar="N", help="sweep these into a table; writes no bundle"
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


def run(arguments: argparse.Namespace) -> int:
    dataset = Dataset(folder_named(arguments.dataset, "datasets"))
    name, recipe = dataset.description.name, _recipe(arguments, dataset)
    work_directory = arguments.work_dir or Path("runs") / name / Path(recipe.name).name
    if arguments.latent_sizes:
        print(sweep(dataset, recipe, arguments.latent_sizes, work_directory), end="")
        return 0
    draft = Draft(train(dataset, recipe, work_directory / "checkpoint.npz"), dataset)
    surrogate = draft.write(arguments.output or Path("models") / name, calibrated(draft, dataset))
    provenance = surrogate.card.provenance
    print(
        f"{surrogate.directory}: validation NRMSE {provenance.validation_nrmse:.2e} "
        f"after {provenance.training_minutes:g} minutes"
    )
    return 0
