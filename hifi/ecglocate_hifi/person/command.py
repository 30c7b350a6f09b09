"""`ecglocate personalise` checks a person's anatomy, simulates its beats, and has `train` learn them."""

import argparse
import hashlib
import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ecglocate.errors import EcglocateError, InputError
from ecglocate.stored.card import NAME_PATTERN
from ecglocate.stored.catalogue import shipped_models_directory
from ecglocate.stored.dataset import MISMATCH_FOLDER
from ecglocate.stored.documents import write_atomically
from ecglocate.stored.surrogate import CARD_FILE
from ecglocate_hifi.body.atlas import build_atlas
from ecglocate_hifi.body.population import Population
from ecglocate_hifi.person.assembly import Parts, assemble
from ecglocate_hifi.person.frame import MILLIMETRES_IN
from ecglocate_hifi.person.person import Person
from ecglocate_hifi.person.picture import write_picture
from ecglocate_hifi.person.roles import ROLES
from ecglocate_hifi.runs.dataset_folder import DatasetFolder
from ecglocate_hifi.runs.processes import run_here
from ecglocate_hifi.scenarios.settings import changed, load_scenario

PICTURE_FILE, _WORK_FOLDER = "anatomy.png", "unfinished"
SETTINGS_FILE = Path(__file__).with_name("person.toml")
# The radius is calibrated on bodies whose pose and electrodes are this many times as far off as in training.
_ROUGHER_FACTOR = 1.5
_ERROR_TRAITS = (
    "turn_x_deg",
    "turn_y_deg",
    "turn_z_deg",
    "midline_mm",
    "skin_gap_mm",
    "chest_lead_height_mm",
)
# A voxel stays below the thinnest wall.
_MOST_VOXELS, _COARSEST_VOXEL_MM = 24_000, 2.5
# Each process holds about 0.8 GB.
_MOST_PROCESSES = 4


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.add_argument(
        "--ventricles",
        type=Path,
        nargs="+",
        required=True,
        metavar="FILE",
        help="the muscle's closed surface, its outer and inner ones (STL, PLY, OBJ, VTK), or NIfTI labels",
    )
    parser.add_argument(
        "--torso", type=Path, metavar="FILE", help="the skin; default: fitted to the electrodes"
    )
    parser.add_argument(
        "--electrodes",
        type=Path,
        required=True,
        metavar="FILE.csv",
        help="columns electrode, x, y, z; rows RA, LA, LL, V1 to V6",
    )
    parser.add_argument("--name", required=True, help="the model's name; it appears in answers and logs")
    parser.add_argument("--output", type=Path, required=True, metavar="DIR", help="the bundle's folder")
    parser.add_argument(
        "--unit", choices=list(MILLIMETRES_IN), default="mm", help="of all files; default: mm"
    )
    parser.add_argument(
        "--labels",
        nargs="+",
        metavar="ROLE=N",
        help="of a volume, as in muscle=2 left=1 right=3; default: found from what touches what",
    )
    parser.add_argument("--check", action="store_true", help=f"stop after the checks and {PICTURE_FILE}")
    parser.add_argument(
        "--processes", type=int, metavar="N", help=f"default: one a core, up to {_MOST_PROCESSES}"
    )
    parser.add_argument(
        "--settings",
        type=Path,
        default=SETTINGS_FILE,
        metavar="FILE",
        help="what is uncertain, as a population's TOML",
    )
    parser.add_argument("--recipe", default="personal", help="as for train; default: personal")
    parser.add_argument(
        "--work-dir", type=Path, metavar="DIR", help="keep the dataset, checkpoints and report here"
    )


def _roles(words: list[str] | None) -> dict[str, list[int]] | None:
    if words is None:
        return None
    pairs = [re.fullmatch(rf"({'|'.join(ROLES)})=(\d{{1,9}}(?:,\d{{1,9}})*)", word) for word in words]
    roles = {pair[1]: [int(label) for label in pair[2].split(",")] for pair in pairs if pair}
    labels = [label for named in roles.values() for label in named]
    if (
        len(roles) != len(words)
        or set(roles) not in ({"muscle"}, set(ROLES))
        or len(set(labels)) < len(labels)
    ):
        raise InputError(
            "invalid_arguments",
            f"--labels: got {words}, expected different labels as in muscle=2,4 left=1 right=3, or the "
            "muscle alone",
        )
    return roles


def _check_destination(name: str, output: Path) -> None:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            "invalid_arguments",
            f"--name: got {name[:80]!r}, expected up to 64 letters, digits, dots and dashes",
        )
    if (shipped_models_directory() / name).is_dir():
        raise InputError(
            "invalid_arguments", f"--name: {name} is a shipped model, so the two could not be served together"
        )
    if (output / CARD_FILE).exists():
        try:
            held = json.loads((output / CARD_FILE).read_bytes())["name"]
        except ValueError, KeyError, TypeError:
            held = None
        if held != name:
            raise InputError(
                "invalid_arguments", f"--output: {output} holds another model ({held}), which would be lost"
            )


def _fingerprint(person: Person) -> str:
    """Returns a short hash of the anatomy, so that work on another one is never resumed."""
    digest = hashlib.sha256()
    for name in ("masks", "skin_mm", "electrodes", "origin_mm"):
        digest.update(np.ascontiguousarray(np.round(person.arrays()[name].astype(np.float32), 2)).data)
    return digest.hexdigest()[:12]


def _voxel_mm(person: Person, settings: Population) -> float:
    """Returns the settings' voxel, or a somewhat larger one for a heart that would take too long."""
    muscle_ml = person.ventricles.lattice.millilitres(person.ventricles.muscle)
    return max(
        settings.voxel_mm, min(round((1000 * muscle_ml / _MOST_VOXELS) ** (1 / 3), 1), _COARSEST_VOXEL_MM)
    )


def _rougher(population: Population) -> Population:
    """Returns bodies whose images and electrodes are further from the truth than any that were trained on."""
    spreads = population.traits
    traits = {
        name: spreads[name].model_dump() | {"deviation": _ROUGHER_FACTOR * spreads[name].deviation}
        for name in _ERROR_TRAITS
    }
    traits["electrode_error_mm"] = {"mean": _ROUGHER_FACTOR * spreads["electrode_error_mm"].middle}
    runs = {"seed": population.runs.seed + 1, "train": 0, "test": 0}
    return changed(population, {"name": "rougher-anatomy", "traits": traits, "runs": runs})


def _simulate(population: Population, directory: Path, processes: int) -> None:
    folder = DatasetFolder(directory, population, "tuned")
    orders = folder.missing()
    runs = run_here(population, "tuned", orders, processes)
    for order, content in tqdm(runs, f"simulating {population.name}", len(orders), unit="pose"):
        folder.keep(order, content)
    folder.pack()


def _run_apart(*words: object) -> None:
    """Runs another command in a process of its own, since torch crashes one that has loaded dolfinx first."""
    if subprocess.run([sys.executable, "-P", "-m", "ecglocate", *map(str, words)], check=False).returncode:
        raise EcglocateError("step_failed", f"{words[0]} failed. The work so far is kept for the next run")


def run(arguments: argparse.Namespace) -> int:
    """Runs the steps in turn. Each keeps its work on disk, so the same command resumes them."""
    name, output = arguments.name, arguments.output
    _check_destination(name, output)
    if arguments.processes is not None and arguments.processes < 1:
        raise InputError("invalid_arguments", "--processes must be at least 1")
    for module in () if arguments.check else ("torch", "onnx"):
        if importlib.util.find_spec(module) is None:
            raise ModuleNotFoundError(name=module)
    settings = load_scenario(str(arguments.settings))
    if not isinstance(settings, Population) or settings.target != "stimulus":
        raise InputError(
            "invalid_scenario", f"--settings: {arguments.settings} is no population of ectopic beats"
        )
    parts = Parts.read(
        arguments.ventricles, arguments.torso, arguments.electrodes, arguments.unit, _roles(arguments.labels)
    )
    assembly = assemble(parts, settings.mean_heart)
    print("\n".join(assembly.notes), flush=True)

    work = (arguments.work_dir or output / _WORK_FOLDER).resolve() / _fingerprint(assembly.person)
    write_atomically(work / "person.npz", assembly.person.to_bytes())
    own: dict[str, object] = {
        "name": name,
        "person": str(work / "person.npz"),
        "stranger": None,
        "more_strangers": [],
        "region_shares": {},
    }
    population = settings.model_copy(update=own | {"voxel_mm": _voxel_mm(assembly.person, settings)})
    write_picture(work / PICTURE_FILE, assembly.person, build_atlas(population)[0], name, assembly.notes)
    # An older bundle keeps its own picture until it is replaced.
    picture = work / PICTURE_FILE if (output / CARD_FILE).exists() else output / PICTURE_FILE
    write_atomically(picture, (work / PICTURE_FILE).read_bytes())
    print(f"Look at {picture} before you trust the model.", flush=True)
    if arguments.check:
        return 0

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    processes, dataset, rougher = (
        arguments.processes or min(cores, _MOST_PROCESSES),
        work / "dataset",
        _rougher(population),
    )
    _simulate(population, dataset, processes)
    _simulate(rougher, dataset / MISMATCH_FOLDER / rougher.name, 1)
    options = ["--recipe", arguments.recipe, "--work-dir", work, "--processes", processes]
    _run_apart("train", dataset, "--output", output.resolve(), *options)
    _run_apart(
        "evaluate", output.resolve(), "--dataset", dataset, "--output", work, "--quick", "--cases", 112
    )
    write_atomically(output / PICTURE_FILE, (work / PICTURE_FILE).read_bytes())
    if arguments.work_dir is None:
        shutil.rmtree(output / _WORK_FOLDER)
    print(f"Serve it with: ecglocate serve --models-dir shipped{os.pathsep}{output}")
    return 0
