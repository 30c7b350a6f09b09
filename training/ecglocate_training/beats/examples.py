"""Passes real and simulated strips through the beat finder, for the features and true kind of each shape.

MIT-BIH marks every beat. The 12-lead databases label only whole records, so `model-labelled-beats.csv` lists
the ectopic and paced beats in them. It is model-labelled, from plots, and overrules the record's label.
"""

import csv
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.scan import Piece, measure_pieces
from ecglocate.ecg.recording import Recording
from ecglocate.stored.dataset import Dataset
from ecglocate_training.beats import augmentation
from ecglocate_training.beats.databases import MITDB_TRAINING_HALF, Marks, RestingRecord, hash_name
from ecglocate_training.beats.scoring import find_true_kinds
from ecglocate_training.beats.strips import (
    BLOCK_MS,
    LEADS,
    StripMaker,
    Templates,
    cut_template,
    template_from_simulation,
)

FOLDS = 5
# What a beat may be known to be. A lone shape in a record without ectopic beats is normal or an artefact.
LABELS = ("normal", "ectopic", "paced", "artefact", "normal or artefact")
_LABELLED_BEATS = Path(__file__).with_name("model-labelled-beats.csv")
# Altered copies of each record. Records with an ectopic or a paced beat are scarce, and get more.
_COPIES, _COPIES_IF_SCARCE = 1, 8
# A template needs this long between beats, to hold a P wave and a whole T wave.
_CONDUCTED_ROOM_MS, _ECTOPIC_ROOM_MS = 620.0, 450.0


@dataclass(frozen=True)
class Example:
    """An example is a recording's features, with the true kind of each shape.

    `counts` holds, for each piece, each family's beats by `LABELS`.
    """

    name: str
    source: str
    fold: int
    pieces: list[Piece]
    counts: list[Floats]


def measure_example(name: str, source: str, fold: int, recording: Recording, marks: Marks) -> Example:
    """Measure a recording's families, and count each one's beats by their true kinds."""
    return _label(name, source, fold, list(measure_pieces(recording)), marks)


def assign_mitdb_fold(name: str) -> int:
    """Return the cross-validation fold of a record in MIT-BIH's training half."""
    return MITDB_TRAINING_HALF.index(name) % FOLDS


def read_labelled_beats() -> dict[str, list[tuple[float, str]]]:
    """Return the QRS onset and kind of each beat that is not normal, by record."""
    beats: dict[str, list[tuple[float, str]]] = defaultdict(list)
    with _LABELLED_BEATS.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            beats[row["record"]] += [(float(at), row["kind"]) for at in row["onsets_ms"].split()]
    return dict(beats)


def measure_resting_record(
    record: RestingRecord, recording: Recording, labelled: list[tuple[float, str]], templates: list[Templates]
) -> Iterator[Example]:
    """Yield a 12-lead record and altered copies of it, and add its beats to its fold's `templates`."""
    fold, random = hash_name(record.patient, 1) % FOLDS, np.random.default_rng(list(record.name.encode()))
    pieces = list(measure_pieces(recording))
    if not pieces:
        return
    marks = _mark_beats(pieces[0], labelled)
    yield (example := _label(record.name, "12-lead", fold, pieces, marks))
    _collect_templates(recording, pieces[0], example.counts[0], marks, templates[fold])
    for _ in range(_COPIES_IF_SCARCE if labelled else _COPIES):
        copy = augmentation.keep_independent_leads(recording)
        if random.random() < (0.2 if labelled else 0.65):
            copy = augmentation.add_artefacts(copy, random)
        if random.random() < 0.4:
            copy = augmentation.add_noise(copy, random)
        yield measure_example(
            record.name, "altered", fold, augmentation.record_differently(copy, random), marks
        )


def add_simulated_templates(dataset: Dataset, templates: list[Templates]) -> None:
    """Share a whole-heart dataset's complexes among the folds, by body."""
    rows = [dataset.description.leads.index(name) for name in LEADS]
    for body, ecgs_mv in enumerate(dataset.runs("test").ecgs_mv()):
        templates[body % FOLDS].simulated += [
            template_from_simulation(dataset.lead_weights[rows] @ ecg_mv, dataset.description.sample_rate_hz)
            for ecg_mv in ecgs_mv
        ]


def simulate_examples(templates: list[Templates], count: int) -> Iterator[Example]:
    """Yield simulated strips. Each is made of one fold's beats, so that no patient crosses folds."""
    for number in range(count):
        fold, random = number % FOLDS, np.random.default_rng(number)
        if random.random() < 0.04:
            strip, marks = augmentation.draw_empty_strip(random), Marks(np.zeros(0), [])
        else:
            strip, marks = StripMaker(templates[fold], random).draw()
            if len(marks.kinds) > 1 and random.random() < 0.15:
                strip = augmentation.add_artefacts(strip, random)
            if random.random() < 0.9:
                strip = augmentation.add_noise(strip, random)
        yield measure_example(
            str(number), "simulated", fold, augmentation.record_differently(strip, random), marks
        )


def _label(name: str, source: str, fold: int, pieces: list[Piece], marks: Marks) -> Example:
    counts = []
    for piece in pieces:
        middles_ms = [one.onsets_ms + one.width_ms / 2 for one in piece.sightings]
        kinds = np.array(find_true_kinds(np.concatenate(middles_ms), marks), str)
        by_family = np.split(kinds, np.cumsum([len(one) for one in middles_ms])[:-1])
        counts.append(np.array([[np.sum(one == label) for label in LABELS] for one in by_family], float))
    return Example(name, source, fold, pieces, counts)


def _mark_beats(piece: Piece, labelled: list[tuple[float, str]]) -> Marks:
    """Take the beats found in an unaltered record for its true ones, with the kinds that are listed."""
    beats = [(at + 60, kind) for at, kind in labelled]
    for one in piece.sightings:
        kind = "normal" if len(one.onsets_ms) >= 3 else "normal or artefact"
        beats += [
            (onset_ms + one.width_ms / 2, kind)
            for onset_ms in one.onsets_ms.tolist()
            if all(abs(onset_ms - at) > 150 for at, _ in labelled)
        ]
    beats.sort()
    return Marks(np.array([at for at, _ in beats]), [kind for _, kind in beats])


def _collect_templates(
    recording: Recording, piece: Piece, counts: Floats, marks: Marks, templates: Templates
) -> None:
    following_ms = np.r_[marks.times_ms, recording.duration_ms]
    for one, own_counts in zip(piece.sightings, counts, strict=True):
        kind = LABELS[int(own_counts.argmax())]
        if kind not in ("normal", "ectopic", "paced") or own_counts.max() < len(one.onsets_ms):
            continue
        after = np.searchsorted(marks.times_ms, one.onsets_ms + one.width_ms + 60)
        rooms_ms = following_ms[after] - 50 - one.onsets_ms
        is_clear = (
            one.whole
            & (one.onsets_ms > 300)
            & (rooms_ms > (_CONDUCTED_ROOM_MS if kind == "normal" else _ECTOPIC_ROOM_MS))
        )
        if is_clear.sum() >= (4 if kind == "normal" else 1):
            template = cut_template(
                recording, one.onsets_ms[is_clear], one.width_ms, float(np.median(rooms_ms[is_clear])), kind
            )
            conducted = templates.blocked if one.width_ms >= BLOCK_MS else templates.conducted
            {"normal": conducted, "ectopic": templates.ectopic, "paced": templates.paced}[kind].append(
                template
            )
