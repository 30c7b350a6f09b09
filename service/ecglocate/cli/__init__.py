"""This package is the command line. A command is a module with `configure(parser)` and `run(arguments)`."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from ecglocate import __version__
from ecglocate.errors import EcglocateError

# Command: (module, the extra that it needs, help). A module is imported only when its command is run.
_COMMANDS = {
    "serve": ("ecglocate.cli.serve", None, "run the API, the page and the workers"),
    "worker": ("ecglocate.cli.worker", None, "run one more worker"),
    "invert": ("ecglocate.cli.invert", None, "locate the beat in ECG files, with no server"),
    "validate": ("ecglocate.cli.validate", None, "score a folder's answers against your own labels"),
    "example": ("ecglocate.cli.example", None, "print a model's simulated example ECG as CSV"),
    "simulate": ("ecglocate_hifi.command", "hifi", "simulate a scenario's dataset"),
    "personalise": ("ecglocate_hifi.person.command", "personalise", "make a model of one person's heart"),
    "import": ("ecglocate.cli.import_runs", None, "make a dataset from another simulator's ECGs"),
    "train": ("ecglocate_training.commands.train", "training", "train a model and export its bundle"),
    "evaluate": ("ecglocate_training.commands.evaluate", "training", "measure a bundle's accuracy"),
    "train-beats": ("ecglocate_training.commands.train_beats", "training", "train the classifier of beats"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    # Our matrices are small and the cores go to processes, so BLAS threads only get in the way.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="ecglocate",
        description="Locate an ectopic beat or an ischemic region from an ECG. For research only.",
    )
    parser.add_argument("--version", action="version", version=f"ecglocate {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    parsers = {
        name: commands.add_parser(name, help=text, description=text)
        for name, (_, _, text) in _COMMANDS.items()
    }
    name = parser.parse_args(words[:1]).command
    module_name, extra, _ = _COMMANDS[name]
    try:
        module = importlib.import_module(module_name)
        module.configure(parsers[name])
        return int(module.run(parser.parse_args(words)))
    except ModuleNotFoundError as error:
        if extra is None:
            raise
        print(
            f"ecglocate {name}: {error.name} is missing. This command needs the '{extra}' extra, "
            f"ecglocate[{extra}]: in a clone, run  pip install '.[{extra}]'",
            file=sys.stderr,
        )
    except BrokenPipeError:
        # As with `| head`. Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (EcglocateError, OSError) as error:
        print(f"ecglocate {name}: {error}", file=sys.stderr)
    except KeyboardInterrupt:
        return 130
    return 1
