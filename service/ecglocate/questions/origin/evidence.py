"""This module adds to a result what an electrophysiologist checks it by."""

from contextlib import suppress

import numpy as np
from pydantic import BaseModel

from ecglocate.ecg.choice import spread_out
from ecglocate.errors import InputError
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.inversion.posterior.usable_beat import usable_beat
from ecglocate.questions.excerpts import Strip
from ecglocate.questions.origin.criteria import LEAST_OUTFLOW, disagreement, outflow_criteria
from ecglocate.questions.origin.measurements import MEASURING_TIMES_MS, Qrs, coupling_and_rate, measure
from ecglocate.questions.task import Excerpt, Task
from ecglocate.results import Comparison, Ecg, Result
from ecglocate.stored.card import ModelCard

# The median of so many beats is as clean as a ruler needs.
_MOST_SINUS_BEATS = 5


class Context(BaseModel):
    """The context is what the rest of a recording says of the chosen beat."""

    coupling_ms: float | None
    rate_bpm: float | None
    sinus: Excerpt | None


def beat_context(card: ModelCard, strip: Strip, task: Task) -> Context | None:
    """Returns the context of a task's beat, if one was chosen."""
    if task.beat is None:
        return None
    complexes, sinus = strip.rhythm.complexes, None
    normal = [one for one in complexes if one.kind == "normal" and one.whole]
    if normal and task.beat.kind != "normal":
        commonest = np.bincount([one.family for one in normal]).argmax()
        # A long recording's posture changes, so the nearest beats compare best.
        first_ms = task.beat.onsets_ms[0]
        alike = sorted(
            (one for one in normal if one.family == commonest), key=lambda one: abs(one.onset_ms - first_ms)
        )
        nearest = sorted(alike[: 2 * _MOST_SINUS_BEATS], key=lambda one: one.onset_ms)
        sinus = strip.excerpt(card, spread_out(nearest, _MOST_SINUS_BEATS))
    coupling_ms, rate_bpm = coupling_and_rate(complexes, task.beat.onsets_ms)
    return Context(coupling_ms=coupling_ms, rate_bpm=rate_bpm, sinus=sinus)


def _fine_beat(card: ModelCard, excerpt: Excerpt) -> tuple[Beat, Qrs]:
    onset_ms, end_ms = excerpt.marked_qrs_ms
    beat = usable_beat(card, excerpt.recording(), (onset_ms, end_ms), MEASURING_TIMES_MS)[0]
    return beat, Qrs.from_beat(beat, end_ms - onset_ms)


def _timed_like(sinus: Beat, comparison: Comparison, onset_ms: float) -> Ecg:
    """Returns the sinus beat in the comparison's leads and samples, with its onset at the located beat's."""
    shown, whole = comparison.recorded, sinus.with_all_limb_leads()
    times_ms = comparison.start_ms - onset_ms + np.arange(len(shown.samples[0])) * 1000 / shown.sample_rate_hz
    samples_mv = np.full((len(shown.leads), len(times_ms)), np.nan)
    for row, lead in enumerate(shown.leads):
        if lead in whole.leads:
            own = whole.leads.index(lead)
            known_mv = np.where(whole.known[own], whole.lead_samples_mv[own], np.nan)
            samples_mv[row] = np.interp(times_ms, whole.times_ms, known_mv)
    return Ecg.from_array(shown.sample_rate_hz, shown.leads, samples_mv.round(6))


def add_evidence(result: Result, card: ModelCard, task: Task, context: Context) -> None:
    """Fills in the measurements, the sinus beat and the criteria, and warns where those disagree."""
    beat, qrs = _fine_beat(card, task.excerpt)
    sinus = None
    # A printout may show the normal beats in too few leads.
    with suppress(InputError):
        if context.sinus:
            sinus_beat, sinus = _fine_beat(card, context.sinus)
            result.sinus_beat = _timed_like(sinus_beat, result.comparison, beat.onset_ms)
    result.measurements = found = measure(qrs, sinus, is_conducted=not task.may_claim)
    found.coupling_ms, found.rate_bpm = context.coupling_ms, context.rate_bpm
    if result.outflow and result.outflow.probability >= LEAST_OUTFLOW:
        result.criteria = outflow_criteria(result.outflow, found, qrs, sinus)
        result.warnings += disagreement(result.outflow, result.criteria)
