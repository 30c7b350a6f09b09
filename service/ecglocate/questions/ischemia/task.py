"""Prepares the ischemia question's task: the median normal beat of the ECG, and of its baseline."""

from dataclasses import replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.choice import Choice
from ecglocate.questions.excerpts import Strip, in_model_leads, naming_field
from ecglocate.questions.ischemia.confounders import NOTHING_CLAIMED
from ecglocate.questions.ischemia.st_levels import PR_WINDOW_MS, ST_WINDOW_MS, noise_covariance_mv2
from ecglocate.questions.question import Request
from ecglocate.questions.task import Excerpt, Task
from ecglocate.questions.whole_heart import check_together
from ecglocate.results import Notice
from ecglocate.stored.card import ModelCard

# From the QRS onset: the T wave of a slow heart, even where the onset was marked 40 ms early.
_AFTER_ONSET_MS = 450.0
# A rhythm this slow is no ventricular tachycardia, whatever its beats were called.
_SLOW_INTERVAL_MS = 550.0


class IschemiaTask(Task):
    """A task adds the baseline to the beat, and what the strips say of their medians' noise and rate."""

    baseline: Excerpt | None = None
    # The covariance of the error of the measured ST shifts, in I, II and V1–V6.
    st_noise_mv2: list[list[float]] | None = None
    # The median time between beats; None for a lone beat.
    interval_ms: float | None = None
    # How many beats the baseline's median is of.
    baseline_beats: int | None = None

    @property
    def fewest_beats(self) -> int:
        """Counts the beats of the median that has fewer."""
        own = len(self.beat.onsets_ms) if self.beat else 1
        return min(own, self.baseline_beats or own)


def from_baseline(notices: list[Notice]) -> list[Notice]:
    """Marks warnings as being about the baseline."""
    return [one.model_copy(update={"message": f"Baseline: {one.message}"}) for one in notices]


def _interval_ms(strip: Strip) -> float | None:
    onsets_ms = [one.onset_ms for one in strip.rhythm.complexes]
    return float(np.median(np.diff(onsets_ms))) if len(onsets_ms) > 1 else None


def _normal_beats(strip: Strip, onset_ms: float | None) -> tuple[Choice, list[Notice]]:
    """Returns the commonest normal beats, and the reasons of rhythm why their ST levels mean little."""
    choice = strip.choice(onset_ms, "normal")
    kinds, chosen = [one.kind for one in strip.rhythm.complexes], choice.complexes
    if onset_ms is None and chosen[0].kind == "normal":
        which = f"The median of {len(chosen)} normal beats" if len(chosen) > 1 else "One normal beat"
        choice = replace(choice, reason=f"{which}, of {len(kinds)} in all.")
    choice = replace(choice, warnings=[one for one in choice.warnings if one.code == "incomplete_beat"])
    if strip.rhythm.has_pacemaker:
        message = f"A pacemaker is at work, which alters even the unpaced beats' recovery, {NOTHING_CLAIMED}"
        return choice, [Notice(code="paced_rhythm", message=message)]
    # A huge elevation can make every beat look ectopic. With no normal one beside it, its width will tell.
    width_will_tell = "normal" not in kinds and (_interval_ms(strip) or np.inf) > _SLOW_INTERVAL_MS
    if chosen[0].kind != "normal" and not width_will_tell:
        message = f"The beat is not a normal one, {NOTHING_CLAIMED}"
        return choice, [Notice(code="no_normal_beat", message=message)]
    return choice, []


def _st_noise_mv2(strip: Strip, card: ModelCard, choice: Choice) -> Floats:
    onsets_ms = [one.onset_ms for one in choice.complexes]
    width_ms = float(np.median([one.width_ms for one in choice.complexes]))
    spans_ms = [(onset_ms + PR_WINDOW_MS[0], onset_ms + width_ms + ST_WINDOW_MS[1]) for onset_ms in onsets_ms]
    beats = [in_model_leads(card, strip.recording.between(*span_ms)) for span_ms in spans_ms]
    return noise_covariance_mv2(beats, onsets_ms, width_ms)


def prepare_task(card: ModelCard, request: Request) -> IschemiaTask:
    """Cuts out the median normal beats, and raises an InputError if they share too few leads."""
    if request.calibrated:
        task = IschemiaTask(**dict(request.strip.calibrated_task(card)))
        check_together(card, {"": task.excerpt}, "baseline")
        return task
    strip = request.strip.with_a_beat(card)
    choice, reasons = _normal_beats(strip, request.onset_ms)
    task = IschemiaTask(**dict(strip.task(card, choice, after_ms=_AFTER_ONSET_MS)))
    excerpts, noise_mv2 = {"": task.excerpt}, _st_noise_mv2(strip, card, choice)
    if (earlier := request.baseline) is not None:
        with naming_field("baseline"):
            earlier_choice, earlier_reasons = _normal_beats(earlier, None)
            task.baseline = earlier.excerpt(card, earlier_choice.complexes, after_ms=_AFTER_ONSET_MS)
            noise_mv2 = noise_mv2 + _st_noise_mv2(earlier, card, earlier_choice)
        excerpts["baseline"], task.baseline_beats = task.baseline, len(earlier_choice.complexes)
        reasons += from_baseline(earlier_reasons)
    check_together(card, excerpts, "baseline")
    task.warnings[:0], task.may_claim = reasons, not reasons
    task.st_noise_mv2, task.interval_ms = noise_mv2.tolist(), _interval_ms(strip)
    return task
