"""Choosing the model and the beats, and refusing what cannot be answered."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

from ecglocate.ecg.beats import find_rhythm
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion.usable_leads import check_leads, check_recording
from ecglocate.locate.excerpts import Strip, in_leads_of
from ecglocate.locate.heart_task import Reference, check_onset, ischemia_task, origin_task, visible_qrs_ms
from ecglocate.locate.routing import Route, route_of
from ecglocate.locate.task import Excerpt, Task
from ecglocate.locate.tissue_task import sheet_task, ventricle_task
from ecglocate.results import Notice
from ecglocate.stored.card import ModelCard
from ecglocate.stored.catalogue import pick


def _check_options(
    card: ModelCard, cards: Mapping[str, ModelCard], given: dict[str, bool], *, calibrated: bool
) -> None:
    for option, target in (("references", "stimulus"), ("baseline", "ischemia")):
        takers = sorted(
            name for name, one in cards.items() if one.population and one.geometry.target == target
        )
        if given[option] and card.name not in takers:
            raise InputError(
                "option_not_supported",
                f"{option}: {card.name} takes none, expected `model` to be one of {takers}",
            )
        if given[option] and calibrated:
            raise InputError("option_not_supported", f"{option}: cannot be used together with `calibrated`")


def _calibrated_task(recording: Recording, card: ModelCard, onset_ms: float | None) -> Task:
    start_ms = recording.start_ms if onset_ms is None else onset_ms
    part = in_leads_of(card, recording.between(start_ms, start_ms + card.duration_ms))
    qrs_ms = visible_qrs_ms(part) if card.population else None
    return Task(model=card.name, calibrated=True, excerpt=Excerpt.of(part, qrs_ms=qrs_ms))


def _checked(card: ModelCard, task: Task) -> Task:
    check_recording(card, task.excerpt.recording(), calibrated=task.calibrated)
    return task


def _origin_task(strip: Strip, route: Route, onset_ms: float | None, references: Sequence[Reference]) -> Task:
    first_try = None
    if route.first_try is not None:
        with suppress(InputError):
            first_try = _checked(route.first_try, ventricle_task(strip, route.first_try, onset_ms))
    try:
        task = origin_task(strip, route.card, onset_ms, references)
    except InputError as error:
        # The other model answers what only it can take. A printout's beat that too few leads show is no such
        # case: that model would fit the leads that show nothing.
        if first_try is None or (error.code == "too_few_leads" and not strip.is_lone(onset_ms)):
            raise
        return first_try
    # A normal beat is never `good`.
    task.first_try = (
        first_try if first_try and not (first_try.beat and first_try.beat.kind == "normal") else None
    )
    return task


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
    progress: Callable[[float], None] | None = None,
) -> Task:
    """`onset_ms` picks a beat or, if `calibrated`, marks the stimulus. `progress` follows the scan."""
    if model is None:
        route = route_of(recording.leads, cards, calibrated=calibrated, has_references=bool(references))
    else:
        route = Route(pick(cards, model))
    card = route.card
    given = {"references": bool(references), "baseline": baseline is not None}
    _check_options(card, cards, given, calibrated=calibrated)
    check_onset(recording, onset_ms)
    check_leads(card, recording.leads)
    if calibrated:
        task = _checked(card, _calibrated_task(recording, card, onset_ms))
    elif not set(card.leads) & set(STANDARD_LEADS):
        task = _checked(card, sheet_task(recording, card, onset_ms))
    else:
        strip = Strip(recording, find_rhythm(recording, progress))
        if card.population is None:
            task = _checked(card, ventricle_task(strip, card, onset_ms))
        elif card.geometry.target == "ischemia":
            task = ischemia_task(strip, card, onset_ms, baseline)
        else:
            task = _origin_task(strip, route, onset_ms, references)
    for each in (task, task.first_try):
        if each is not None:
            each.warnings[:0] = warnings
    return task
