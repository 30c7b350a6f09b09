"""The shapes of a whole recording, gathered from its pieces.

Each piece's families are matched with the shapes met so far, and take their number. All beats of a shape then
share one kind, by their majority, and one onset and width, by their median, so that they stay aligned however
many hours lie between them.
"""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ecglocate.arrays import Booleans, Floats
from ecglocate.ecg.beats.families import HALF, MAX_LAG, REACH, SAME_SHAPE, Shapes, lead_weights, shape_of
from ecglocate.ecg.beats.kinds.traits import Traits
from ecglocate.ecg.beats.rhythm import Complex
from ecglocate.ecg.beats.traces import TICK_MS
from ecglocate.results import BeatKind

# Only so many shapes are compared with, or a long and noisy recording would take quadratic time.
_MAX_OPEN = 48


@dataclass(frozen=True)
class Sighting:
    """A family's beats in one piece."""

    kind: BeatKind
    width_ms: float
    onsets_ms: Floats
    whole: Booleans
    typicality: Floats


@dataclass(eq=False)
class _Entry:
    # Each with the ticks from its onset to the middle of the stored shape.
    sightings: list[tuple[Sighting, float]] = field(default_factory=list)
    count: int = 0
    last_piece: int = 0

    def complexes(self, family: int) -> list[Complex]:
        votes: Counter[BeatKind] = Counter()
        for one, _ in self.sightings:
            votes[one.kind] += len(one.onsets_ms)
        kind = max(votes, key=votes.__getitem__)
        measures = [(one.width_ms, lead) for one, lead in self.sightings]
        counts = [len(one.onsets_ms) for one, _ in self.sightings]
        width_ms, usual_lead = np.median(np.repeat(measures, counts, axis=0), axis=0).tolist()
        return [
            Complex(onset_ms, width_ms, kind, family, whole, typicality)
            for one, lead in self.sightings
            for onset_ms, whole, typicality in zip(
                (one.onsets_ms + TICK_MS * (lead - usual_lead)).round(1).tolist(),
                one.whole.tolist(),
                one.typicality.tolist(),
                strict=True,
            )
        ]


class Catalogue:
    def __init__(self, lead_count: int) -> None:
        self._entries: list[_Entry] = []
        self._open: list[_Entry] = []
        self._piece = 0
        size = (_MAX_OPEN, lead_count, 2 * (HALF + MAX_LAG) + 1)
        self._shapes = Shapes(np.zeros(size, np.float32), np.zeros(size, bool))

    def add(self, families: list[tuple[Traits, Sighting]]) -> None:
        """The families of the next piece."""
        self._piece += 1
        for one, sighting in sorted(families, key=lambda pair: -len(pair[1].onsets_ms)):
            entry, lead = self._entry_for(one, sighting.kind) if one.bounds.whole else (_Entry(), 0.0)
            if not entry.sightings:
                self._entries.append(entry)
            entry.sightings.append((sighting, lead))
            entry.count += len(sighting.onsets_ms)
            entry.last_piece = self._piece

    def complexes(self) -> list[Complex]:
        found = [one for family, entry in enumerate(self._entries) for one in entry.complexes(family)]
        return sorted(found, key=lambda one: one.onset_ms)

    def _entry_for(self, one: Traits, kind: BeatKind) -> tuple[_Entry, float]:
        rows, trust = one.traces.rows, one.traces.trust[:, None]
        middle = round((one.bounds.onset + one.bounds.offset) / 2)
        lead = middle - one.bounds.onset
        own = shape_of(one.family, REACH + middle, HALF + MAX_LAG)
        change, shown = np.zeros_like(self._shapes.change[0]), np.zeros_like(self._shapes.shown[0])
        change[rows], shown[rows] = own.change[0] / trust, own.shown[0]
        if self._open:
            weights = lead_weights(change[None])[:, None]
            weights[rows] *= trust
            known = self._shapes[: len(self._open)]
            scores, lags = Shapes(known.change * weights, known.shown).match(
                (change * weights)[:, MAX_LAG:-MAX_LAG]
            )
            # The median of several beats has shed most of their noise.
            least = SAME_SHAPE * one.family.coherence ** (1 / one.count)
            matches = [
                place for place in np.flatnonzero(scores >= least).tolist() if self._may_join(place, kind)
            ]
            if matches:
                # The commonest and not the nearest, or two near shapes would share the beats for good.
                best = max(matches, key=lambda place: self._open[place].count)
                return self._open[best], lead - float(lags[best])
        if len(self._open) < _MAX_OPEN:
            place = len(self._open)
            self._open.append(_Entry())
        else:
            # The shape with the fewest beats for the time since it was last seen gives way.
            place = min(range(_MAX_OPEN), key=self._worth)
            self._open[place] = _Entry()
        self._shapes.change[place], self._shapes.shown[place] = change, shown
        return self._open[place], lead

    def _may_join(self, place: int, kind: BeatKind) -> bool:
        """Families of one piece that differ in kind were told apart for a reason."""
        entry = self._open[place]
        return entry.last_piece != self._piece or entry.sightings[-1][0].kind == kind

    def _worth(self, place: int) -> float:
        entry = self._open[place]
        # An ectopic shape may come only once an hour, and is what the user looks for.
        weight = 1 if entry.sightings[-1][0].kind == "normal" else 100
        return float(weight * entry.count**2 / (1 + self._piece - entry.last_piece))
