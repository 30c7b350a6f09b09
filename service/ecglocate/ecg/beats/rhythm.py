"""These types hold what is known of a recording's beats. Times are on the recording's clock."""

from dataclasses import dataclass

import numpy as np

from ecglocate.results import BeatKind

# From an atrial spike to the QRS complex that it leads to.
_ATRIAL_LEAD_MS = (80.0, 400.0)
# Conduction to the ventricles keeps that time to within this.
_ATRIAL_JITTER_MS = 25.0


@dataclass(frozen=True, slots=True)
class Beat:
    """A beat has a kind, and `onset_ms` is where its QRS complex starts."""

    onset_ms: float
    kind: BeatKind


@dataclass(frozen=True, slots=True)
class Complex:
    """Complexes of one `family` share a shape, and are aligned when their onsets are.

    One that is not `whole` runs into a gap or the recording's edge, and may start before the recording.
    `typicality` is its correlation with its family's shape, times the share of the leads that show it.
    `in_doubt` marks one wide, regular shape throughout, which may be a ventricular tachycardia or a bundle
    branch block. `kind` is then the likelier reading, and a place holds only if the rhythm is ventricular.
    """

    onset_ms: float
    width_ms: float
    kind: BeatKind
    family: int
    whole: bool
    typicality: float = 1.0
    in_doubt: bool = False


@dataclass(frozen=True)
class Rhythm:
    """A rhythm lists the complexes and pacing spikes of a recording, both in order of time.

    `spikes_ms` holds each spike's start and end. `start_ms` and `duration_ms` are the recording's own.
    """

    complexes: list[Complex]
    spikes_ms: list[tuple[float, float]]
    start_ms: float = 0.0
    duration_ms: float = 0.0

    @property
    def has_pacemaker(self) -> bool:
        """True if a beat is paced, or the atria are for three beats and a quarter of all.

        One real recording in ten has a stray spike or two, from a muscle or the recorder.
        """
        if any(one.kind == "paced" for one in self.complexes):
            return True
        starts_ms = np.array([-np.inf, *(start_ms for start_ms, _ in self.spikes_ms)])
        onsets_ms = np.array([one.onset_ms for one in self.complexes])
        shortest_ms, longest_ms = _ATRIAL_LEAD_MS
        leads_ms = onsets_ms - starts_ms[np.searchsorted(starts_ms, onsets_ms - shortest_ms) - 1]
        leads_ms = leads_ms[leads_ms <= longest_ms]
        enough = max(3, len(self.complexes) / 4)
        if len(leads_ms) < enough:
            return False
        return bool(np.sum(np.abs(leads_ms - np.median(leads_ms)) <= _ATRIAL_JITTER_MS) >= enough)
