"""`ecglocate validate`: a folder's answers, scored against the user's own labels."""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ecglocate import __version__
from ecglocate.cli.batch import Settings, outcomes_of, with_flags
from ecglocate.cli.options import add_fields, add_models_dir, fields_of
from ecglocate.ecg.formats.paths import Input
from ecglocate.ecg.study import Companions, companions_at
from ecglocate.errors import InputError
from ecglocate.findings import printable
from ecglocate.interface.shelf import Shelf, shelf
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import pick
from ecglocate.validation.answers import JOURNAL_FILE, Answer, Journal, key_of_work
from ecglocate.validation.areas import Areas
from ecglocate.validation.folder import Folder
from ecglocate.validation.labels import Label, Unscored, labels_of
from ecglocate.validation.report import MOST_LISTED, REPORT_FILES, Report
from ecglocate.validation.scores import FAILED, classes_of, score_of
from ecglocate.validation.table import invalid, read_table

# Where there is no terminal for a bar, a line is printed this often.
_TOLD_EVERY_S = 10.0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="the recordings; its subfolders count too")
    add("--labels", type=Path, required=True, metavar="FILE", help="a CSV of file,label or of file,x,y,z")
    add("--model", metavar="NAME", help="a whole heart (default: the one that locates a beat's origin)")
    add("--file-column", metavar="NAME", help="the column that names the recordings")
    add("--label-column", metavar="NAME", help="the column that holds the labels")
    add(
        "--out",
        type=Path,
        default=Path("validation"),
        metavar="DIR",
        help="for the report (default: validation)",
    )
    add("--workers", type=int, metavar="N", help="processes (default: all cores)")
    add_models_dir(parser)
    add_fields(parser)


def _hearts(cards: Mapping[str, ModelCard], target: str | None = None) -> list[str]:
    return [
        name for name, card in cards.items() if card.population and target in (None, card.geometry.target)
    ]


def _card_of(name: str | None, cards: Mapping[str, ModelCard]) -> ModelCard:
    names = _hearts(cards, "stimulus") if name is None else [pick(cards, name).name]
    if len(names) != 1 or not cards[names[0]].population:
        raise InputError("invalid_option", f"--model: expected a whole heart, one of {_hearts(cards)}")
    return cards[names[0]]


def _advice(unscored: Sequence[Unscored], areas: Areas, models: Shelf, card: ModelCard) -> str:
    unknown = [one.text for one in unscored if one.code == "unknown_label"]
    if not unknown:
        return ""
    advice = f"{card.name} knows these labels, and their usual other names: {', '.join(areas.offered)}."
    for name in _hearts(models.cards, "ischemia"):
        if any(map(Areas(models[name].heart, is_ischemia=True).find, unknown)):
            return f"{advice} For ischemia, give --model {name}."
    return advice


def _answers(
    labels: Sequence[Label], settings: Settings, models: Shelf, worker_count: int | None
) -> Iterator[tuple[Label, Answer]]:
    """Rows with the same options go to the workers together."""
    groups: dict[tuple[float | None, Input | None], list[Label]] = defaultdict(list)
    for label in labels:
        groups[label.onset_ms, label.baseline].append(label)
    for (onset_ms, baseline), group in groups.items():
        try:
            companions = companions_at(None, baseline.paths if baseline else [], settings.fields)
        except (InputError, OSError) as error:
            code = error.code if isinstance(error, InputError) else "file_error"
            yield from ((label, Answer(error_code=code, reason=with_flags(str(error)))) for label in group)
            continue
        own = replace(settings, onset_ms=onset_ms, companions=companions)
        found = outcomes_of(
            [label.recording for label in group], [None] * len(group), own, models, worker_count
        )
        for label, (outcome,) in zip(group, found, strict=True):
            failure = Answer(error_code=outcome.error_code, reason=outcome.error)
            yield label, Answer.of(outcome.result) if outcome.result else failure


def _locate(
    labels: Sequence[Label], arguments: argparse.Namespace, models: Shelf, card: ModelCard
) -> dict[int, Answer]:
    """By line. What an earlier run has answered is not asked again."""
    settings = Settings(
        card.name, False, None, fields_of(arguments), Companions(), False, arguments.models_dir
    )
    context = ascii((__version__, models[card.name].fingerprint, settings.fields))
    keys = {label.line: key_of_work(label, context) for label in labels}
    journal = Journal(arguments.out / JOURNAL_FILE)
    left = [label for label in labels if keys[label.line] not in journal.answers]
    done, told_s = len(labels) - len(left), time.monotonic()
    if done:
        print(f"{done} of {len(labels)} answers are kept from an earlier run", file=sys.stderr)
    with tqdm(total=len(labels), initial=done, unit="ECG", leave=False, disable=None) as bar:
        for label, answer in _answers(left, settings, models, arguments.workers):
            journal.add(answer.model_copy(update={"key": keys[label.line]}))
            done += 1
            bar.update()
            if bar.disable and time.monotonic() > told_s + _TOLD_EVERY_S:
                told_s = time.monotonic()
                print(f"{done} of {len(labels)} answered", file=sys.stderr, flush=True)
    return {line: journal.answers[key] for line, key in keys.items()}


def run(arguments: argparse.Namespace) -> int:
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError("invalid_option", f"--workers: got {arguments.workers}, expected at least 1")
    written = [(arguments.out / name).resolve() for name in (*REPORT_FILES, JOURNAL_FILE)]
    if arguments.labels.resolve() in written:
        raise InputError("invalid_option", "--out: the report would overwrite the labels")
    models = shelf(arguments.models_dir)
    card = _card_of(arguments.model, models.cards)
    heart = models[card.name].heart
    areas = Areas(heart, is_ischemia=card.geometry.target == "ischemia")
    folder = Folder(arguments.folder, [arguments.labels, *written])
    chosen = {"file": arguments.file_column, "label": arguments.label_column}
    table = read_table(
        arguments.labels,
        {role: name for role, name in chosen.items() if name},
        lambda name: bool(folder.named(name)),
    )
    labels, unscored = labels_of(table, folder, heart, areas)
    # Said now, so that nobody waits for a long run to learn of a typing error.
    told = [f"not scored: {one}" for one in unscored[:MOST_LISTED]]
    for line in filter(None, [*told, _advice(unscored, areas, models, card)]):
        print(printable(f"ecglocate validate: {line}"), file=sys.stderr)
    if not labels:
        raise invalid(
            f"none of its {len(unscored)} rows can be scored" if unscored else "the table has no rows"
        )
    arguments.out.mkdir(parents=True, exist_ok=True)
    answers, classes = _locate(labels, arguments, models, card), classes_of(labels)
    scores = [score_of(label, answers[label.line], classes, heart, areas) for label in labels]
    named = {one for row in table.rows for name in row.cells.values() for one in folder.named(name)}
    report = Report(card, scores, classes, unscored, len(set(folder.inputs) - named))
    report.save(arguments.out)
    print(report.text())
    print(printable(f"Saved in {arguments.out}"), file=sys.stderr)
    return int(bool(unscored) or report.counts[FAILED] > 0)
