"""Asks the service about real strips, as they are and with a change added, and counts its answers."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.locate import prepare, solve
from ecglocate.questions.ischemia.measurement import BEAT_TIMES_MS
from ecglocate.questions.ischemia.patterns import CLASSES
from ecglocate.results import Result
from ecglocate.stored.surrogate import Surrogate
from ecglocate_training.evaluation.trials import Trials, score_results, shown
from ecglocate_training.ischemia.changes import PATIENT_MEANS_MV, Changes, drawn_courses, with_change

Reader = Callable[[], Recording]
# The sizes at which the patients' means are added.
_MEAN_SIZES = (0.8, 1.6)
# A single beat is cut from this far before its onset to this far after.
_ONE_BEAT_MS = (250.0, 500.0)


def ask(surrogate: Surrogate, recording: Recording, baseline: Recording | None = None) -> Result | None:
    """Returns the service's answer, or None where it refuses the recording."""
    card = surrogate.card
    try:
        plan = prepare(
            recording, {card.name: card}, model=card.name, calibrated=False, onset_ms=None, baseline=baseline
        )
    except InputError:
        return None
    return solve(plan, surrogate)


def is_evident(result: Result | None) -> bool:
    """Returns True if the answer says that ischemia is evident."""
    return bool(result and result.ischemia and result.ischemia.evident)


def claims_nothing(result: Result | None) -> bool:
    """Returns True if the recording was refused, or the answer makes no claim."""
    return result is None or result.finding is None or result.finding.status == "no_claim"


def warns(result: Result | None, code: str) -> bool:
    """Returns True if the answer has this warning."""
    return result is not None and any(one.code == code for one in result.warnings)


def named_class(result: Result | None) -> str | None:
    """Returns the artery that an answer names, or `subendocardial`; None if nothing is evident."""
    if not (result and result.ischemia and result.ischemia.evident):
        return None
    return "subendocardial" if warns(result, "diffuse_ischemia") else next(iter(result.ischemia.territories))


def one_beat(recording: Recording, whole: Result | None) -> Recording:
    """Cuts out the middle one of the beats that gave the `whole` strip's answer."""
    onsets_ms = whole.beat.onsets_ms if whole and whole.beat else [recording.duration_ms / 2]
    onset_ms = onsets_ms[len(onsets_ms) // 2]
    return recording.between(onset_ms - _ONE_BEAT_MS[0], onset_ms + _ONE_BEAT_MS[1])


@dataclass(frozen=True)
class Answers:
    """It holds the answers to strips with a change added, and the class that each should name.

    `truths` are the regions' centres and radii in cm, or NaN where they have none.
    """

    name: str
    classes: list[str]
    results: list[Result | None]
    truths: Floats

    @property
    def evident(self) -> int:
        """Counts the answers in which ischemia is evident."""
        return sum(map(is_evident, self.results))

    @property
    def right(self) -> int:
        """Counts those that are evident and name the right class."""
        return sum(
            named_class(result) == name for result, name in zip(self.results, self.classes, strict=True)
        )

    def located(self) -> tuple[Floats, list[Result]]:
        """Returns the truths and the answers where ischemia is evident or, if it never is, all of them."""
        given = {index: result for index, result in enumerate(self.results) if result}
        given = {index: result for index, result in given.items() if is_evident(result)} or given
        return self.truths[list(given)], list(given.values())

    def places(self, surrogate: Surrogate) -> Trials:
        """Scores the centres of those answers."""
        return score_results(self.name, surrogate.card, *self.located())

    def size_errors_mm(self) -> Floats:
        """Returns how far their radii are off."""
        truths, results = self.located()
        return np.asarray(10 * np.abs([result.parameters["radius"] for result in results] - truths[:, 3]))


class Carriers:
    """These are the strips to which changes are added, in turn. Each is read once."""

    def __init__(self, surrogate: Surrogate, readers: Sequence[Reader], seed: int) -> None:
        self._surrogate, self._generator = surrogate, np.random.default_rng(seed)
        self._readers, self._turn = [functools.cache(read) for read in readers], 0

    def _next(self) -> Recording:
        self._turn += 1
        return self._readers[self._turn % len(self._readers)]()

    def with_regions(self, name: str, changes: Changes, count: int, *, diffuse: bool = False) -> Answers:
        """Adds simulated occlusions, or diffuse ischemia, that shift some lead by 0.1 mV or more."""
        rows = changes.sought(self._generator, count, diffuse=diffuse)
        results = [
            ask(self._surrogate, with_change(self._next(), changes.ecgs_mv[row], changes.times_ms))
            for row in shown(rows, name, len(rows))
        ]
        return Answers(name, [CLASSES[each] for each in changes.classes[rows]], results, changes.truths[rows])

    def with_patient_mean(self, artery: str, count: int) -> Answers:
        """Adds the patients' mean change at 0.8 to 1.6 times its size, each time with another course."""
        shifts_mv = np.outer(self._generator.uniform(*_MEAN_SIZES, count), PATIENT_MEANS_MV[artery])
        courses_mv = drawn_courses(self._generator, shifts_mv, BEAT_TIMES_MS, np.ones(count))
        results = [
            ask(self._surrogate, with_change(self._next(), course_mv, BEAT_TIMES_MS))
            for course_mv in shown(courses_mv, artery, count)
        ]
        return Answers(
            f"patients' mean of the {artery}", [artery] * count, results, np.full((count, 4), np.nan)
        )
