"""From a recording to a result, in two steps: `prepare` is quick and refuses bad input; `solve` fits."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecglocate.card import ModelCard
from ecglocate.catalogue import pick
from ecglocate.ecg.beats import Rhythm, find_rhythm
from ecglocate.ecg.choice import Choice, choose, choose_at, complex_at, shapes_of, spread_out
from ecglocate.ecg.leads import STANDARD_LEADS
from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import beat_window, median_beat, without_spikes
from ecglocate.errors import InputError
from ecglocate.inversion import check_recording, invert
from ecglocate.inversion.selection import MAX_DURATION_MS, independent_count
from ecglocate.results import BeatChoice, Notice, Result
from ecglocate.surrogate import Surrogate
from ecglocate.task import Excerpt, Task

__all__ = ["Task", "choose_model", "prepare", "solve"]

_MAX_SINGLE_BEATS = 6
# Where the stimulus may lie, from a QRS onset.
_STIMULUS_RANGE_MS = (-55.0, 10.0)


def prepare(
    recording: Recording,
    cards: Mapping[str, ModelCard],
    *,
    model: str | None,
    calibrated: bool,
    onset_ms: float | None,
    warnings: Sequence[Notice] = (),
) -> Task:
    """Chooses the model and the beats. `onset_ms` picks a beat or, if `calibrated`, marks the stimulus."""
    card = choose_model(recording, cards, model)
    end_ms = recording.start_ms + recording.duration_ms
    if onset_ms is not None and not recording.start_ms <= onset_ms <= end_ms:
        raise InputError(
            "onset_out_of_range",
            f"onset_ms: got {onset_ms:g}, expected a time in the recording, "
            f"{recording.start_ms:g} to {end_ms:g}",
        )
    task = _task(recording, card, calibrated, onset_ms)
    check_recording(card, task.excerpt.recording(), calibrated=calibrated)
    task.warnings[:0] = warnings
    return task


def choose_model(recording: Recording, cards: Mapping[str, ModelCard], model: str | None) -> ModelCard:
    if model is not None:
        return pick(cards, model)
    shared = {name: len(_known_leads(card, recording)) for name, card in sorted(cards.items())}
    candidates = [name for name, count in shared.items() if count >= cards[name].minimum_leads]
    # With too few leads for any, the one model that knows them will say what it lacks.
    candidates = candidates or [name for name, count in shared.items() if count]
    if len(candidates) == 1:
        return cards[candidates[0]]
    if candidates:
        raise InputError("ambiguous_model", f"model: these leads suit several, expected one of {candidates}")
    lead_sets = " or ".join(dict.fromkeys(str(card.leads) for card in cards.values()))
    raise InputError("unknown_leads", f"leads: got {list(recording.leads[:16])}, expected {lead_sets}")


def _task(recording: Recording, card: ModelCard, calibrated: bool, onset_ms: float | None) -> Task:
    def whole(part: Recording, onset_range_ms: tuple[float, float] | None = None) -> Task:
        return Task(model=card.name, calibrated=calibrated, excerpt=Excerpt.of(part, onset_range_ms))

    usable = _leads_of(card, recording)
    if calibrated:
        start_ms = recording.start_ms if onset_ms is None else onset_ms
        return whole(usable.between(start_ms, start_ms + card.duration_ms))
    if not set(card.leads) & set(STANDARD_LEADS):
        if onset_ms is None:
            # A recording that is too long is refused before it is copied.
            check_recording(card, usable, calibrated=False)
            return whole(usable)
        part = usable.between(onset_ms - card.duration_ms / 2, onset_ms + 1.5 * card.duration_ms)
        return whole(part, _stimulus_range_ms(onset_ms))
    rhythm = find_rhythm(recording)
    is_lone = len(rhythm.complexes) <= 1 and recording.duration_ms <= MAX_DURATION_MS
    if is_lone and (onset_ms is None or complex_at(rhythm.complexes, onset_ms)):
        task = whole(without_spikes(usable, rhythm), _lone_range_ms(recording, card, rhythm))
    elif onset_ms is not None:
        task = _strip_task(usable, card, rhythm, choose_at(rhythm.complexes, onset_ms))
    elif rhythm.complexes:
        task = _strip_task(usable, card, rhythm, choose(rhythm.complexes))
    else:
        raise InputError("no_beats", "ecg: no beat was found in the recording; give onset_ms to mark one")
    task.shapes = shapes_of(rhythm.complexes)
    if rhythm.spikes_ms and np.isnan(task.excerpt.recording().samples_mv).all(axis=0).any():
        task.warnings.append(Notice(code="pacing_spikes", message="Pacing spikes are left out of the fit."))
        gaps = np.isnan(usable.samples_mv)
        task.gaps_are_spikes = bool(np.array_equal(gaps.any(axis=1), gaps.all(axis=1)))
    return task


def _known_leads(card: ModelCard, recording: Recording) -> tuple[str, ...]:
    known = {name.casefold() for name in card.leads}
    return tuple(name for name in recording.leads if name.casefold() in known)


def _leads_of(card: ModelCard, recording: Recording) -> Recording:
    """Without the channels that can tell the model nothing."""
    leads = _known_leads(card, recording)
    if independent_count(leads) < card.minimum_leads:
        # Refused here, the message lists all the leads that came.
        check_recording(card, recording, calibrated=False)
    if leads == recording.leads:
        return recording
    rows = [recording.leads.index(name) for name in leads]
    return replace(recording, leads=leads, samples_mv=recording.samples_mv[rows])


def _stimulus_range_ms(onset_ms: float) -> tuple[float, float]:
    return onset_ms + _STIMULUS_RANGE_MS[0], onset_ms + _STIMULUS_RANGE_MS[1]


def _lone_range_ms(recording: Recording, card: ModelCard, rhythm: Rhythm) -> tuple[float, float] | None:
    """Generous, yet it keeps the search off a T wave or a calibration pulse, if there is room for one."""
    if recording.duration_ms < 2 * card.duration_ms or not rhythm.complexes or not rhythm.complexes[0].whole:
        return None
    onset_ms = rhythm.complexes[0].onset_ms
    return onset_ms - 0.6 * card.duration_ms, onset_ms + 0.3 * card.duration_ms


def _strip_task(recording: Recording, card: ModelCard, rhythm: Rhythm, choice: Choice) -> Task:
    onsets_ms = [one.onset_ms for one in choice.complexes]
    singles = [
        Excerpt.of(beat_window(recording, rhythm, one.onset_ms), _stimulus_range_ms(one.onset_ms))
        for one in spread_out(choice.complexes, _MAX_SINGLE_BEATS)
    ]
    if len(singles) == 1:
        excerpt = singles.pop()
    else:
        excerpt = Excerpt.of(median_beat(recording, rhythm, onsets_ms), _stimulus_range_ms(onsets_ms[0]))
    beat = BeatChoice(
        kind=choice.complexes[0].kind, reason=choice.reason, onsets_ms=onsets_ms, estimates=[], spread_cm=None
    )
    return Task(
        model=card.name,
        calibrated=False,
        excerpt=excerpt,
        single_beats=singles,
        beat=beat,
        warnings=list(choice.warnings),
    )


def solve(
    task: Task,
    surrogate: Surrogate,
    progress: Callable[[float], None] | None = None,
    models: Mapping[str, Surrogate] | None = None,
) -> Result:
    """`progress` is told the share that is done, and may raise to cancel."""
    excerpts = [task.excerpt, *task.single_beats]

    def fit(index: int) -> Result:
        return invert(
            surrogate,
            excerpts[index].recording(),
            calibrated=task.calibrated,
            onset_range_ms=excerpts[index].onset_range_ms,
            allow_good=task.beat is None or task.beat.kind != "normal",
            progress=None if progress is None else lambda share: progress((index + share) / len(excerpts)),
        )

    result = fit(0)
    estimates = []
    for index in range(1, len(excerpts)):
        try:
            estimates.append(fit(index).parameters)
        except InputError:
            # A lead may be off during one beat, and the median still stands.
            continue
    beat = task.beat
    if beat is not None and len(estimates) > 1:
        points = np.array([[one[name] for name in surrogate.card.parameter_names] for one in estimates])
        spread_cm = float(np.sqrt(points[:, surrogate.card.position_axes].var(axis=0).sum()))
        beat = beat.model_copy(update={"estimates": estimates, "spread_cm": spread_cm})
    said = {one.code for one in task.warnings} | ({"gapped_leads"} if task.gaps_are_spikes else set())
    found = [one for one in result.warnings if one.code not in said]
    return result.model_copy(
        update={"beat": beat, "warnings": [*task.warnings, *found], "shapes": task.shapes}
    )
