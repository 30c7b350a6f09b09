"""Builds the table of features from which each family is classified.

Whether a beat is ectopic shows best beside the recording's conducted beats, but which those are is not known
beforehand. So a family has a row for each reference that it may be compared with: itself, and the commonest
other shapes. The classifier learns which row to believe.
"""

from dataclasses import dataclass

import numpy as np

from ecglocate.arrays import Booleans, Floats32, Integers
from ecglocate.ecg.beats.bounds import Bounds
from ecglocate.ecg.beats.families import Family
from ecglocate.ecg.beats.kinds.comparison import compare_families
from ecglocate.ecg.beats.kinds.morphology import measure_morphology, stack_medians
from ecglocate.ecg.beats.kinds.pacing import PacingSigns
from ecglocate.ecg.beats.kinds.timing import measure_timing
from ecglocate.ecg.beats.traces.preprocessing import Traces

# The family itself and three others, among which the conducted beats are even beside two ectopic shapes.
ROWS = 4
# The measures that a row also gives as a difference from the reference's, and as the reference's own.
_DIFFERENCES = (
    "width",
    "spread",
    "rise_time",
    "first_stroke_speed",
    "time_to_peak",
    "sharpness",
    "interval",
    "late_p_wave_height",
    "one_electrode_share",
)
_REFERENCE = (
    "share",
    "count",
    "whole",
    "coherence",
    "interval_in_cycles",
    "follows_own_shape",
    "own_irregularity",
    "p_wave_over_noise",
    "tall_spike_share",
    "onset_bend_over_complex",
)


@dataclass(frozen=True)
class FeatureTable:
    """`values` is (families, `ROWS`, features). `references` is (families, `ROWS`), or -1 if unused."""

    names: tuple[str, ...]
    values: Floats32
    references: Integers


def tabulate_features(
    traces: Traces, centres: Integers, families: list[Family], bounds: list[Bounds], pacing: list[PacingSigns]
) -> FeatureTable:
    """Measure a piece's families. `centres` are the ticks of all its complexes."""
    beats = stack_medians(families, bounds)
    alone = measure_morphology(traces, beats, bounds) | measure_timing(traces, families, centres)
    alone |= {name: np.array([one.measures[name] for one in pacing]) for name in pacing[0].measures}
    references = _choose_references(families, bounds, beats.leads)
    own, row = np.nonzero(references >= 0)
    reference = references[own, row]
    columns = (
        {name: column[own] for name, column in alone.items()}
        | {"is_own_reference": (own == reference).astype(float)}
        | {f"{name}_difference": alone[name][own] - alone[name][reference] for name in _DIFFERENCES}
        | {f"reference_{name}": alone[name][reference] for name in _REFERENCE}
        | compare_families(traces, beats, own, reference)
    )
    values = np.zeros((len(families), ROWS, len(columns)), np.float32)
    values[own, row] = np.array(list(columns.values())).T
    return FeatureTable(tuple(columns), values, references)


def _choose_references(families: list[Family], bounds: list[Bounds], leads: Booleans) -> Integers:
    """Return each family's own index, then those of the commonest whole ones that share a lead with it."""
    ranked = sorted(
        (number for number, one in enumerate(bounds) if one.whole),
        key=lambda number: (-len(families[number].members), bounds[number].width_ms),
    )
    shares_lead = (leads @ leads.T).tolist()
    references = np.full((len(families), ROWS), -1)
    for number, row in enumerate(references):
        chosen = [number, *(other for other in ranked if other != number and shares_lead[number][other])][
            :ROWS
        ]
        row[: len(chosen)] = chosen
    return references
