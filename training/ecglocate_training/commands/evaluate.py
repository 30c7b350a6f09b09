"""`ecglocate evaluate` measures a bundle on cases that its training and calibration never saw."""

import argparse
from dataclasses import dataclass
from pathlib import Path

from ecglocate.errors import InputError
from ecglocate.stored.card import Accuracy, Headline
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.documents import write_atomically, write_document
from ecglocate.stored.surrogate import CARD_FILE, Surrogate
from ecglocate_training.commands.folders import folder_named
from ecglocate_training.evaluation.accuracy import evaluate, report
from ecglocate_training.evaluation.plots import plot_evaluation
from ecglocate_training.evaluation.population import accuracy as population_accuracy
from ecglocate_training.ischemia.evaluation import evaluate_ischemia

_SHARED = ("parameters", "domain", "leads", "sample_rate_hz", "duration_ms")


def configure(parser: argparse.ArgumentParser) -> None:
    """Declares the command's arguments."""
    parser.add_argument("model", help="a bundle's folder, or its name in models/")
    parser.add_argument("--dataset", type=Path, metavar="DIR", help="default: datasets/NAME")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="for NAME.md and NAME.png; default: runs/NAME"
    )
    parser.add_argument("--cases", type=int, metavar="N", help="only the first N test simulations")
    parser.add_argument(
        "--baseline-cases", type=int, default=20, metavar="N", help="for the slow baselines; default: 20"
    )
    parser.add_argument(
        "--ptb-xl",
        type=Path,
        metavar="DIR",
        help="for ischemia: the folder of PTB-XL that it was trained with",
    )
    parser.add_argument(
        "--quick", action="store_true", help="only the network's error and the calibrated fit"
    )


@dataclass(frozen=True)
class _Outcome:
    report: str
    accuracy: Accuracy
    headlines: list[Headline]
    # Whether it lacks data on which the card's figures were measured.
    is_partial: bool = False


def _evaluate_tissue(
    surrogate: Surrogate, dataset: Dataset, arguments: argparse.Namespace, picture: Path
) -> _Outcome:
    found = evaluate(surrogate, dataset, arguments.cases, arguments.baseline_cases, quick=arguments.quick)
    plot_evaluation(found, picture)
    return _Outcome(report(found), found.accuracy(), surrogate.card.headlines)


def _evaluate_origin(
    surrogate: Surrogate, dataset: Dataset, arguments: argparse.Namespace, picture: Path
) -> _Outcome:
    found = population_accuracy.evaluate(surrogate, dataset, arguments.cases, quick=arguments.quick)
    found.plot(picture)
    real = [headline for headline in surrogate.card.headlines if headline.measured_on == "real"]
    return _Outcome(found.report(), found.accuracy(), real + found.headlines())


def _evaluate_ischemia(
    surrogate: Surrogate, dataset: Dataset, arguments: argparse.Namespace, picture: Path
) -> _Outcome:
    found = evaluate_ischemia(surrogate, dataset, arguments.ptb_xl, arguments.cases, quick=arguments.quick)
    found.plot(picture)
    is_partial = arguments.ptb_xl is None and any(
        one.measured_on == "real" for one in surrogate.card.headlines
    )
    return _Outcome(found.report(), found.accuracy(), found.headlines(), is_partial)


_EVALUATORS = {"tissue": _evaluate_tissue, "origin": _evaluate_origin, "ischemia": _evaluate_ischemia}


def run(arguments: argparse.Namespace) -> int:
    """Measures a bundle, writes the report and its picture, and puts the figures on its card."""
    if (arguments.cases is not None and arguments.cases < 1) or arguments.baseline_cases < 0:
        raise InputError("invalid_arguments", "--cases must be at least 1, and --baseline-cases at least 0")
    surrogate = Surrogate(folder_named(arguments.model, "models"))
    card = surrogate.card
    dataset = Dataset(arguments.dataset or Path("datasets") / card.name)
    if differing := [name for name in _SHARED if getattr(card, name) != getattr(dataset.description, name)]:
        raise InputError(
            "dataset_differs", f"{dataset.directory} and {card.name} differ in {', '.join(differing)}"
        )
    output = arguments.output or Path("runs") / card.name
    output.mkdir(parents=True, exist_ok=True)
    outcome = _EVALUATORS[card.question](surrogate, dataset, arguments, output / f"{card.name}.png")
    write_atomically(output / f"{card.name}.md", outcome.report.encode())
    # A partial look, or one at other data, must not replace the card's figures.
    partial = (
        arguments.quick or arguments.cases or dataset.description.name != card.name or outcome.is_partial
    )
    if card.accuracy is None or not partial:
        figures = {"accuracy": outcome.accuracy, "headlines": outcome.headlines}
        write_document(surrogate.directory / CARD_FILE, card.model_copy(update=figures))
    print(outcome.report, end="")
    return 0
