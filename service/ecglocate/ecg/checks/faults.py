"""This module is the one check of a recording's leads and signal, whatever is then asked of it."""

from collections.abc import Sequence

import numpy as np

from ecglocate.ecg.beats import Complex, find_rhythm
from ecglocate.ecg.checks import wiring
from ecglocate.ecg.checks.heartbeat import DELAY_STEPS, STEP_MS, heartbeat_fault, slopes_mv, standard_stretch
from ecglocate.ecg.checks.plausibility import settled_ms
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

# The warnings that forbid any claim, with the words for each.
NO_HEARTBEAT = {
    "possible_fibrillation": "the signal has no distinct beats, and may be fibrillation",
    "unusable_signal": "the signal is unusable",
}
FAULTS = NO_HEARTBEAT | {
    "inconsistent_limb_leads": "the limb leads contradict each other",
    "inverted_polarity": "the leads seem to be upside down",
    "inverted_limb_leads": "the arm electrodes seem to be swapped, or the limb leads inverted",
    "limb_electrodes_swapped": "two limb electrodes seem to be swapped",
    "reversed_chest_leads": "the chest leads seem to be in reverse order",
    "swapped_chest_leads": "two chest leads seem to be swapped",
}
# Fibrillation may start within a strip, so this much around the beat is judged by itself too.
_NEAR_MS = 4000.0
# A recording this short has no room for a second beat, nor for a baseline to judge one by.
ONE_BEAT_MS = 600.0
# One beat's chest leads are too few samples to have an order.
_LEAST_ORDERED_MS = 2500.0
# A wider complex may be a ventricular one, which points anywhere.
_NARROW_MS = 130.0


def find_faults(
    recording: Recording, complexes: list[Complex], time_ms: float, *, are_conducted: bool = True
) -> list[Notice]:
    """Returns the gravest warning, if any, about the ten seconds around a time.

    Without `are_conducted`, the beats that are called normal say nothing of the electrodes.
    """
    part = standard_stretch(recording, time_ms)
    if len(part.leads) < 2:
        return []
    slopes, fault = slopes_mv(part), None
    complexes = [one for one in complexes if 0 <= one.onset_ms - part.start_ms < part.duration_ms]
    if part.duration_ms > ONE_BEAT_MS:
        steps = np.array([(one.onset_ms - part.start_ms, one.width_ms) for one in complexes]).reshape(-1, 2)
        beats = (steps.cumsum(axis=1) / STEP_MS).astype(np.intp) - DELAY_STEPS
        if not complexes:
            # A least-squares fit needs no marked beat, and would take the steepest stretch for one.
            beats = np.square(slopes).sum(axis=0).argmax() + np.array([[0, 1]])
        near = round(_NEAR_MS / STEP_MS)
        first = max(min(round((time_ms - part.start_ms) / STEP_MS) - near // 2, slopes.shape[1] - near), 0)
        are_cut_off = bool(complexes) and not any(one.whole for one in complexes)
        fault = heartbeat_fault(slopes, beats, are_cut_off=are_cut_off) or heartbeat_fault(
            slopes[:, first : first + near], beats - first, is_part=True
        )
    fault = fault or wiring.einthoven_fault(wiring.recording_limb_misfit(part, slopes))
    normal = [one for one in complexes if one.kind == "normal" and one.whole and not one.in_doubt]
    narrow = [one for one in normal if one.width_ms < _NARROW_MS and are_conducted]
    if not fault and len(narrow) >= max(2, len(complexes) / 3):
        onsets_ms, width_ms = (
            [one.onset_ms for one in narrow],
            float(np.median([one.width_ms for one in narrow])),
        )
        fault = wiring.electrode_fault(wiring.normal_waves_mv(part, onsets_ms, width_ms))
    if complexes and part.duration_ms >= _LEAST_ORDERED_MS and (fault is None or fault.code not in FAULTS):
        fault = wiring.chest_order_fault(part.leads, slopes) or fault
    return [fault] if fault else []


def with_beat_doubts(
    warnings: Sequence[Notice], recording: Recording, complexes: list[Complex] | None = None
) -> list[Notice]:
    """Adds to the warnings of reading those that need the beats, which are sought if they are not given."""
    part = standard_stretch(recording, time_ms := settled_ms(recording))
    if not part.leads or recording.duration_ms <= ONE_BEAT_MS:
        return list(warnings)
    complexes = find_rhythm(part).complexes if complexes is None else complexes
    found = find_faults(recording, complexes, time_ms) if complexes else []
    if not complexes:
        found.append(
            Notice(
                code="no_beats", message=f"No beat was found in {part.duration_ms / 1000:.3g} s of signal."
            )
        )
    return [*warnings, *(one for one in found if all(one.code != said.code for said in warnings))]
