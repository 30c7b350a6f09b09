"""What is known of a recording's beats. Times are on the recording's clock."""

from dataclasses import dataclass

from ecglocate.results import BeatKind


@dataclass(frozen=True, slots=True)
class Beat:
    """`onset_ms` is where the QRS complex starts."""

    onset_ms: float
    kind: BeatKind


@dataclass(frozen=True, slots=True)
class Complex:
    """Complexes of one `family` share a shape, and are aligned when their onsets are.

    One that is not `whole` runs into a gap or the recording's edge, and may start before the recording.
    `typicality` is its correlation with its family's shape, times the share of the leads that show it.
    """

    onset_ms: float
    width_ms: float
    kind: BeatKind
    family: int
    whole: bool
    typicality: float = 1.0


@dataclass(frozen=True)
class Rhythm:
    """Both lists are in order. `spikes_ms` holds the start and end of each pacing spike."""

    complexes: list[Complex]
    spikes_ms: list[tuple[float, float]]
