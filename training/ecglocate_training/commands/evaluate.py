"""`ecglocate evaluate`."""

import argparse
from pathlib import Path

from ecglocate.errors import InputError
from ecglocate.stored.dataset import Dataset
from ecglocate.stored.documents import write_atomically, write_document
from ecglocate.stored.surrogate import CARD_FILE, Surrogate
from ecglocate_training.commands.folders import folder_named
from ecglocate_training.evaluation.accuracy import evaluate, report
from ecglocate_training.evaluation.plots import plot_evaluation
from ecglocate_training.evaluation.population import accuracy as population_accuracy

_SHARED = ("parameters", "domain", "leads", "sample_rate_hz", "duration_ms")


def configure(parser: argparse.ArgumentParser) -> None:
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
        "--quick", action="store_true", help="only the network's error and the calibrated fit"
    )


def run(arguments: argparse.Namespace) -> int:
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
    if card.population:
        on_bodies = population_accuracy.evaluate(surrogate, dataset, arguments.cases, quick=arguments.quick)
        text, accuracy = on_bodies.report(), on_bodies.accuracy()
        on_bodies.plot(output / f"{card.name}.png")
    else:
        on_tissue = evaluate(
            surrogate, dataset, arguments.cases, arguments.baseline_cases, quick=arguments.quick
        )
        text, accuracy = report(on_tissue), on_tissue.accuracy()
        plot_evaluation(on_tissue, output / f"{card.name}.png")
    write_atomically(output / f"{card.name}.md", text.encode())
    # A partial look, or one at other data, must not replace the card's figures.
    partial = arguments.quick or arguments.cases or dataset.description.name != card.name
    if card.accuracy is None or not partial:
        write_document(surrogate.directory / CARD_FILE, card.model_copy(update={"accuracy": accuracy}))
    print(text, end="")
    return 0
