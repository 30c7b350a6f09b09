"""`ecglocate import` makes a dataset from another simulator's ECGs and a table of their parameters."""

import argparse
import re
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from ecglocate.cli.options import add_fields, read_fields
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.formats.paths import Input
from ecglocate.ecg.reading import read_recording
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.findings import printable
from ecglocate.importing.dataset import Window, write_dataset
from ecglocate.importing.parameters import ParameterTable, read_parameter_table
from ecglocate.stored.card import NAME_PATTERN
from ecglocate.validation.folder import Folder, recordings_in


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    add_fields(parser)
    add = parser.add_argument
    add("folder", type=Path, help="the runs' ECGs, in any format that `invert` reads")
    add(
        "--parameters",
        type=Path,
        required=True,
        metavar="FILE.csv",
        help="a row a run: file,x (mm),y (mm),...",
    )
    add("--name", required=True, help="of the dataset, and of its model")
    add("--output", type=Path, metavar="DIR", help="default: datasets/NAME")
    add(
        "--summary", default="The parameters of another simulator, from its ECG.", help="for the model's card"
    )
    add(
        "--start-ms",
        type="number",
        default=0.0,
        metavar="MS",
        help="the stimulus, from each file's first sample",
    )
    add("--duration-ms", type="number", metavar="MS", help="default: to the end")
    add(
        "--sample-interval-ms",
        type="number",
        metavar="MS",
        help="default: the files', thinned to 400 samples",
    )
    add(
        "--seed",
        type=int,
        default=0,
        help="draws the validation and test runs, unless a column `split` names them",
    )


def _inputs(table: ParameterTable, folder: Folder) -> list[Input]:
    """Finds every row's recording before any is read."""
    lines: dict[Input, int] = {}
    for run in table.runs:
        found, place = folder.named(run.file), f"{table.path}, line {run.line}: {printable(run.file[:200])}"
        if len(found) != 1:
            problem = "may mean several files: give its path or suffix" if found else "is not in the folder"
            raise InputError("invalid_parameters", f"{place} {problem}")
        if (line := lines.setdefault(found[0], run.line)) != run.line:
            raise InputError("invalid_parameters", f"{place} is on line {line} too")
    return list(lines)


def _recordings(inputs: list[Input], fields: Fields) -> Iterator[Recording]:
    """Yields each recording. Warnings are left out, since they judge a recording as a patient's."""
    for one in tqdm(inputs, "reading", unit="run", leave=False, disable=None):
        try:
            yield read_recording(one.read(), **asdict(fields))[0]
        except InputError as error:
            raise InputError(error.code, printable(f"{one.paths[0]}: {error.detail}")) from error


def run(arguments: argparse.Namespace) -> int:
    """Writes the dataset, and says what it holds."""
    name = arguments.name
    if not re.fullmatch(NAME_PATTERN, name):
        raise InputError(
            "invalid_arguments",
            f"--name: got {name[:80]!r}, expected up to 64 letters, digits, dots and dashes",
        )
    if arguments.seed < 0:
        raise InputError("invalid_arguments", "--seed must be at least 0")
    table, output = read_parameter_table(arguments.parameters), arguments.output or Path("datasets") / name
    if not arguments.folder.is_dir():
        raise InputError("no_files", f"{arguments.folder} is no folder")
    folder = Folder(arguments.folder, recordings_in(arguments.folder, [arguments.parameters, output]))
    inputs, notes = _inputs(table, folder), list(table.notes)
    if unlisted := len(folder.inputs) - len(inputs):
        notes.append(f"{unlisted} files in the folder have no row, and are left out.")
    window = Window(arguments.start_ms, arguments.duration_ms, arguments.sample_interval_ms)
    recordings = _recordings(inputs, read_fields(arguments))
    notes += write_dataset(output, name, arguments.summary, table, recordings, window, arguments.seed)
    print("\n".join([*notes, f"Next: ecglocate train {output}"]))
    return 0
