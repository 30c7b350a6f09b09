"""Scans a recording piece by piece, and puts its rhythm together from the pieces."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.beats.bounds import Bounds, find_bounds
from ecglocate.ecg.beats.catalogue import Catalogue, Sighting, cut_outline
from ecglocate.ecg.beats.constraints import constrain_probabilities
from ecglocate.ecg.beats.detection import find_complexes
from ecglocate.ecg.beats.doubt import mark_doubtful_rhythm
from ecglocate.ecg.beats.families import group_by_shape
from ecglocate.ecg.beats.kinds.classifier import Classifier, load_shipped_classifier
from ecglocate.ecg.beats.kinds.features import FeatureTable, tabulate_features
from ecglocate.ecg.beats.kinds.pacing import find_pacing_signs
from ecglocate.ecg.beats.rhythm import Beat, Rhythm
from ecglocate.ecg.beats.runs import complete_runs
from ecglocate.ecg.beats.traces.preprocessing import TICK_MS, Traces, preprocess, ticks
from ecglocate.ecg.beats.traces.spikes import Spike
from ecglocate.ecg.recording import Recording

# A piece lasts two minutes, in which a beat's shape holds still; less where that would be over 32 MB.
_PIECE_MS, _LEAST_PIECE_MS, _PIECE_SAMPLES = 120_000.0, 12_000.0, 4_000_000
# Read on both sides of a piece, so that its first and last beats have neighbours to be compared with.
_MARGIN_MS = 3000.0
# Two pieces place a beat a little differently, so they must not part nearer to one than this.
_CLEARANCE_MS = 75.0

Progress = Callable[[float], None]


@dataclass(frozen=True)
class Piece:
    """A piece of a recording has a sighting and its features for each family, and the tall spikes."""

    sightings: list[Sighting]
    features: FeatureTable
    spikes_ms: list[tuple[float, float]]


def find_beats(recording: Recording, progress: Progress | None = None) -> list[Beat]:
    """Return the beats in order. One that began before the recording is put at its first sample."""
    complexes = find_rhythm(recording, progress).complexes
    return [Beat(max(one.onset_ms, recording.start_ms), one.kind) for one in complexes]


def find_rhythm(recording: Recording, progress: Progress | None = None) -> Rhythm:
    """Find and classify every complex. `progress` is told the share that is done, and may raise to cancel."""
    return classify_pieces(recording, measure_pieces(recording, progress), load_shipped_classifier())


def classify_pieces(recording: Recording, pieces: Iterable[Piece], classifier: Classifier) -> Rhythm:
    """Classify the families of a recording's pieces, and join those of one shape."""
    catalogue = Catalogue(len(recording.leads))
    spikes_ms: set[tuple[float, float]] = set()
    for piece in pieces:
        probabilities = constrain_probabilities(
            piece.sightings, piece.features, classifier.predict(piece.features)
        )
        catalogue.add(piece.sightings, probabilities)
        spikes_ms.update(piece.spikes_ms)
    ectopic = catalogue.list_ectopic_probabilities()
    complexes = mark_doubtful_rhythm(complete_runs(catalogue.list_complexes(), ectopic), ectopic)
    spikes_ms.update(catalogue.list_pacing_spikes())
    return Rhythm(complexes, sorted(spikes_ms), recording.start_ms, recording.duration_ms)


def measure_pieces(recording: Recording, progress: Progress | None = None) -> Iterator[Piece]:
    """Yield each piece that holds a complex. This is all the work that needs no classifier."""
    affordable_ms = 1000 * _PIECE_SAMPLES / (recording.sample_rate_hz * len(recording.leads))
    count = max(math.ceil(recording.duration_ms / min(max(affordable_ms, _LEAST_PIECE_MS), _PIECE_MS)), 1)
    edges_ms = np.linspace(0, recording.duration_ms, count + 1) + recording.start_ms
    from_ms = -math.inf
    for number in range(count):
        stretch = recording.between(edges_ms[number] - _MARGIN_MS, edges_ms[number + 1] + _MARGIN_MS)
        until_ms = edges_ms[number + 1] if number + 1 < count else math.inf
        if (traces := preprocess(stretch)) is not None:
            piece, until_ms = _measure_piece(traces, stretch.start_ms, from_ms, until_ms)
            if piece is not None:
                yield piece
        from_ms = until_ms
        if progress is not None:
            progress((number + 1) / count)


def _measure_piece(
    traces: Traces, start_ms: float, from_ms: float, until_ms: float
) -> tuple[Piece | None, float]:
    """Measure the beats from `from_ms` to about `until_ms`, and also return where the piece ends."""
    centres = find_complexes(traces)
    families = group_by_shape(traces, centres) if len(centres) else []
    if not families:
        return None, until_ms
    centres_ms = start_ms + centres * TICK_MS
    near_ms = centres_ms[np.abs(centres_ms - until_ms) < _CLEARANCE_MS]
    until_ms = float(near_ms[0]) + _CLEARANCE_MS if len(near_ms) else until_ms
    is_own = (centres_ms >= from_ms) & (centres_ms < until_ms)

    def own_spikes_ms(spikes: Iterable[Spike]) -> list[tuple[float, float]]:
        spans_ms = [(start_ms + one.start_ms, start_ms + one.end_ms) for one in spikes]
        return [span for span in spans_ms if from_ms <= span[0] < until_ms]

    all_bounds = [find_bounds(traces, one, centres) for one in families]
    all_signs, sightings = [], []
    for family, bounds in zip(families, all_bounds, strict=True):
        onsets_ms, kept = (family.centres + bounds.onset) * TICK_MS, is_own[family.members]
        all_signs.append(signs := find_pacing_signs(traces, onsets_ms))
        sightings.append(
            Sighting(
                onsets_ms=start_ms + onsets_ms[kept],
                width_ms=bounds.width_ms,
                whole=_are_whole(traces, family.centres[kept], bounds),
                typicality=family.typicality[kept],
                outline=cut_outline(traces, family, bounds) if bounds.whole else None,
                spikes_ms=own_spikes_ms(signs.spikes),
                paced_delay_ms=min(signs.delay_ms, bounds.width_ms),
            )
        )
    features = tabulate_features(traces, centres, families, all_bounds, all_signs)
    return Piece(sightings, features, own_spikes_ms(one for one in traces.spikes if one.is_tall)), until_ms


def _are_whole(traces: Traces, centres: Floats, bounds: Bounds) -> Booleans:
    """Return whether each complex lies inside the recording, give or take 10 ms, and 10 ms clear of gaps."""
    firsts, lasts = centres + bounds.onset, centres + bounds.offset
    breaks = np.flatnonzero(traces.broken)
    is_clear = np.searchsorted(breaks, firsts - ticks(10)) == np.searchsorted(breaks, lasts + ticks(10))
    return np.asarray(
        bounds.whole & is_clear & (firsts > -ticks(10)) & (lasts < len(traces.speed) + ticks(10))
    )
