"""This module picks the model, checks the recordings, and refuses what cannot be answered."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from ecglocate.ecg.beats import Rhythm, find_rhythm, summarise_rhythm
from ecglocate.ecg.checks.faults import FAULTS, NO_HEARTBEAT
from ecglocate.ecg.choice import list_shapes
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError, LimitError, ModelVersionError
from ecglocate.inversion.usable_leads import check_leads
from ecglocate.locate.plan import Plan
from ecglocate.locate.routing import route
from ecglocate.questions import question_named
from ecglocate.questions.excerpts import Strip, naming_field
from ecglocate.questions.question import PacedStrip, Progress, Request
from ecglocate.results import Notice
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import pick

MAX_REFERENCES = 50
# With `all_shapes`, each shape is queued with every reference. So many beats take 2 MB and ten seconds.
_MAX_SHAPE_BEATS = 100


@dataclass(frozen=True)
class Reference:
    """A reference is a beat paced at a known place in the user's frame. `onset_ms` picks it in a strip."""

    recording: Recording
    position_cm: Sequence[float]
    onset_ms: float | None = None


def _check_options(
    card: ModelCard, cards: Mapping[str, ModelCard], calibrated: bool, **given: object
) -> None:
    for option in (name for name, value in given.items() if value):
        takers = sorted(name for name, one in cards.items() if option in question_named(one.question).options)
        if card.name not in takers:
            raise InputError(
                "option_not_supported",
                f"{option}: {card.name} takes none, expected `model` to be one of {takers}",
            )
        if calibrated:
            raise InputError("option_not_supported", f"{option}: cannot be used together with `calibrated`")


def _checked_strip(
    card: ModelCard,
    recording: Recording,
    onset_ms: float | None,
    calibrated: bool = False,
    progress: Progress | None = None,
) -> Strip:
    """Finds a recording's beats, if it is a surface ECG and not the model's own."""
    start_ms, end_ms = recording.start_ms, recording.start_ms + recording.duration_ms
    if onset_ms is not None and not start_ms <= onset_ms <= end_ms:
        raise InputError(
            "onset_out_of_range",
            f"onset_ms: got {onset_ms:g}, expected a time in the recording, {start_ms:g} to {end_ms:g}",
        )
    check_leads(card, recording.leads)
    if calibrated:
        start_ms = start_ms if onset_ms is None else onset_ms
        recording = recording.between(start_ms, start_ms + card.duration_ms)
    if calibrated or not set(card.leads) & set(STANDARD_LEADS):
        return Strip(recording, Rhythm([], []))
    return Strip(recording, find_rhythm(recording, progress))


def _plan(card: ModelCard, other: ModelCard | None, request: Request, warnings: Sequence[Notice]) -> Plan:
    """Has the model's question prepare its task, which claims nothing if a recording fails its check."""
    strip, first_try = request.strip, None
    if other is not None:
        with suppress(InputError):
            first_try = question_named(other.question).prepare(other, request)
    try:
        plan = Plan(**dict(question_named(card.question).prepare(card, request)), first_try=first_try)
    except InputError as error:
        # The other model answers a lone beat that only it can take. In a strip, it would fit the leads of a
        # printout that show nothing.
        if first_try is None or first_try.beat is not None or error.code == "no_beats":
            raise
        plan = Plan(**dict(first_try))
    faults = strip.check(plan.excerpt.start_ms, are_conducted=not request.assume_ventricular)
    # A calibrated recording is the model's own ECG, whatever that looks like.
    faults = [one for one in faults if not (request.calibrated and one.code in NO_HEARTBEAT)]
    if earlier := request.baseline:
        found = earlier.check(earlier.recording.start_ms)
        faults += [Notice(code=one.code, message=f"Baseline: {one.message}") for one in found]
    if any(one.code in FAULTS for one in faults):
        plan.may_claim, plan.first_try, plan.single_beats = False, None, []
    said = {one.code for one in warnings}
    for task in filter(None, (plan, plan.first_try)):
        task.warnings[:0] = [*warnings, *(one for one in faults if one.code not in said)]
    return plan


def prepare(
    recording: Recording,
    cards: Mapping[str, ModelCard],
    *,
    model: str | None,
    calibrated: bool,
    onset_ms: float | None,
    warnings: Sequence[Notice] = (),
    baseline: Recording | None = None,
    references: Sequence[Reference] = (),
    assume_ventricular: bool = False,
    all_shapes: bool = False,
    shape: int | None = None,
    model_version: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Returns the plan for a request, or raises an InputError that says why there is none.

    `onset_ms` picks a beat or, if `calibrated`, marks the stimulus. `shape` picks the median of one of the
    recording's shapes instead. `warnings` are those of reading it. `progress` follows the search for beats.
    """
    if model is None:
        card, other = route(recording.leads, cards, calibrated=calibrated, has_references=bool(references))
    else:
        card, other = pick(cards, model), None
    if model_version is not None:
        card, other = other if other and other.version == model_version else card, None
        if card.version != model_version:
            detail = f"model_version: got {model_version[:80]!r}, and {card.name} is at {card.version!r}"
            raise ModelVersionError("model_version_mismatch", detail)
    flags = {"assume_ventricular": assume_ventricular, "all_shapes": all_shapes, "shape": shape is not None}
    _check_options(card, cards, calibrated, references=references, baseline=baseline, **flags)
    if len(references) > MAX_REFERENCES:
        raise LimitError(
            "too_many_references", f"references: got {len(references)}, expected at most {MAX_REFERENCES}"
        )
    strip, paced = _checked_strip(card, recording, onset_ms, calibrated, progress), []
    for index, one in enumerate(references):
        with naming_field(f"references[{index}]"):
            paced.append(
                PacedStrip(_checked_strip(card, one.recording, one.onset_ms), one.position_cm, one.onset_ms)
            )
    with naming_field("baseline"):
        earlier = None if baseline is None else _checked_strip(card, baseline, None)
    request = Request(strip, calibrated, onset_ms, assume_ventricular, baseline=earlier, references=paced)
    shapes = list_shapes(strip.rhythm.complexes)

    def shape_plan(card: ModelCard, index: int) -> Plan:
        if not 0 <= index < len(shapes):
            raise InputError("no_such_shape", f"shape: got {index}, and there are {len(shapes)}, from 0")
        return _plan(
            card, other, replace(request, onset_ms=shapes[index].onset_ms, whole_shape=True), warnings
        )

    plan = _plan(card, other, request, warnings) if shape is None else shape_plan(card, shape)
    if any(one.code in NO_HEARTBEAT for one in plan.warnings):
        plan.beat, shapes = None, []
        plan.warnings = [one for one in plan.warnings if one.code not in ("normal_beat", "other_beat_shapes")]
    elif strip.rhythm.complexes:
        plan.shapes, plan.rhythm = shapes, summarise_rhythm(strip.rhythm, shapes)
    for index in range(min(len(shapes), _MAX_SHAPE_BEATS // (1 + len(paced))) if all_shapes else 0):
        try:
            plan.shape_tasks.append(task := shape_plan(cards[plan.model], index))
            for each in filter(None, (task, task.first_try)):
                each.single_beats = []
        except InputError as error:
            plan.shape_tasks.append(Notice(code=error.code, message=error.detail))
    return plan
