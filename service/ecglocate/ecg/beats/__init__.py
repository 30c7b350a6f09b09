"""Finding the beats of a recording, and telling their kinds apart.

A recording is scanned in overlapping pieces, so that memory does not follow its length. In each piece the
leads are cleaned (`traces`), the QRS complexes found (`candidates`, `detection`) and grouped by shape
(`families`), and each group is measured (`bounds`) and judged (`kinds`). The `catalogue` joins the pieces'
groups.
"""

import math
from collections.abc import Callable

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.beats.bounds import Bounds, bounds_of
from ecglocate.ecg.beats.catalogue import Catalogue, Sighting
from ecglocate.ecg.beats.detection import find_complexes
from ecglocate.ecg.beats.families import families_of
from ecglocate.ecg.beats.kinds import kinds_of
from ecglocate.ecg.beats.kinds.pacing import find_pacing, from_spikes_on
from ecglocate.ecg.beats.kinds.traits import Traits
from ecglocate.ecg.beats.rhythm import Beat, Complex, Rhythm
from ecglocate.ecg.beats.traces import TICK_MS, Traces, ticks, traces_of
from ecglocate.ecg.recording import Recording

__all__ = ["Beat", "Complex", "Rhythm", "find_beats", "find_rhythm"]

# A piece lasts two minutes, in which a beat's shape holds still; less where that would be over 32 MB.
_PIECE_MS, _LEAST_PIECE_MS, _PIECE_SAMPLES = 120_000.0, 12_000.0, 4_000_000
# Read on both sides of a piece, so that its first and last beats have neighbours to be compared with.
_MARGIN_MS = 3000.0

Progress = Callable[[float], None]


def find_beats(recording: Recording, progress: Progress | None = None) -> list[Beat]:
    """In order. A beat that began before the recording is put at its first sample."""
    complexes = find_rhythm(recording, progress).complexes
    return [Beat(max(one.onset_ms, recording.start_ms), one.kind) for one in complexes]


def find_rhythm(recording: Recording, progress: Progress | None = None) -> Rhythm:
    """`progress` is told the share that is done, and may raise to cancel."""
    if recording.known_rhythm:
        if progress is not None:
            progress(1.0)
        return recording.known_rhythm[0]
    affordable_ms = 1000 * _PIECE_SAMPLES / (recording.sample_rate_hz * len(recording.leads))
    count = max(math.ceil(recording.duration_ms / min(max(affordable_ms, _LEAST_PIECE_MS), _PIECE_MS)), 1)
    edges_ms = np.linspace(0, recording.duration_ms, count + 1) + recording.start_ms
    catalogue = Catalogue(len(recording.leads))
    spikes_ms: list[tuple[float, float]] = []
    from_ms = -math.inf
    for number in range(count):
        piece = recording.between(edges_ms[number] - _MARGIN_MS, edges_ms[number + 1] + _MARGIN_MS)
        until_ms = edges_ms[number + 1] if number + 1 < count else math.inf
        if (traces := traces_of(piece)) is not None:
            until_ms = _scan(traces, piece.start_ms, from_ms, until_ms, catalogue, spikes_ms)
        from_ms = until_ms
        if progress is not None:
            progress((number + 1) / count)
    return Rhythm(catalogue.complexes(), spikes_ms)


def _scan(
    traces: Traces,
    start_ms: float,
    from_ms: float,
    until_ms: float,
    catalogue: Catalogue,
    spikes_ms: list[tuple[float, float]],
) -> float:
    """Adds a piece's beats and spikes from `from_ms` to about `until_ms`, and returns where it stopped."""
    centres = find_complexes(traces)
    if not len(centres):
        return until_ms
    centres_ms = start_ms + centres * TICK_MS
    # Two pieces place a beat a little differently, so they must not part near one.
    near_ms = centres_ms[np.abs(centres_ms - until_ms) < 75]
    until_ms = float(near_ms[0]) + 75 if len(near_ms) else until_ms
    is_own = (centres_ms >= from_ms) & (centres_ms < until_ms)
    families = [Traits(traces, one, bounds_of(traces, one, centres)) for one in families_of(traces, centres)]
    paced = find_pacing(families)
    sightings = []
    for found, kind in zip(families, kinds_of(families, [one in paced for one in families]), strict=True):
        one = from_spikes_on(found, paced.get(found, []))
        kept = is_own[one.family.members]
        if kind is not None and kept.any():
            kept_centres = one.family.centres[kept]
            onsets_ms = start_ms + (kept_centres + one.bounds.onset) * TICK_MS
            whole = _are_whole(traces, kept_centres, one.bounds)
            sightings.append(
                (one, Sighting(kind, one.bounds.width_ms, onsets_ms, whole, one.family.typicality[kept]))
            )
    catalogue.add(sightings)
    for spike in sorted({spike for spike in traces.spikes if spike.is_tall}.union(*paced.values())):
        if from_ms <= start_ms + spike.start_ms < until_ms:
            spikes_ms.append((start_ms + spike.start_ms, start_ms + spike.end_ms))
    return until_ms


def _are_whole(traces: Traces, centres: Floats, bounds: Bounds) -> Booleans:
    """Whether each complex lies inside the recording, give or take 10 ms, and 10 ms clear of any gap."""
    firsts, lasts = centres + bounds.onset, centres + bounds.offset
    breaks = np.flatnonzero(traces.broken)
    is_clear = np.searchsorted(breaks, firsts - ticks(10)) == np.searchsorted(breaks, lasts + ticks(10))
    return np.asarray(
        bounds.whole & is_clear & (firsts > -ticks(10)) & (lasts < len(traces.speed) + ticks(10))
    )
