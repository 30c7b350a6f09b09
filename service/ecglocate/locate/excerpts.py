"""Cutting the chosen beats out of a recording, in the leads that a model knows."""

from dataclasses import dataclass, replace

import numpy as np

from ecglocate.ecg.beats import Complex, Rhythm
from ecglocate.ecg.choice import Choice, choose, choose_at, complex_at, shapes_of, spread_out
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import beat_window, median_beat
from ecglocate.errors import InputError
from ecglocate.inversion.usable_leads import MAX_DURATION_MS
from ecglocate.locate.routing import known_leads
from ecglocate.locate.task import Excerpt, Task
from ecglocate.results import BeatChoice, Notice
from ecglocate.stored.card import ModelCard

_MAX_SINGLE_BEATS = 6
# Where the stimulus may lie, from a QRS onset.
_STIMULUS_RANGE_MS = (-55.0, 10.0)


def stimulus_range_ms(onset_ms: float) -> tuple[float, float]:
    return onset_ms + _STIMULUS_RANGE_MS[0], onset_ms + _STIMULUS_RANGE_MS[1]


def in_leads_of(card: ModelCard, recording: Recording) -> Recording:
    """Without the channels that can tell the model nothing."""
    leads = known_leads(card, recording.leads)
    rows = [recording.leads.index(name) for name in leads]
    return replace(recording, leads=leads, samples_mv=recording.samples_mv[rows])


@dataclass(frozen=True)
class Strip:
    """A recording with its beats."""

    recording: Recording
    rhythm: Rhythm

    def is_lone(self, onset_ms: float | None) -> bool:
        """Whether it was cut or simulated to hold one beat."""
        complexes = self.rhythm.complexes
        is_short = len(complexes) <= 1 and self.recording.duration_ms <= MAX_DURATION_MS
        return is_short and (onset_ms is None or complex_at(complexes, onset_ms) is not None)

    def choice(self, onset_ms: float | None, kind: str | None = None) -> Choice:
        """The beat at `onset_ms`; else the commonest of this kind, if there is one; else the usual choice."""
        complexes = self.rhythm.complexes
        if onset_ms is not None:
            return choose_at(complexes, onset_ms)
        if not complexes:
            raise InputError("no_beats", "ecg: no beat was found in the recording; give onset_ms to mark one")
        return choose([one for one in complexes if one.kind == kind] or complexes)

    def excerpt(self, card: ModelCard, complexes: list[Complex]) -> Excerpt:
        """The median of these beats, on the clock of the first."""
        onsets_ms = [one.onset_ms for one in complexes]
        if len(complexes) == 1:
            window = beat_window(self.recording, self.rhythm, onsets_ms[0])
        else:
            window = median_beat(self.recording, self.rhythm, onsets_ms)
        width_ms = float(np.median([one.width_ms for one in complexes]))
        qrs_ms = (onsets_ms[0], onsets_ms[0] + width_ms) if width_ms else None
        return Excerpt.of(in_leads_of(card, window), stimulus_range_ms(onsets_ms[0]), qrs_ms)

    def task(self, card: ModelCard, choice: Choice) -> Task:
        complexes = choice.complexes
        singles = spread_out(complexes, _MAX_SINGLE_BEATS) if len(complexes) > 1 else []
        return Task(
            model=card.name,
            calibrated=False,
            excerpt=self.excerpt(card, complexes),
            single_beats=[self.excerpt(card, [one]) for one in singles if card.geometry.target == "stimulus"],
            beat=BeatChoice(
                kind=complexes[0].kind,
                reason=choice.reason,
                onsets_ms=[one.onset_ms for one in complexes],
                estimates=[],
                spread_cm=None,
            ),
            warnings=list(choice.warnings),
        )

    def annotated(self, card: ModelCard, task: Task) -> Task:
        """With the strip's shapes, and a word on its pacing spikes."""
        task.shapes = shapes_of(self.rhythm.complexes)
        excerpt = task.excerpt.recording()
        if self.rhythm.spikes_ms and np.isnan(excerpt.samples_mv).all(axis=0).any():
            task.warnings.append(
                Notice(code="pacing_spikes", message="Pacing spikes are left out of the fit.")
            )
            as_given = self.recording.between(excerpt.start_ms, excerpt.start_ms + excerpt.duration_ms)
            gaps = np.isnan(in_leads_of(card, as_given).samples_mv)
            task.gaps_are_spikes = bool(np.array_equal(gaps.any(axis=1), gaps.all(axis=1)))
        return task
