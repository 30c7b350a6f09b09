"""Finds the benchmarks' data, and exits with a plain message where it is missing."""

import csv
import sys
from pathlib import Path

from ecglocate.ecg.reading import read_recording
from ecglocate.errors import EcglocateError
from ecglocate.stored.catalogue import load_models
from ecglocate.stored.dataset import Dataset

DATASETS = Path(__file__).resolve().parents[1] / "datasets"


def read_record(folder, header_name):
    """Read the WFDB record that has this header."""
    paths = list(folder.glob(f"{Path(header_name).stem}.*"))
    if not paths:
        sys.exit(f"{folder} holds no record {header_name}")
    return read_recording([(path.name, path.read_bytes()) for path in paths])[0]


def labelled(folder):
    """Return the rows of a folder's labels.csv."""
    if not (folder / "labels.csv").is_file():
        sys.exit(f"{folder} holds no labels.csv: give a folder of WFDB records with their labels")
    with (folder / "labels.csv").open() as file:
        return list(csv.DictReader(file))


def shipped_dataset(name, *splits):
    """Open a dataset of the repository, which must have these splits."""
    try:
        dataset = Dataset(DATASETS / name)
        for split in splits:
            dataset.runs(split)
    except EcglocateError as error:
        sys.exit(f"{error.detail}\nMake it with: ecglocate simulate {name}")
    return dataset


def shipped_model(name):
    """Load a model by its name."""
    try:
        return load_models()[name]
    except EcglocateError, KeyError:
        sys.exit(f"The model {name} is missing or damaged. Make it with: ecglocate train {name}")
