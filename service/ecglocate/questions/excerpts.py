"""This module cuts the chosen beats out of a recording, in the leads that a model knows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from ecglocate.ecg.beats import Complex, Rhythm
from ecglocate.ecg.checks.faults import ONE_BEAT_MS, find_faults
from ecglocate.ecg.choice import Choice, choose, choose_at, shape_families, spread_out
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import beat_window, median_beat
from ecglocate.errors import InputError
from ecglocate.questions.task import Excerpt, Task
from ecglocate.results import BeatChoice, Notice
from ecglocate.stored.card import ModelCard

_MAX_SINGLE_BEATS = 6
# Where the stimulus may lie, from a QRS onset.
_STIMULUS_RANGE_MS = (-55.0, 10.0)
# A QRS lasts while its size is above this share of its peak.
_VISIBLE_SHARE = 0.06
# From the QRS onset: the widest complex, and the start of its ST segment.
AFTER_ONSET_MS = 330.0


def stimulus_range_ms(onset_ms: float) -> tuple[float, float]:
    """Returns the earliest and the latest time of the stimulus behind a QRS onset."""
    return onset_ms + _STIMULUS_RANGE_MS[0], onset_ms + _STIMULUS_RANGE_MS[1]


def known_leads(card: ModelCard, leads: tuple[str, ...]) -> tuple[str, ...]:
    """Returns those of the leads that the card has, in any letter case."""
    known = {name.casefold() for name in card.leads}
    return tuple(name for name in leads if name.casefold() in known)


def in_model_leads(card: ModelCard, recording: Recording) -> Recording:
    """Drops the channels that can tell the model nothing."""
    leads = known_leads(card, recording.leads)
    rows = [recording.leads.index(name) for name in leads]
    return replace(recording, leads=leads, samples_mv=recording.samples_mv[rows])


@contextmanager
def naming_field(field: str) -> Iterator[None]:
    """Puts the name of a request's field before any InputError that is raised within."""
    try:
        yield
    except InputError as error:
        raise type(error)(error.code, f"{field}: {error.detail}" if field else error.detail) from error


@dataclass(frozen=True)
class Strip:
    """A strip is a recording with its beats."""

    recording: Recording
    rhythm: Rhythm
    # A first try cuts the same beats for another model, and cutting is most of preparing a strip.
    _windows: dict[tuple[float, ...], Recording] = field(default_factory=dict, init=False, compare=False)

    def check(self, time_ms: float, *, are_conducted: bool = True) -> list[Notice]:
        """Checks the leads and the signal around a time. A code among `FAULTS` forbids any claim."""
        return find_faults(self.recording, self.rhythm.complexes, time_ms, are_conducted=are_conducted)

    def whole(self, card: ModelCard) -> Recording:
        """Loads all of the recording, in the model's leads."""
        start_ms = self.recording.start_ms
        return in_model_leads(card, self.recording.between(start_ms, start_ms + self.recording.duration_ms))

    def visible_qrs_ms(self, card: ModelCard) -> tuple[float, float]:
        """Returns the QRS onset and end of a simulated recording, which starts at rest and holds no more."""
        whole = self.whole(card)
        sizes_mv = np.linalg.norm(np.nan_to_num(whole.samples_mv - whole.samples_mv[:, :1]), axis=0)
        visible = np.flatnonzero(sizes_mv >= _VISIBLE_SHARE * sizes_mv.max())
        return whole.time_at(visible[0] - 1), whole.time_at(visible[-1] + 1)

    def with_a_beat(self, card: ModelCard) -> Self:
        """Takes a recording that is too short for the beat finder to be one ectopic beat."""
        if self.rhythm.complexes or self.recording.duration_ms > ONE_BEAT_MS:
            return self
        onset_ms, end_ms = self.visible_qrs_ms(card)
        only = Complex(onset_ms, end_ms - onset_ms, "ectopic", family=0, whole=True)
        return replace(self, rhythm=replace(self.rhythm, complexes=[only]))

    def choice(self, onset_ms: float | None, kind: str | None = None, *, whole_shape: bool = False) -> Choice:
        """Takes the beat at `onset_ms`; else the commonest of this kind, if any; else the usual choice."""
        complexes = self.rhythm.complexes
        if not complexes:
            raise InputError(
                "no_beats",
                "ecg: the signal is unusable, as no beat was found: it may be noise, or fibrillation",
            )
        if onset_ms is not None:
            return choose_at(complexes, onset_ms, whole_shape=whole_shape)
        return choose([one for one in complexes if one.kind == kind] or complexes)

    def excerpt(
        self, card: ModelCard, complexes: list[Complex], *, after_ms: float = AFTER_ONSET_MS
    ) -> Excerpt:
        """Returns the median of these beats, on the clock of the first."""
        onsets_ms = [one.onset_ms for one in complexes]
        if (window := self._windows.get(key := (after_ms, *onsets_ms))) is None:
            if len(complexes) == 1:
                window = beat_window(self.recording, self.rhythm, onsets_ms[0], after_ms=after_ms)
            else:
                window = median_beat(self.recording, self.rhythm, onsets_ms, after_ms=after_ms)
            self._windows[key] = window
        qrs_ms = onsets_ms[0], onsets_ms[0] + float(np.median([one.width_ms for one in complexes]))
        return Excerpt.from_recording(in_model_leads(card, window), stimulus_range_ms(onsets_ms[0]), qrs_ms)

    def task(
        self,
        card: ModelCard,
        choice: Choice,
        *,
        with_single_beats: bool = False,
        after_ms: float = AFTER_ONSET_MS,
    ) -> Task:
        """Returns the task of the chosen beats' median."""
        complexes = choice.complexes
        singles = spread_out(complexes, _MAX_SINGLE_BEATS) if with_single_beats and complexes[1:] else []
        shown = [family[0].family for family in shape_families(self.rhythm.complexes)]
        task = Task(
            model=card.name,
            excerpt=self.excerpt(card, complexes, after_ms=after_ms),
            single_beats=[self.excerpt(card, [one]) for one in singles],
            beat=BeatChoice(
                kind=complexes[0].kind,
                reason=choice.reason,
                onsets_ms=[one.onset_ms for one in complexes],
                estimates=[],
                spread_cm=None,
                shape=shown.index(complexes[0].family) if complexes[0].family in shown else None,
            ),
            warnings=list(choice.warnings),
        )
        return self.noting_spikes(card, task)

    def calibrated_task(self, card: ModelCard) -> Task:
        """Returns the task of a recording that is the model's own ECG, from the stimulus on."""
        excerpt = Excerpt.from_recording(self.whole(card), qrs_ms=self.visible_qrs_ms(card))
        return Task(model=card.name, calibrated=True, excerpt=excerpt)

    def noting_spikes(self, card: ModelCard, task: Task) -> Task:
        """Adds a warning to a task whose excerpt has pacing spikes blanked."""
        excerpt = task.excerpt.recording()
        if self.rhythm.spikes_ms and np.isnan(excerpt.samples_mv).all(axis=0).any():
            task.warnings.append(
                Notice(code="pacing_spikes", message="Pacing spikes are left out of the fit.")
            )
            as_given = self.recording.between(excerpt.start_ms, excerpt.start_ms + excerpt.duration_ms)
            gaps = np.isnan(in_model_leads(card, as_given).samples_mv)
            task.gaps_are_spikes = bool(np.array_equal(gaps.any(axis=1), gaps.all(axis=1)))
        return task
