"""`ecglocate invert`: the inversion of files, with no server."""

import argparse
import math
import os
import sys
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from ecglocate.catalogue import load_models, pick
from ecglocate.cli.batch import Settings, outcome_of, outcomes_of
from ecglocate.cli.inputs import Input, gather
from ecglocate.cli.summary import Table, json_line, one_line, printable, summary
from ecglocate.errors import InputError

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise ValueError(text)
    return value


def configure(parser: argparse.ArgumentParser) -> None:
    parser.register("type", "number", _finite)
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="ECG files, zips, or folders of them")
    add("--model", metavar="NAME", help="needed where the leads suit several models")
    add(
        "--calibrated",
        action=argparse.BooleanOptionalAction,
        help="the ECG starts at the stimulus and is on the model's own scale",
    )
    add("--onset-ms", type="number", metavar="MS", help="fit the beat at this time")
    add(
        "--models-dir",
        type=Path,
        metavar="DIR",
        default=os.environ.get("ECGLOCATE_MODELS_DIR") or None,
        help="bundles to use instead of the shipped ones",
    )
    add("--workers", type=int, metavar="N", help="processes for many recordings (default: all cores)")
    add = parser.add_argument_group("what a file does not say").add_argument
    add("--sample-rate-hz", type="number", metavar="HZ", help="samples a second")
    add("--unit", help="V, mV or uV")
    add("--leads", metavar="I,II,...", help="the channels' names, in the file's order")
    add("--variable", metavar="NAME", help="the array that holds the ECG, in a MATLAB or NumPy file")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON; for many recordings, one a line")
    add("--csv", type=Path, metavar="FILE", help="write one row a recording; - is standard output")
    add("--plot", type=Path, metavar="FILE", help="a .png, .svg or .pdf of the fit; a folder for many")


def run(arguments: argparse.Namespace) -> int:
    inputs = gather(arguments.files)
    is_batch = len(inputs) > 1 or any(path.is_dir() for path in arguments.files)
    settings = Settings(**{name: getattr(arguments, name) for name in Settings.__dataclass_fields__})
    _check(arguments, inputs)
    models = load_models(settings.models_dir)
    if settings.model is not None:
        pick(models, settings.model)
    plots = _plot_paths(arguments.plot, inputs, is_batch)
    if is_batch:
        outcomes = outcomes_of(inputs, plots, settings, models, arguments.workers)
    else:
        outcomes = iter([outcome_of(inputs[0], plots[0], settings, models)])
    failure_count = 0
    with ExitStack() as stack:
        table = None
        if arguments.csv:
            stream = sys.stdout
            if str(arguments.csv) != "-":
                stream = stack.enter_context(arguments.csv.open("w", encoding="utf-8", newline=""))
            table = Table(stream, [surrogate.card for surrogate in models.values()])
        # With None, the bar shows only on a terminal.
        for outcome in tqdm(outcomes, total=len(inputs), unit="ECG", disable=None if is_batch else True):
            if table:
                table.add(outcome)
            if outcome.result is None:
                failure_count += 1
                tqdm.write(printable(f"ecglocate invert: {outcome.name}: {outcome.error}"), file=sys.stderr)
            if arguments.json and is_batch:
                tqdm.write(json_line(outcome))
            elif arguments.json and outcome.result:
                print(outcome.result.model_dump_json())
            elif outcome.result and str(arguments.csv) != "-":
                tqdm.write((one_line if is_batch else summary)(outcome.name, outcome.result))
    if is_batch:
        print(f"{len(inputs) - failure_count} located, {failure_count} failed", file=sys.stderr)
    return int(failure_count > 0)


def _check(arguments: argparse.Namespace, inputs: list[Input]) -> None:
    if not inputs:
        raise InputError("no_files", "the folder holds no files to read")
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError("invalid_option", f"--workers: got {arguments.workers}, expected at least 1")
    if arguments.json and str(arguments.csv) == "-":
        raise InputError("invalid_option", "--json and --csv - both want standard output; give --csv a file")
    if arguments.csv and arguments.csv.resolve() in {path.resolve() for one in inputs for path in one.paths}:
        raise InputError(
            "invalid_option", "--csv: that is one of the files to read, and would be overwritten"
        )


def _plot_paths(target: Path | None, inputs: list[Input], is_batch: bool) -> list[Path | None]:
    if target is None:
        return [None] * len(inputs)
    if not is_batch:
        if target.suffix.lower() not in _PLOT_SUFFIXES or not target.parent.is_dir():
            raise InputError(
                "invalid_option", "--plot: expected a .png, .svg or .pdf in a folder that exists"
            )
        return [target]
    if target.suffix.lower() in _PLOT_SUFFIXES:
        raise InputError("invalid_option", "--plot: for many recordings, expected a folder")
    target.mkdir(parents=True, exist_ok=True)
    # Numbered like the rows of the table, since files in different folders may share a name.
    return [target / f"{number}-{one.paths[0].stem}.png" for number, one in enumerate(inputs, start=1)]
