"""This module asks where an ectopic or paced beat began, in either ventricle."""

from dataclasses import replace

from pydantic import BaseModel, Field

from ecglocate import findings
from ecglocate.ecg.checks.faults import FAULTS
from ecglocate.errors import InputError
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.inversion.posterior.usable_beat import usable_beat
from ecglocate.questions.ectopic_beat import ectopic_task, has_origin, with_spread
from ecglocate.questions.excerpts import naming_field
from ecglocate.questions.origin.evidence import Context, add_evidence, beat_context
from ecglocate.questions.origin.features import input_times_ms
from ecglocate.questions.origin.inference import locate_origin, predict_site_map
from ecglocate.questions.origin.references.pace_map import PacedBeat, among_references
from ecglocate.questions.origin.rows import origin_cells, origin_rows
from ecglocate.questions.question import PacedStrip, Progress, Request
from ecglocate.questions.task import Excerpt, Task
from ecglocate.questions.whole_heart import WholeHeartQuestion, check_together, ticker
from ecglocate.results import Finding, Notice, Result
from ecglocate.stored.card import ModelCard
from ecglocate.stored.surrogate import Surrogate

# Ten metres from the origin is in no catheter laboratory.
_FARTHEST_CM = 1000.0
_WHY_NO_CLAIM = {
    "normal_beat": "a normal beat has no single origin",
    "limb_electrodes_swapped": "two limb electrodes seem to be swapped",
    "unlike_simulations": "the model does not explain this beat",
}
_PROVISOS = {"assumed_ventricular", "rhythm_in_doubt"}


class PacedExcerpt(BaseModel):
    """A reference beat that is not `is_usable` is still matched, but has no say in the position."""

    excerpt: Excerpt
    position_cm: list[float]
    is_usable: bool = True


class OriginTask(Task):
    references: list[PacedExcerpt] = Field(default_factory=list)
    # None for a calibrated recording, and in the tasks of earlier releases.
    context: Context | None = None


def _add_reference(task: OriginTask, card: ModelCard, reference: PacedStrip, request: Request) -> None:
    position_cm = [float(value) for value in reference.position_cm]
    if len(position_cm) != 3 or not all(abs(value) < _FARTHEST_CM for value in position_cm):
        raise InputError(
            "invalid_position", f"position_cm: expected x, y and z, each within {_FARTHEST_CM:g} cm of 0"
        )
    strip = reference.strip.with_a_beat(card)
    complexes = strip.choice(reference.onset_ms, "paced").complexes
    faults = [
        ("reference_unusable", one.message)
        for one in strip.check(complexes[0].onset_ms)
        if one.code in FAULTS
    ]
    # A lone narrow beat has no others to stand out among, so it is trusted.
    if complexes[0].kind == "normal" and strip.rhythm.complexes[1:] and not request.assume_ventricular:
        faults.append(("reference_not_paced", "Its beat is a normal one: check that the pacing captured."))
    for code, cause in faults[:1]:
        message = f"Reference {len(task.references)} (counted from 0) is left out of the position. {cause}"
        task.warnings.append(Notice(code=code, message=message))
    excerpt = strip.excerpt(card, complexes)
    task.references.append(PacedExcerpt(excerpt=excerpt, position_cm=position_cm, is_usable=not faults))


class OriginQuestion(WholeHeartQuestion[OriginTask]):
    """It maps the beat's origin with the posterior network, and checks the map by a fit of the whole QRS."""

    task_type = OriginTask
    options = ("assume_ventricular", "all_shapes", "shape", "references")

    def prepare(self, card: ModelCard, request: Request) -> OriginTask:
        if request.calibrated:
            task = OriginTask(**dict(request.strip.calibrated_task(card)))
        else:
            strip = request.strip.with_a_beat(card)
            task = OriginTask(**dict(ectopic_task(card, replace(request, strip=strip))))
            task.context = beat_context(card, strip, task)
        task.may_claim, excerpts = has_origin(task), {"": task.excerpt}
        for index, reference in enumerate(request.references):
            with naming_field(name := f"references[{index}]"):
                _add_reference(task, card, reference, request)
            excerpts[name] = task.references[-1].excerpt
        check_together(card, excerpts, "references")
        return task

    def solve(self, task: OriginTask, surrogate: Surrogate, progress: Progress) -> Result:
        def beat_in(excerpt: Excerpt) -> Beat:
            return usable_beat(surrogate.card, excerpt.recording(), excerpt.marked_qrs_ms)[0]

        def estimate(_: int, excerpt: Excerpt) -> dict[str, float]:
            position_cm = predict_site_map(surrogate, beat_in(excerpt)).estimate_cm
            return dict(zip("xyz", position_cm.round(5).tolist(), strict=True))

        qrs_ms = task.excerpt.marked_qrs_ms
        result = locate_origin(
            surrogate,
            task.excerpt.recording(),
            qrs_ms,
            calibrated=task.calibrated,
            has_origin=task.may_claim,
            tick=ticker(progress),
        )
        if task.references:
            paced = [
                PacedBeat(beat_in(one.excerpt), one.position_cm, one.is_usable) for one in task.references
            ]
            result.referenced, warnings = among_references(
                surrogate, beat_in(task.excerpt), qrs_ms[1] - qrs_ms[0], paced, has_origin=task.may_claim
            )
            result.warnings += warnings
        if task.context and not any(one.code in FAULTS for one in (*task.warnings, *result.warnings)):
            add_evidence(result, surrogate.card, task, task.context)
        result.beat = with_spread(task, estimate)
        return result

    def finding(self, result: Result) -> Finding:
        is_conditional = any(one.code in _PROVISOS for one in result.warnings)
        subject = "If the rhythm is ventricular, the beat's" if is_conditional else "The beat's"
        text = f"{subject} likeliest region is {findings.likeliest_region(result)}."
        return findings.no_claim(result, _WHY_NO_CLAIM) or findings.located(result, text)

    def warm_up(self, surrogate: Surrogate) -> None:
        input_times_ms(surrogate.card.features)
        super().warm_up(surrogate)

    def summary_rows(self, result: Result) -> list[tuple[str, str]]:
        return origin_rows(result)

    def table_cells(self, result: Result) -> dict[str, object]:
        return origin_cells(result)
