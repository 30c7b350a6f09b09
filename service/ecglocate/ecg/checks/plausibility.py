"""Signs that a file's unit, gains or lead names are not what it, or the caller, said."""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.checks.polarity import polarity_doubts
from ecglocate.ecg.leads import LIMB_WEIGHTS, STANDARD_LEADS, live_rows
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

# The tallest lead of a surface ECG, peak to peak.
_USUAL_RANGE_MV = (0.02, 15.0)
_JUDGED_MS = 10_000.0
# A resting ECG, with its calibration pulse, is judged whole.
_STRIP_MS = 12_000.0
# A Holter's first minutes are those of putting it on.
_SETTLED_MS = 900_000.0
# The share of the limb leads' size that may lie outside the plane of I and II. Separate filters leave some.
_LIMB_TOLERANCE = 0.25
# Leads that were each given a gain to fill their integers have next to no rounding to excuse them.
_OWN_GAIN_TOLERANCE = 0.02


def doubts(recording: Recording, *, has_own_gains: bool = False) -> list[Notice]:
    """`has_own_gains` says that the file scales each lead by another factor."""
    start_ms = recording.start_ms + (_SETTLED_MS if recording.duration_ms > 4 * _SETTLED_MS else 0)
    is_strip = recording.duration_ms <= _STRIP_MS and isinstance(recording.samples_mv, np.ndarray)
    judged = recording if is_strip else recording.between(start_ms, start_ms + _JUDGED_MS)
    leads = {
        name: row
        for name, row, live in zip(judged.leads, judged.samples_mv, live_rows(judged.samples_mv), strict=True)
        if live and name in STANDARD_LEADS
    }
    if not leads:
        return []
    notices = []
    height_mv = max(float(np.nanmax(row) - np.nanmin(row)) for row in leads.values())
    if not _USUAL_RANGE_MV[0] <= height_mv <= _USUAL_RANGE_MV[1]:
        message = f"The tallest lead spans {height_mv:.3g} mV, where 1 to 5 is usual. Check the unit."
        notices.append(Notice(code="implausible_amplitude", message=message))
    misfit = _limb_misfit(leads)
    if has_own_gains and misfit > _OWN_GAIN_TOLERANCE:
        message = (
            f"Each lead has a gain of its own, and the limb leads break Einthoven's law (I + III = II) by "
            f"{misfit:.0%}. The gains probably rescale the leads, as in LUDB's headers. If "
            "one gain holds for all "
            "the counts, give it as gain."
        )
        notices.append(Notice(code="inconsistent_limb_leads", message=message))
    elif misfit > _LIMB_TOLERANCE:
        message = (
            "The limb leads do not add up (I + III = II). Check the leads' names and order, and that they "
            "are simultaneous, which a printout's columns are not."
        )
        notices.append(Notice(code="inconsistent_limb_leads", message=message))
    return notices + polarity_doubts(judged)


def _limb_misfit(leads: dict[str, Floats]) -> float:
    limbs = [name for name in LIMB_WEIGHTS if name in leads]
    if len(limbs) < 3:
        return 0.0
    measured = np.array([leads[name] for name in limbs])
    measured = measured[:, np.isfinite(measured).all(axis=0)]
    if not measured.size:
        return 0.0
    measured -= np.median(measured, axis=1, keepdims=True)
    # A calibration pulse lifts all leads alike, which no heart does.
    level = np.abs(measured.mean(axis=0))
    is_pulse = (np.ptp(measured, axis=0) < 0.25 * level) & (level > 0.1 * np.abs(measured).max())
    if is_pulse.mean() < 0.4 and np.ptp(measured[:, ~is_pulse], axis=0).max() > 0.1 * level.max():
        measured = measured[:, ~is_pulse]
    measured -= measured.mean(axis=1, keepdims=True)
    weights = np.array([LIMB_WEIGHTS[name] for name in limbs])
    unexplained = measured - weights @ (np.linalg.pinv(weights) @ measured)
    return float(np.linalg.norm(unexplained) / (np.linalg.norm(measured) + 1e-30))
