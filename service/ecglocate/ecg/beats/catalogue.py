"""Gathers the shapes of a whole recording from its pieces.

Each piece's families are matched with the shapes met so far, and take their number. All beats of a shape then
share one kind, by their mean probabilities, and one onset and width, by their median, so that they stay
aligned however many hours lie between them.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ecglocate.arrays import Booleans, Floats, Floats32, Integers
from ecglocate.ecg.beats.bounds import Bounds
from ecglocate.ecg.beats.families import (
    HALF,
    MAX_LAG,
    REACH,
    SAME_SHAPE,
    Family,
    Shapes,
    lead_weights,
    median_shape,
)
from ecglocate.ecg.beats.kinds.classifier import KINDS
from ecglocate.ecg.beats.rhythm import Complex
from ecglocate.ecg.beats.traces.preprocessing import TICK_MS, Traces
from ecglocate.results import BeatKind

# Only so many shapes are compared with, or a long and noisy recording would take quadratic time.
_MAX_OPEN = 48
# In a smooth oscillation the onset and the end can meet. No QRS, nor a useful part of one, is this brief.
_LEAST_WIDTH_MS = 10.0


@dataclass(frozen=True)
class Outline:
    """An outline is a family's shape about its complex's middle, by which other pieces know it again."""

    shape: Shapes
    # The leads' rows in the recording, and the factors by which noisy ones were scaled down.
    rows: Integers
    trust: Floats32
    # Ticks from the onset to the shape's middle.
    lead_in: float
    least_correlation: float


@dataclass(frozen=True)
class Sighting:
    """A sighting is a family's beats in one piece.

    It has no outline if its complex runs into a gap or an edge.
    """

    onsets_ms: Floats
    width_ms: float
    whole: Booleans
    typicality: Floats
    outline: Outline | None
    # These apply only if the beats are paced; see `PacingSigns`.
    spikes_ms: list[tuple[float, float]]
    paced_delay_ms: float


def cut_outline(traces: Traces, family: Family, bounds: Bounds) -> Outline:
    """Cut a family's outline from its median beat."""
    middle = round((bounds.onset + bounds.offset) / 2)
    # The median of several beats has shed most of their noise.
    least = SAME_SHAPE * family.coherence ** (1 / len(family.members))
    shape = median_shape(family, REACH + middle, HALF + MAX_LAG)
    return Outline(shape, traces.rows, traces.trust, middle - bounds.onset, least)


@dataclass(eq=False)
class _Entry:
    # Each with the ticks from its onset to the middle of the stored shape.
    sightings: list[tuple[Sighting, float]] = field(default_factory=list)
    # The sum of its beats' probabilities of each kind.
    votes: Floats = field(default_factory=lambda: np.zeros(len(KINDS)))
    count: int = 0
    last_piece: int = 0

    @property
    def kind(self) -> BeatKind:
        return KINDS[int(self.votes.argmax())]

    def list_complexes(self, family: int) -> list[Complex]:
        kind = self.kind
        measures = [
            (one.width_ms, lead, one.paced_delay_ms * (kind == "paced")) for one, lead in self.sightings
        ]
        counts = [len(one.onsets_ms) for one, _ in self.sightings]
        width_ms, usual_lead, delay_ms = np.median(np.repeat(measures, counts, axis=0), axis=0).tolist()
        return [
            Complex(onset_ms, width_ms - delay_ms, kind, family, whole, typicality)
            for one, lead in self.sightings
            for onset_ms, whole, typicality in zip(
                (one.onsets_ms + delay_ms + TICK_MS * (lead - usual_lead)).round(1).tolist(),
                one.whole.tolist(),
                one.typicality.tolist(),
                strict=True,
            )
        ]


class Catalogue:
    """The catalogue lists the shapes met so far, each with its beats. Pieces are added in order of time."""

    def __init__(self, lead_count: int) -> None:
        self._entries: list[_Entry] = []
        self._open: list[_Entry] = []
        self._piece = 0
        size = (_MAX_OPEN, lead_count, 2 * (HALF + MAX_LAG) + 1)
        self._shapes = Shapes(np.zeros(size, np.float32), np.zeros(size, bool))

    def add(self, sightings: list[Sighting], probabilities: Floats) -> None:
        """Add the next piece's families, with the classifier's probabilities. Artefacts are dropped."""
        self._piece += 1
        pairs = zip(sightings, probabilities[:, : len(KINDS)], strict=True)
        for one, votes in sorted(pairs, key=lambda pair: -len(pair[0].onsets_ms)):
            if votes.sum() < 0.5 or not len(one.onsets_ms):
                continue
            kind = KINDS[int(votes.argmax())]
            entry, lead = self._find_entry(one.outline, kind) if one.outline else (_Entry(), 0.0)
            if not entry.sightings:
                self._entries.append(entry)
            entry.sightings.append((replace(one, outline=None), lead))
            entry.votes += len(one.onsets_ms) * votes
            entry.count += len(one.onsets_ms)
            entry.last_piece = self._piece

    def list_complexes(self) -> list[Complex]:
        """Return all complexes in order of time. A complex's `family` is its shape's number."""
        found = [one for family, entry in enumerate(self._entries) for one in entry.list_complexes(family)]
        return sorted((one for one in found if one.width_ms >= _LEAST_WIDTH_MS), key=lambda one: one.onset_ms)

    def list_ectopic_probabilities(self) -> list[float]:
        """Return each shape's probability of being ectopic, by its number."""
        return [float(entry.votes[KINDS.index("ectopic")] / entry.votes.sum()) for entry in self._entries]

    def list_pacing_spikes(self) -> list[tuple[float, float]]:
        """Return the start and end of each spike that leads into a paced beat."""
        paced = [one for entry in self._entries if entry.kind == "paced" for one, _ in entry.sightings]
        return [span_ms for one in paced for span_ms in one.spikes_ms]

    def _find_entry(self, outline: Outline, kind: BeatKind) -> tuple[_Entry, float]:
        rows, trust = outline.rows, outline.trust[:, None]
        change, shown = np.zeros_like(self._shapes.change[0]), np.zeros_like(self._shapes.shown[0])
        change[rows], shown[rows] = outline.shape.change[0] / trust, outline.shape.shown[0]
        if self._open:
            weights = lead_weights(change[None])[:, None]
            weights[rows] *= trust
            known = self._shapes[: len(self._open)]
            scores, lags = Shapes(known.change * weights, known.shown).match(
                (change * weights)[:, MAX_LAG:-MAX_LAG]
            )
            alike = np.flatnonzero(scores >= outline.least_correlation).tolist()
            if matches := [place for place in alike if self._may_join(place, kind)]:
                # The commonest and not the nearest, or two near shapes would share the beats for good.
                best = max(matches, key=lambda place: self._open[place].count)
                return self._open[best], outline.lead_in - float(lags[best])
        if len(self._open) < _MAX_OPEN:
            place = len(self._open)
            self._open.append(_Entry())
        else:
            # The shape with the fewest beats for the time since it was last seen gives way.
            place = min(range(_MAX_OPEN), key=self._worth)
            self._open[place] = _Entry()
        self._shapes.change[place], self._shapes.shown[place] = change, shown
        return self._open[place], outline.lead_in

    def _may_join(self, place: int, kind: BeatKind) -> bool:
        """Keep apart the families of one piece that differ in kind: they were told apart for a reason."""
        entry = self._open[place]
        return entry.last_piece != self._piece or entry.kind == kind

    def _worth(self, place: int) -> float:
        entry = self._open[place]
        # An ectopic shape may come only once an hour, and is what the user looks for.
        weight = 1 if entry.kind == "normal" else 100
        return float(weight * entry.count**2 / (1 + self._piece - entry.last_piece))
