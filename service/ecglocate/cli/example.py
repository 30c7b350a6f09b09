"""`ecglocate example`: a recording to try, for those who have none at hand."""

import argparse
import csv
import json
import sys

from ecglocate.cli.options import add_models_dir
from ecglocate.errors import InputError
from ecglocate.findings import position, safe_cell
from ecglocate.stored.catalogue import cached_models, pick
from ecglocate.stored.dataset import EXAMPLE_FILE


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("model", metavar="MODEL", help="a model's name, such as stimulus-heart")
    add_models_dir(parser)


def run(arguments: argparse.Namespace) -> int:
    """Print the bundle's simulated example as CSV, and its true site on standard error."""
    files = pick(cached_models(arguments.models_dir), arguments.model).files
    if EXAMPLE_FILE not in files:
        raise InputError("no_example", f"the bundle of {arguments.model!r} holds no {EXAMPLE_FILE}")
    example = json.loads(files[EXAMPLE_FILE])
    ecg = example["request"]["ecg"]
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(["time (ms)", *(safe_cell(f"{lead} ({ecg['unit']})") for lead in ecg["leads"])])
    for index, values in enumerate(zip(*ecg["samples"], strict=True)):
        writer.writerow([f"{1000 * index / ecg['sample_rate_hz']:.10g}", *values])
    print(f"A simulation. The truth is {position(example['parameters'], None)}.", file=sys.stderr)
    return 0
