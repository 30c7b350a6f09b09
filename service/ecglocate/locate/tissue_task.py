"""The task for a model of one tissue, whose least-squares fit seeks the stimulus itself."""

from ecglocate.ecg.recording import Recording
from ecglocate.ecg.windows import without_spikes
from ecglocate.inversion.usable_leads import check_extent
from ecglocate.locate.excerpts import Strip, in_leads_of, stimulus_range_ms
from ecglocate.locate.task import Excerpt, Task
from ecglocate.stored.card import ModelCard


def _whole(card: ModelCard, part: Recording, onset_range_ms: tuple[float, float] | None = None) -> Task:
    return Task(
        model=card.name, calibrated=False, excerpt=Excerpt.of(in_leads_of(card, part), onset_range_ms)
    )


def sheet_task(recording: Recording, card: ModelCard, onset_ms: float | None) -> Task:
    """For leads that are not the standard ones, in which no beats can be sought."""
    if onset_ms is None:
        # A recording that is too long is refused before it is copied.
        check_extent(card, recording)
        return _whole(card, recording.between(recording.start_ms, recording.start_ms + recording.duration_ms))
    part = recording.between(onset_ms - card.duration_ms / 2, onset_ms + 1.5 * card.duration_ms)
    return _whole(card, part, stimulus_range_ms(onset_ms))


def _lone_range_ms(strip: Strip, card: ModelCard) -> tuple[float, float] | None:
    """Generous, yet it keeps the search off a T wave or a calibration pulse, if there is room for one."""
    complexes = strip.rhythm.complexes
    if strip.recording.duration_ms < 2 * card.duration_ms or not complexes or not complexes[0].whole:
        return None
    return complexes[0].onset_ms - 0.6 * card.duration_ms, complexes[0].onset_ms + 0.3 * card.duration_ms


def ventricle_task(strip: Strip, card: ModelCard, onset_ms: float | None) -> Task:
    if not strip.is_lone(onset_ms):
        return strip.annotated(card, strip.task(card, strip.choice(onset_ms)))
    recording = strip.recording
    whole = recording.between(recording.start_ms, recording.start_ms + recording.duration_ms)
    return strip.annotated(
        card, _whole(card, without_spikes(whole, strip.rhythm), _lone_range_ms(strip, card))
    )
