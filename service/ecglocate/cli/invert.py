"""`ecglocate invert` locates the beats in files, with no server."""

import argparse
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ecglocate.cli.batch import Outcome, Settings, outcomes_for, outcomes_in_order, with_flags
from ecglocate.cli.options import add_fields, add_models_dir, finite, read_fields
from ecglocate.cli.table import Table, json_line, one_line, title
from ecglocate.ecg.formats.paths import Input, gather
from ecglocate.ecg.study import companions_at
from ecglocate.errors import InputError
from ecglocate.findings import printable
from ecglocate.plots.map_file import checked_map_format
from ecglocate.stored.catalogue import load_models, pick
from ecglocate.stored.surrogate import Surrogate
from ecglocate.summary import summary

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_BAR = "{desc}: {percentage:3.0f}% {bar} {remaining} left"
# Work that ends sooner shows no progress.
_PATIENCE_S = 2.0


def configure(parser: argparse.ArgumentParser) -> None:
    """Adds the command's arguments."""
    parser.register("type", "number", finite)
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="ECG files, zips, or folders of them")
    add("--model", metavar="NAME", help="needed where the leads suit several models")
    add("--model-version", metavar="VERSION", help="refuse to answer with another version of the model")
    add(
        "--calibrated",
        action=argparse.BooleanOptionalAction,
        help="the ECG starts at the stimulus and is on the model's own scale",
    )
    add("--onset-ms", type="number", metavar="MS", help="fit the beat at this time")
    add(
        "--all-shapes", action="store_true", help="locate each ectopic or paced shape, not only the commonest"
    )
    add("--shape", type=int, metavar="N", help="fit the median of this one of the shapes, from 0")
    add("--assume-ventricular", action="store_true", help="locate the beat even if it is called normal")
    add(
        "--references",
        type=Path,
        metavar="PATH",
        help="paced beats at known places: a points.csv, or a CARTO export's folder or zip",
    )
    add(
        "--baseline",
        type=Path,
        nargs="+",
        default=[],
        metavar="FILE",
        help="an earlier ECG of the same person, for ischemia",
    )
    add_models_dir(parser)
    add("--workers", type=int, metavar="N", help="processes for many recordings (default: all cores)")
    add_fields(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print the result as JSON; for many recordings, one a line")
    add("--csv", type=Path, metavar="FILE", help="write one row a recording; - is standard output")
    add("--plot", type=Path, metavar="FILE", help="a .png, .svg or .pdf of the fit; a folder for many")
    add("--export", type=Path, metavar="FILE", help="a .vtp or .ply of the heart with the map, in mm")


def run(arguments: argparse.Namespace) -> int:
    """Prints each recording's answer, and returns 1 if any failed."""
    inputs = gather(arguments.files)
    is_batch = len(inputs) > 1 or any(path.is_dir() for path in arguments.files)
    _check(arguments, inputs)
    fields = read_fields(arguments)
    try:
        companions = companions_at(arguments.references, arguments.baseline, fields, arguments.files)
    except InputError as error:
        raise InputError(error.code, printable(with_flags(error.detail))) from None
    given: dict[str, Any] = vars(arguments) | {"fields": fields, "companions": companions}
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    models = load_models(settings.models_dir)
    if settings.model is not None:
        pick(models, settings.model)
    plots = _plot_paths(arguments.plot, inputs, is_batch)
    if is_batch:
        outcomes = outcomes_in_order(inputs, plots, settings, models, arguments.workers)
    else:
        outcomes = _with_progress(inputs[0], plots[0], settings, models)
    failure_count = 0
    with ExitStack() as stack:
        table = None
        if arguments.csv:
            stream = sys.stdout
            if str(arguments.csv) != "-":
                stream = stack.enter_context(arguments.csv.open("w", encoding="utf-8", newline=""))
            table = Table(stream, [one.card for one in models.values()], all_shapes=settings.all_shapes)
        # With None, the bar shows only on a terminal.
        for found in tqdm(outcomes, total=len(inputs), unit="ECG", disable=None if is_batch else True):
            failure_count += any(outcome.error for outcome in found)
            for number, outcome in enumerate(found, start=1):
                if table:
                    table.add(outcome)
                _print(outcome, title(outcome, number, len(found)), arguments, is_batch)
    if is_batch:
        print(f"{len(inputs) - failure_count} located, {failure_count} failed", file=sys.stderr)
    return int(failure_count > 0)


def _with_progress(
    one: Input, plot: Path | None, settings: Settings, models: Mapping[str, Surrogate]
) -> Iterator[list[Outcome]]:
    """Locate one input, and show a long scan's progress: a bar on a terminal, and else a line a tenth."""
    started_s, told = time.monotonic(), 0
    with tqdm(
        total=1, desc="Finding beats", bar_format=_BAR, delay=_PATIENCE_S, leave=False, disable=None
    ) as bar:

        def show(share: float) -> None:
            nonlocal told
            if not bar.disable:
                bar.update(share - bar.n)
            elif (
                time.monotonic() > started_s + _PATIENCE_S and (share < 1 or told) and int(10 * share) > told
            ):
                told = int(10 * share)
                print(f"Finding beats: {10 * told}%", file=sys.stderr, flush=True)

        outcomes = outcomes_for(one, plot, settings, models, show)
    yield outcomes


def _print(outcome: Outcome, name: str, arguments: argparse.Namespace, is_batch: bool) -> None:
    if outcome.error:
        tqdm.write(printable(f"ecglocate invert: {name}: {outcome.error}"), file=sys.stderr)
    if arguments.json and (is_batch or arguments.all_shapes):
        tqdm.write(json_line(outcome, all_shapes=arguments.all_shapes))
    elif arguments.json and outcome.result:
        print(outcome.result.model_dump_json())
    elif outcome.result and str(arguments.csv) != "-":
        tqdm.write((one_line if is_batch else summary)(name, outcome.result))


def _check(arguments: argparse.Namespace, inputs: list[Input]) -> None:
    if not inputs:
        raise InputError("no_files", "the folder holds no files to read")
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError("invalid_option", f"--workers: got {arguments.workers}, expected at least 1")
    if arguments.all_shapes and (arguments.onset_ms is not None or arguments.calibrated):
        raise InputError(
            "invalid_option", "--all-shapes picks the beats itself; leave out --onset-ms and --calibrated"
        )
    if arguments.export:
        checked_map_format(arguments.export.suffix)
        if len(inputs) > 1 or not arguments.export.parent.is_dir():
            raise InputError("invalid_option", "--export: expected one recording, and a folder that exists")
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
