"""`ecglocate validate` scores a folder's answers against the user's labels, or a public database's."""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from ecglocate import __version__
from ecglocate.cli.batch import Settings, outcomes_in_order, with_flags
from ecglocate.cli.options import add_fields, add_models_dir, read_fields
from ecglocate.ecg.completion import Fields
from ecglocate.ecg.formats.paths import Input
from ecglocate.ecg.study import Companions, companions_at
from ecglocate.errors import InputError
from ecglocate.findings import printable
from ecglocate.questions import question_named
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import ModelCache, cached_models, pick
from ecglocate.validation.answers import JOURNAL_FILE, Answer, Journal, work_key
from ecglocate.validation.areas import Areas
from ecglocate.validation.databases import DATABASES, Database
from ecglocate.validation.folder import Folder, recordings_in
from ecglocate.validation.labels import Label, Unscored, read_labels
from ecglocate.validation.report import MOST_LISTED, REPORT_FILES, Report
from ecglocate.validation.scores import FAILED, label_classes, score_answer
from ecglocate.validation.table import invalid, read_table

# Where there is no terminal for a bar, a line is printed this often.
_TOLD_EVERY_S = 10.0


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("folder", type=Path, metavar="FOLDER", help="the recordings; its subfolders count too")
    truth = parser.add_mutually_exclusive_group(required=True).add_argument
    truth("--labels", type=Path, metavar="FILE", help="a CSV or .xlsx of file,label or of file,x,y,z")
    truth("--database", choices=DATABASES, help="FOLDER is this public database's download, with its labels")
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
    add("--assume-ventricular", action="store_true", help="locate each chosen beat, even if called normal")
    add("--workers", type=int, metavar="N", help="processes (default: all cores)")
    add_models_dir(parser)
    add_fields(parser)


def _hearts(cards: Mapping[str, ModelCard]) -> dict[str, ModelCard]:
    return {name: card for name, card in cards.items() if card.population}


def _has_territories(card: ModelCard) -> bool:
    return question_named(card.question).has_territories


def _chosen_card(name: str | None, cards: Mapping[str, ModelCard]) -> ModelCard:
    """Return the named heart; or else the one that locates origins or, of several, the default."""
    hearts = _hearts(cards)
    found = [pick(cards, name)] if name else [card for card in hearts.values() if not _has_territories(card)]
    if len(found) > 1:
        found = [card for card in found if question_named(card.question).role(card) == "default"]
    if len(found) != 1 or found[0].name not in hearts:
        raise InputError("invalid_option", f"--model: expected a whole heart, one of {list(hearts)}")
    return found[0]


def _advice(unscored: Sequence[Unscored], areas: Areas, models: ModelCache, card: ModelCard) -> str:
    unknown = [one.text for one in unscored if one.code == "unknown_label"]
    if not unknown:
        return ""
    advice = f"{card.name} knows these labels, and their usual other names: {', '.join(areas.offered)}."
    for name, other in _hearts(models.cards).items():
        is_untried = _has_territories(other) and not areas.has_territories
        if is_untried and any(map(Areas(models[name].heart, has_territories=True).find, unknown)):
            return f"{advice} For ischemia, give --model {name}."
    return advice


def _answers(
    labels: Sequence[Label], settings: Settings, models: ModelCache, worker_count: int | None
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
        found = outcomes_in_order(
            [label.recording for label in group], [None] * len(group), own, models, worker_count
        )
        for label, (outcome,) in zip(group, found, strict=True):
            failure = Answer(error_code=outcome.error_code, reason=outcome.error)
            yield label, Answer.from_result(outcome.result) if outcome.result else failure


def _locate(
    labels: Sequence[Label],
    arguments: argparse.Namespace,
    models: ModelCache,
    card: ModelCard,
    fields: Fields,
) -> dict[int, Answer]:
    """Return the answers by line. What an earlier run has answered is not asked again."""
    settings = Settings(
        card.name,
        False,
        None,
        fields,
        Companions(),
        False,
        arguments.models_dir,
        arguments.assume_ventricular,
    )
    context = ascii((__version__, models[card.name].fingerprint, fields, arguments.assume_ventricular))
    keys = {label.line: work_key(label, context) for label in labels}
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


def _database(arguments: argparse.Namespace, written: Sequence[Path]) -> Database:
    """Return the user's own folder, or a public database with the user's fields in place of its own."""
    given = read_fields(arguments)
    if arguments.labels:
        return Database(
            arguments.labels, recordings_in(arguments.folder, [arguments.labels, *written]), given
        )
    database = DATABASES[arguments.database](arguments.folder)
    gain = given.gain or (None if given.unit else database.fields.gain)
    fields = replace(given, sample_rate_hz=given.sample_rate_hz or database.fields.sample_rate_hz, gain=gain)
    inputs = [one for one in database.inputs if one.paths[0].resolve() not in written]
    return replace(database, inputs=inputs, fields=fields)


def run(arguments: argparse.Namespace) -> int:
    """Locate and score the folder. Return 1 if a row could not be scored or a file failed."""
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError("invalid_option", f"--workers: got {arguments.workers}, expected at least 1")
    written = [(arguments.out / name).resolve() for name in (*REPORT_FILES, JOURNAL_FILE)]
    if not arguments.folder.is_dir():
        raise InputError("no_files", f"{arguments.folder} is no folder")
    database = _database(arguments, written)
    if database.labels.resolve() in written:
        raise InputError("invalid_option", "--out: the report would overwrite the labels")
    models = cached_models(arguments.models_dir)
    card = _chosen_card(arguments.model, models.cards)
    heart = models[card.name].heart
    areas = Areas(heart, has_territories=_has_territories(card))
    folder = Folder(arguments.folder, database.inputs)
    chosen = {"file": arguments.file_column, "label": arguments.label_column}
    table = read_table(
        database.labels,
        {role: name for role, name in chosen.items() if name},
        lambda name: bool(folder.named(name)),
    )
    labels, unscored = read_labels(table, folder, heart, areas)
    # Said now, so that nobody waits for a long run to learn of a typing error.
    told = [f"not scored: {one}" for one in unscored[:MOST_LISTED]]
    for line in filter(None, [*told, _advice(unscored, areas, models, card)]):
        print(printable(f"ecglocate validate: {line}"), file=sys.stderr)
    if not labels:
        raise invalid(
            f"none of its {len(unscored)} rows can be scored" if unscored else "the table has no rows"
        )
    arguments.out.mkdir(parents=True, exist_ok=True)
    answers, classes = _locate(labels, arguments, models, card, database.fields), label_classes(labels)
    scores = [score_answer(label, answers[label.line], classes, heart, areas) for label in labels]
    named = {one for row in table.rows for name in row.cells.values() for one in folder.named(name)}
    report = Report(card, scores, classes, unscored, len(set(folder.inputs) - named), database.credit)
    report.save(arguments.out)
    print(report.text())
    print(printable(f"Saved in {arguments.out}"), file=sys.stderr)
    return int(bool(unscored) or report.counts[FAILED] > 0)
