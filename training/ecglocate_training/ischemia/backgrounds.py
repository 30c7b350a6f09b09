"""Median beats without acute ischemia, measured by the service's own code and kept on disk."""

import hashlib
import io
import sys
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ecglocate.arrays import Booleans, Floats, Floats32
from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.errors import InputError
from ecglocate.inversion.posterior.beat import beat_at
from ecglocate.questions.excerpts import Strip
from ecglocate.questions.ischemia.measurement import BEAT_TIMES_MS, measure
from ecglocate.questions.ischemia.task import prepare_task
from ecglocate.questions.question import Request
from ecglocate.stored.card import Description, ModelCard
from ecglocate.stored.documents import write_atomically
from ecglocate_training.ischemia.people import Person

# The groups that are learnt as no ischemia, and how often each is drawn. Those that pass for it most easily
# are drawn far more often than they occur. ECGs that a reader called ischemic are left out: nobody knows.
GROUP_SHARES = {
    "normal": 0.5,
    "hypertrophy": 0.2,
    "old infarct": 0.11,
    "other ST-T change": 0.12,
    "other": 0.07,
}
SECONDARY_GROUPS = ("hypertrophy", "old infarct", "other ST-T change")
_SINGLE_BEATS = 3
# Before and after a single beat's onset.
_AROUND_MS = (100.0, 450.0)
# A restart repeats no more than this many records.
_RECORDS_A_FILE = 100
_FEWEST_NORMAL = 5


@dataclass(frozen=True)
class Backgrounds:
    """It holds one row a record: its median beat (8, times), and a few of its single beats (3, 8, times).

    `noise_mv` is the standard error of the median's ST levels, and `st_mv` those levels.
    """

    medians_mv: Floats32
    singles_mv: Floats32
    st_mv: Floats
    noise_mv: Floats
    widths_ms: Floats
    intervals_ms: Floats
    beat_counts: Floats
    groups: NDArray[np.str_]
    is_young_man: Booleans

    @classmethod
    def joined(cls, parts: list[dict[str, Any]]) -> Self:
        """Joins the rows of several files."""
        return cls(*(np.concatenate([part[field.name] for part in parts]) for field in fields(cls)))

    def sha256(self) -> str:
        """Returns a hash that tells a checkpoint which beats it learnt from."""
        return hashlib.sha256(self.medians_mv.tobytes()).hexdigest()


def _row(description: Description, person: Person) -> list[object] | None:
    """Returns None where the service would claim nothing, or lacks a lead or the rhythm."""
    recording = person.read()
    rhythm, rows = (
        find_rhythm(recording),
        [row for row, name in enumerate(recording.leads) if name in CHANNELS],
    )
    recording = replace(
        recording, leads=tuple(recording.leads[row] for row in rows), samples_mv=recording.samples_mv[rows]
    )
    # A task needs only the card's name and leads, and the card is not written yet.
    task = prepare_task(cast(ModelCard, description), Request(Strip(recording, rhythm)))
    median = measure(description, task)
    onsets_ms = task.beat.onsets_ms if task.beat else []
    is_whole = np.allclose(median.beat.coverage, np.eye(8)) and len(onsets_ms) >= _SINGLE_BEATS
    if median.reasons or not (task.may_claim and is_whole):
        return None
    # The first and the last beat may run into the recording's ends.
    chosen = np.linspace(1, len(onsets_ms) - 2, _SINGLE_BEATS).round().astype(int)
    singles = [
        beat_at(
            recording.between(onset_ms - _AROUND_MS[0], onset_ms + _AROUND_MS[1]),
            onset_ms,
            median.width_ms,
            BEAT_TIMES_MS,
        )
        for onset_ms in np.array(onsets_ms)[chosen] + median.beat.onset_ms - onsets_ms[0]
    ]
    return [
        median.beat.channels_mv.astype(np.float32),
        np.array([beat.channels_mv for beat in singles], np.float32),
        median.st_mv,
        np.sqrt(median.noise_mv2.diagonal()),
        median.width_ms,
        task.interval_ms,
        float(len(onsets_ms)),
        person.group,
        person.is_young_man,
    ]


def _measure_all(description: Description, people: list[Person], bar: tqdm[Any]) -> bytes:
    rows = []
    for person in people:
        try:
            rows.append(_row(description, person))
        except InputError as error:
            bar.write(f"record {person.number} is left out: {error.detail}", sys.stderr)
        bar.update()
    columns = zip(*(row for row in rows if row), strict=True)
    arrays: dict[str, Any] = {one.name: np.array(each) for one, each in zip(fields(Backgrounds), columns)}  # noqa: B905
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def load_backgrounds(description: Description, people: list[Person], folder: Path) -> Backgrounds:
    """Measures these people's ECGs, or reads from `folder` what an earlier run measured."""
    people, parts = [person for person in people if person.group in GROUP_SHARES], []
    with tqdm(desc="median beats", total=len(people), unit="record", leave=False) as bar:
        for start in range(0, len(people), _RECORDS_A_FILE):
            some = people[start : start + _RECORDS_A_FILE]
            path = folder / f"beats-{hashlib.sha256(repr(some).encode()).hexdigest()[:16]}.npz"
            if not path.exists():
                write_atomically(path, _measure_all(description, some, bar))
            with np.load(path, allow_pickle=False) as arrays:
                parts += [dict(arrays)] if arrays.files else []
    normal_count = sum(int(np.sum(part["groups"] == "normal")) for part in parts)
    if normal_count < _FEWEST_NORMAL:
        raise InputError(
            "no_ptb_xl",
            f"--ptb-xl: a split of its patients has {normal_count} usable normal ECGs, expected at least "
            f"{_FEWEST_NORMAL}: download more of it",
        )
    return Backgrounds.joined(parts)
