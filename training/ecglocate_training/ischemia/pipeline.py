"""Trains the ischemia model: its network on real beats with simulated changes, and its LDNet on those."""

import hashlib
import sys
from pathlib import Path

from ecglocate.questions.ischemia.features import LevelFeatures
from ecglocate.questions.ischemia.patterns import PATTERNS_FILE
from ecglocate.stored.atlas import atlas_files
from ecglocate.stored.calibration import Calibration
from ecglocate.stored.dataset import EXAMPLE_FILE, Dataset
from ecglocate.stored.surrogate import POSTERIOR_FILE
from ecglocate_training.bundle import Draft, PopulationParts
from ecglocate_training.ischemia.backgrounds import load_backgrounds
from ecglocate_training.ischemia.batches import Batches
from ecglocate_training.ischemia.calibration import calibrate_patterns, calibrate_place
from ecglocate_training.ischemia.changes import Changes, load_heart
from ecglocate_training.ischemia.network import draw_cases, train_member
from ecglocate_training.ischemia.people import WITHOUT_PTB_XL, load_people
from ecglocate_training.ischemia.ptb_xl import CREDIT
from ecglocate_training.ldnet.training import train
from ecglocate_training.optimisers.recipe import Recipe
from ecglocate_training.posterior.network import ensemble_graph

_BEDS_CREDIT = (
    "The coronary beds and the chest leads' places were adjusted to the mean ST changes of patients of "
    "STAFF III (Martínez et al. 2017; PhysioNet; ODC-By 1.0). No network was trained on those."
)


def train_ischemia(
    dataset: Dataset, recipe: Recipe, work_directory: Path, ptb_xl: Path | None
) -> tuple[Draft, Calibration]:
    """Trains and calibrates the model. Each step resumes from `work_directory`.

    Without a folder of PTB-XL it learns from textbook beats, and says so here and on its card.
    """
    people, features, heart = load_people(ptb_xl), LevelFeatures(), load_heart(dataset)
    if ptb_xl is None:
        print(WITHOUT_PTB_XL, file=sys.stderr)
    trained, tuning = (
        load_backgrounds(dataset.description, people[split], work_directory)
        for split in ("train", "validation")
    )
    batches = (
        Batches(features, trained, Changes.load(dataset, "train", heart, recipe.training_runs)),
        Batches(features, tuning, Changes.load(dataset, "validation", heart)),
    )
    sha256 = hashlib.sha256((dataset.sha256() + trained.sha256() + tuning.sha256()).encode()).hexdigest()
    cases = draw_cases(recipe.members()[0], *batches)
    results = [
        train_member(own, cases, heart.positions_cm, sha256, work_directory / f"patterns-{number}.npz")
        for number, own in enumerate(recipe.members())
    ]
    members = [member for member, _ in results]
    files = atlas_files(dataset.directory) | {
        POSTERIOR_FILE: ensemble_graph(members),
        PATTERNS_FILE: calibrate_patterns(members, trained, *batches).model_dump_json().encode() + b"\n",
        EXAMPLE_FILE: (dataset.directory / EXAMPLE_FILE).read_bytes(),
    }
    parts = PopulationParts(
        files=files,
        training_minutes=sum(minutes for _, minutes in results),
        features=features.for_card(),
        credits=(*[CREDIT] * bool(ptb_xl), *[_BEDS_CREDIT] * bool(dataset.manifest.settings.get("beds"))),
        limits=() if ptb_xl else (WITHOUT_PTB_XL,),
    )
    draft = Draft(train(dataset, recipe, work_directory / "checkpoint.npz"), dataset, parts)
    return draft, calibrate_place(draft, dataset, people["validation"])
