"""`ecglocate train-beats` trains the classifier that tells a recording's beats apart."""

import argparse
from collections.abc import Iterator
from pathlib import Path

import torch
from tqdm import tqdm

from ecglocate.ecg.beats.kinds.classifier import SHIPPED_FILE
from ecglocate.errors import InputError
from ecglocate.stored.dataset import Dataset
from ecglocate_training.beats import databases, examples
from ecglocate_training.beats.network import train_classifier
from ecglocate_training.beats.strips import Templates
from ecglocate_training.commands.folders import folder_named


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("folder", type=Path, help="holds databases/ and real-ecgs/; see docs/beats.md")
    parser.add_argument("--output", type=Path, default=SHIPPED_FILE, help="default: the package's own file")
    parser.add_argument("--dataset", default="stimulus-heart", help="the simulated ectopic beats")
    parser.add_argument("--strips", type=int, default=3500, metavar="N", help="how many to simulate")
    parser.add_argument("--members", type=int, default=4, metavar="N", help="networks in the ensemble")
    parser.add_argument(
        "--folds",
        type=Path,
        metavar="DIR",
        help="also write classifiers that each leave out a fifth of the records",
    )


def run(arguments: argparse.Namespace) -> int:
    """Measure the real and simulated strips, train on them, and write the ONNX files."""
    if arguments.members < 1 or arguments.strips < 0:
        raise InputError("invalid_arguments", "--members must be at least 1, and --strips at least 0")
    torch.set_num_threads(1)
    dataset = Dataset(folder_named(arguments.dataset, "datasets"))
    measured = list(_measure_examples(arguments.folder, dataset, arguments.strips))
    outputs: dict[Path, int | None] = {arguments.output: None}
    if arguments.folds:
        outputs |= {arguments.folds / f"without-fold-{fold}.onnx": fold for fold in range(examples.FOLDS)}
    for path, left_out in tqdm(outputs.items(), "Training", disable=None):
        graph = train_classifier([one for one in measured if one.fold != left_out], arguments.members)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(graph)
        tqdm.write(f"Wrote {path}")
    return 0


def _measure_examples(folder: Path, dataset: Dataset, strips: int) -> Iterator[examples.Example]:
    labelled = examples.read_labelled_beats()
    # A record that is said to hold an ectopic or a paced beat teaches nothing until that beat is listed.
    records = [
        one
        for one in databases.list_resting_records(folder)
        if not one.held_out and (one.name in labelled or not (one.ectopic or one.paced))
    ]
    templates = [Templates() for _ in range(examples.FOLDS)]
    examples.add_simulated_templates(dataset, templates)
    holters = databases.read_mitdb(folder)
    for name, recording, marks in tqdm(holters, "MIT-BIH", len(databases.MITDB_TRAINING_HALF), disable=None):
        yield examples.measure_example(name, "mitdb", examples.assign_mitdb_fold(name), recording, marks)
    for record in tqdm(records, "12-lead records", disable=None):
        recording = databases.read_wfdb(record.path)
        yield from examples.measure_resting_record(
            record, recording, labelled.get(record.name, []), templates
        )
    if strips and not all(one.conducted and one.blocked and one.ectopic for one in templates):
        raise InputError(
            "too_few_records", f"{folder} has too few blocks or ectopic beats to simulate strips from"
        )
    yield from tqdm(examples.simulate_examples(templates, strips), "Simulated strips", strips, disable=None)
