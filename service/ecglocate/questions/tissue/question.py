"""This module asks which parameters make a model of one tissue give the recording."""

import numpy as np

from ecglocate import findings, inversion
from ecglocate.ecg.choice import complex_at
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import without_spikes
from ecglocate.inversion.usable_leads import MAX_DURATION_MS, check_extent
from ecglocate.questions.ectopic_beat import ectopic_task, has_origin, with_spread
from ecglocate.questions.excerpts import in_model_leads, stimulus_range_ms
from ecglocate.questions.question import Progress, Question, Request, Role
from ecglocate.questions.task import Excerpt, Task
from ecglocate.results import Finding, Notice, Result
from ecglocate.stored.card import ModelCard
from ecglocate.stored.surrogate import Surrogate

_WHY_NO_CLAIM = {
    "normal_beat": "a normal beat has no single origin",
    "limb_electrodes_swapped": "two limb electrodes seem to be swapped",
    "leads_out_of_order": "the leads seem to be in another order",
    "unlike_simulations": "the model does not explain this ECG",
}
# From a QRS onset: a real beat is in its T wave by then, and the ventricle's simulation has ended.
_T_WAVE_MS = 280.0
# Of the QRS's size. Noise and wander leave less there, and nearly every real ectopic beat more.
_LEAST_T_WAVE_SHARE = 0.12


def _whole_task(card: ModelCard, part: Recording, onset_range_ms: tuple[float, float] | None) -> Task:
    return Task(model=card.name, excerpt=Excerpt.from_recording(in_model_leads(card, part), onset_range_ms))


def _sheet_task(card: ModelCard, request: Request) -> Task:
    """Returns the task for leads that are not the standard ones, in which no beats can be sought."""
    recording, onset_ms = request.strip.recording, request.onset_ms
    if onset_ms is None:
        # A recording that is too long is refused before it is copied.
        check_extent(card, recording)
        return _whole_task(card, request.strip.whole(card), None)
    part = recording.between(onset_ms - card.duration_ms / 2, onset_ms + 1.5 * card.duration_ms)
    return _whole_task(card, part, stimulus_range_ms(onset_ms))


def _ventricle_task(card: ModelCard, request: Request) -> Task:
    """Returns the task of a strip's chosen beats, or of all of a recording that holds one beat."""
    strip, onset_ms, complexes = request.strip, request.onset_ms, request.strip.rhythm.complexes
    is_short = len(complexes) <= 1 and strip.recording.duration_ms <= MAX_DURATION_MS
    if not is_short or (complexes and onset_ms is not None and complex_at(complexes, onset_ms) is None):
        return ectopic_task(card, request)
    range_ms = None if complexes or onset_ms is None else stimulus_range_ms(onset_ms)
    if complexes and complexes[0].whole and strip.recording.duration_ms >= 2 * card.duration_ms:
        # Generous, yet it keeps the search off a T wave or a calibration pulse.
        found_ms = complexes[0].onset_ms
        range_ms = found_ms - 0.6 * card.duration_ms, found_ms + 0.3 * card.duration_ms
    whole = without_spikes(strip.whole(card), strip.rhythm)
    return strip.noting_spikes(card, _whole_task(card, whole, range_ms))


def _shows_t_wave(excerpt: Excerpt) -> bool:
    """Returns True unless the beat is seen to be back at its baseline when a real one repolarises."""
    recording, onset_ms = excerpt.recording(), excerpt.marked_qrs_ms[0]
    samples_mv = np.ma.masked_invalid(recording.samples_mv)
    before_mv = samples_mv[:, : max(recording.index_at(onset_ms), 1)].mean(axis=1, keepdims=True)
    late_mv = (samples_mv - before_mv)[:, recording.index_at(onset_ms + _T_WAVE_MS) :]
    qrs_mv2 = np.square(samples_mv - before_mv).sum(axis=0).max()
    return not late_mv.count() or np.square(late_mv.mean(axis=1)).sum() > _LEAST_T_WAVE_SHARE**2 * qrs_mv2


class TissueQuestion(Question[Task]):
    """It is the paper's inverse problem: a least-squares fit of the network to the recording."""

    task_type = Task
    options = ("assume_ventricular", "all_shapes", "shape")

    def prepare(self, card: ModelCard, request: Request) -> Task:
        if request.calibrated:
            excerpt = Excerpt.from_recording(request.strip.whole(card))
            task = Task(model=card.name, calibrated=True, excerpt=excerpt)
        else:
            task = (_ventricle_task if set(card.leads) & set(STANDARD_LEADS) else _sheet_task)(card, request)
        inversion.check_recording(card, task.excerpt.recording(), calibrated=task.calibrated)
        return task

    def solve(self, task: Task, surrogate: Surrogate, progress: Progress) -> Result:
        def fit(number: int, excerpt: Excerpt) -> Result:
            return inversion.invert(
                surrogate,
                excerpt.recording(),
                calibrated=task.calibrated,
                onset_range_ms=excerpt.onset_range_ms,
                qrs_ms=excerpt.qrs_ms,
                allow_good=has_origin(task),
                progress=lambda share: progress((number + share) / (1 + len(task.single_beats))),
            )

        result = fit(0, task.excerpt)
        result.beat = with_spread(task, lambda number, excerpt: fit(number, excerpt).parameters)
        if result.fit.verdict == "poor" and not any(one.code in _WHY_NO_CLAIM for one in result.warnings):
            message = f"The best fit (correlation {result.fit.correlation:.2f}) does not explain this ECG."
            result.warnings.append(Notice(code="unlike_simulations", message=message))
        return result

    def finding(self, result: Result) -> Finding:
        where = findings.position(result.parameters, result.place)
        return findings.no_claim(result, _WHY_NO_CLAIM) or findings.located(
            result, f"The best fit is {where}."
        )

    def role(self, card: ModelCard) -> Role:
        return "own_simulations"

    def recognises(self, task: Task, surrogate: Surrogate) -> bool:
        # A beat out of a strip that is normal, or that repolarises, is a person's.
        if task.beat and (task.beat.kind == "normal" or _shows_t_wave(task.excerpt)):
            return False
        return inversion.could_be_good(surrogate, task.excerpt.recording(), task.excerpt.onset_range_ms)

    def warm_up(self, surrogate: Surrogate) -> None:
        inversion.warm_up(surrogate)

    def summary_rows(self, result: Result) -> list[tuple[str, str]]:
        rows = [findings.fit_row(result)]
        if findings.is_located(result):
            error = "unknown: this fit supports no error bar"
            if known := result.uncertainty:
                basis = "in the simulator" if known.basis == "simulator" else "under simulated mismatch"
                error = f"within {10 * known.radius_95_cm:.2f} mm, 95% of times {basis}"
            rows[:0] = [("Place", findings.position(result.parameters, result.place)), ("Error", error)]
        return rows + findings.shape_rows(result)
