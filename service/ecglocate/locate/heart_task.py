"""The task for a model of a population, which needs each beat's QRS marked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.beats import Complex, find_rhythm
from ecglocate.ecg.choice import Choice
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError, LimitError
from ecglocate.inversion.ischemia.confounders import NOTHING_CLAIMED
from ecglocate.inversion.ischemia.st_levels import PR_WINDOW_MS, ST_WINDOW_MS, noise_covariance_mv2
from ecglocate.inversion.posterior.usable_beat import shared_leads, usable_beat
from ecglocate.locate.excerpts import Strip, in_leads_of
from ecglocate.locate.task import Excerpt, PacedExcerpt, Task
from ecglocate.results import Notice
from ecglocate.stored.card import ModelCard

MAX_REFERENCES = 50
# Ten metres from the origin is in no catheter laboratory.
_FARTHEST_CM = 1000.0
# Assumed where the user marks a beat that was not found: the median of real ectopic beats.
_USUAL_WIDTH_MS = 140.0
# A QRS lasts while its size is above this share of its peak.
_VISIBLE_SHARE = 0.06
# A recording with no room for a second beat.
_ONE_BEAT_MS = 600.0


@dataclass(frozen=True)
class Reference:
    """A beat that was paced at a known place, in the user's own frame. `onset_ms` picks it in a strip."""

    recording: Recording
    position_cm: Sequence[float]
    onset_ms: float | None = None


def check_onset(recording: Recording, onset_ms: float | None) -> None:
    end_ms = recording.start_ms + recording.duration_ms
    if onset_ms is not None and not recording.start_ms <= onset_ms <= end_ms:
        raise InputError(
            "onset_out_of_range",
            f"onset_ms: got {onset_ms:g}, expected a time in the recording, "
            f"{recording.start_ms:g} to {end_ms:g}",
        )


def visible_qrs_ms(recording: Recording) -> tuple[float, float]:
    """Of a recording that starts at rest and holds one QRS and nothing else, as a simulator's does."""
    samples_mv = np.nan_to_num(recording.samples_mv - recording.samples_mv[:, :1])
    sizes_mv = np.linalg.norm(samples_mv, axis=0)
    visible = np.flatnonzero(sizes_mv >= _VISIBLE_SHARE * sizes_mv.max())
    return recording.time_at(visible[0] - 1), recording.time_at(visible[-1] + 1)


def _with_a_beat(strip: Strip, card: ModelCard) -> Strip:
    """A scrap too short or too faint for the beat finder is taken to be one beat."""
    recording = strip.recording
    if strip.rhythm.complexes or recording.duration_ms > _ONE_BEAT_MS:
        return strip
    whole = recording.between(recording.start_ms, recording.start_ms + recording.duration_ms)
    onset_ms, end_ms = visible_qrs_ms(in_leads_of(card, whole))
    only = Complex(onset_ms, end_ms - onset_ms, "ectopic", family=0, whole=True)
    return replace(strip, rhythm=replace(strip.rhythm, complexes=[only]))


def _measurable(choice: Choice) -> Choice:
    complexes = [replace(one, width_ms=one.width_ms or _USUAL_WIDTH_MS) for one in choice.complexes]
    return replace(choice, complexes=complexes)


@contextmanager
def _within(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(error.code, f"{field}: {error.detail}") from error


def _check_together(card: ModelCard, excerpts: dict[str, Excerpt], field: str) -> None:
    """Raises what the inversion would of their leads."""
    beats = []
    for name, excerpt in excerpts.items():
        with _within(name) if name else nullcontext():
            beats.append(usable_beat(card, excerpt.recording(), excerpt.marked_qrs_ms)[0])
    shared_leads(card, beats, field)


def _paced_excerpt(card: ModelCard, reference: Reference) -> PacedExcerpt:
    position_cm = [float(value) for value in reference.position_cm]
    if len(position_cm) != 3 or not all(abs(value) < _FARTHEST_CM for value in position_cm):
        raise InputError(
            "invalid_position", f"position_cm: expected x, y and z, each within {_FARTHEST_CM:g} cm of 0"
        )
    check_onset(reference.recording, reference.onset_ms)
    strip = _with_a_beat(Strip(reference.recording, find_rhythm(reference.recording)), card)
    choice = _measurable(strip.choice(reference.onset_ms, "paced"))
    return PacedExcerpt(excerpt=strip.excerpt(card, choice.complexes), position_cm=position_cm)


def origin_task(
    strip: Strip, card: ModelCard, onset_ms: float | None, references: Sequence[Reference]
) -> Task:
    if len(references) > MAX_REFERENCES:
        raise LimitError(
            "too_many_references", f"references: got {len(references)}, expected at most {MAX_REFERENCES}"
        )
    strip = _with_a_beat(strip, card)
    choice = _measurable(strip.choice(onset_ms))
    task = strip.annotated(card, strip.task(card, choice))
    task.may_claim = choice.complexes[0].kind != "normal"
    excerpts = {"": task.excerpt}
    for index, reference in enumerate(references):
        with _within(f"references[{index}]"):
            task.references.append(_paced_excerpt(card, reference))
        excerpts[f"references[{index}]"] = task.references[-1].excerpt
    _check_together(card, excerpts, "references")
    return task


def _normal_beat(strip: Strip, onset_ms: float | None) -> tuple[Choice, list[Notice]]:
    """The commonest normal beat, and the reasons of rhythm why its ST levels mean little."""
    choice = _measurable(strip.choice(onset_ms, "normal"))
    kinds, chosen = [one.kind for one in strip.rhythm.complexes], choice.complexes
    if onset_ms is None and chosen[0].kind == "normal":
        which = f"The median of {len(chosen)} normal beats" if len(chosen) > 1 else "One normal beat"
        choice = replace(choice, reason=f"{which}, of {len(kinds)} in all.")
    choice = replace(choice, warnings=[one for one in choice.warnings if one.code == "incomplete_beat"])
    if strip.rhythm.has_pacemaker:
        message = f"A pacemaker is at work, which alters even the unpaced beats' recovery, {NOTHING_CLAIMED}"
        return choice, [Notice(code="paced_rhythm", message=message)]
    # A lone beat has no others to be ectopic among: its width will tell.
    if chosen[0].kind != "normal" and len(kinds) != 1:
        return choice, [
            Notice(code="no_normal_beat", message=f"The beat is not a normal one, {NOTHING_CLAIMED}")
        ]
    return choice, []


def _st_noise_mv2(strip: Strip, card: ModelCard, choice: Choice) -> Floats:
    onsets_ms = [one.onset_ms for one in choice.complexes]
    width_ms = float(np.median([one.width_ms for one in choice.complexes]))
    spans_ms = [(onset_ms + PR_WINDOW_MS[0], onset_ms + width_ms + ST_WINDOW_MS[1]) for onset_ms in onsets_ms]
    beats = [in_leads_of(card, strip.recording.between(*span_ms)) for span_ms in spans_ms]
    return noise_covariance_mv2(beats, onsets_ms, width_ms)


def ischemia_task(strip: Strip, card: ModelCard, onset_ms: float | None, baseline: Recording | None) -> Task:
    strip = _with_a_beat(strip, card)
    choice, reasons = _normal_beat(strip, onset_ms)
    task = strip.annotated(card, strip.task(card, choice))
    excerpts, noise_mv2 = {"": task.excerpt}, _st_noise_mv2(strip, card, choice)
    if baseline is not None:
        with _within("baseline"):
            earlier = Strip(baseline, find_rhythm(baseline))
            earlier_choice, earlier_reasons = _normal_beat(earlier, None)
            excerpts["baseline"] = task.baseline = earlier.excerpt(card, earlier_choice.complexes)
            noise_mv2 = noise_mv2 + _st_noise_mv2(earlier, card, earlier_choice)
        reasons += [Notice(code=one.code, message=f"Baseline: {one.message}") for one in earlier_reasons]
    _check_together(card, excerpts, "baseline")
    task.warnings[:0], task.may_claim, task.st_noise_mv2 = reasons, not reasons, noise_mv2.tolist()
    return task
