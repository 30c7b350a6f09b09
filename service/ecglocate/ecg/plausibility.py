"""Signs that a file's unit or lead names are not what it, or the caller, said."""

import numpy as np

from ecglocate.ecg.leads import LIMB_WEIGHTS, STANDARD_LEADS, live_rows
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

# The tallest lead of a surface ECG, peak to peak.
_USUAL_RANGE_MV = (0.02, 15.0)
_JUDGED_MS = 10_000.0
# The share of the limb leads' size that may lie outside the plane of I and II.
_LIMB_TOLERANCE = 0.25


def doubts(recording: Recording) -> list[Notice]:
    opening = recording.between(recording.start_ms, recording.start_ms + _JUDGED_MS).samples_mv
    leads = {
        name: row
        for name, row, live in zip(recording.leads, opening, live_rows(opening), strict=True)
        if live and name in STANDARD_LEADS
    }
    if not leads:
        return []
    notices = []
    height_mv = max(float(np.nanmax(row) - np.nanmin(row)) for row in leads.values())
    if not _USUAL_RANGE_MV[0] <= height_mv <= _USUAL_RANGE_MV[1]:
        message = f"The tallest lead spans {height_mv:.3g} mV, where 1 to 5 is usual. Check the unit."
        notices.append(Notice(code="implausible_amplitude", message=message))
    limbs = [name for name in LIMB_WEIGHTS if name in leads]
    if len(limbs) >= 3:
        measured = np.array([leads[name] for name in limbs])
        measured = measured[:, np.isfinite(measured).all(axis=0)]
        if measured.size:
            measured -= measured.mean(axis=1, keepdims=True)
            weights = np.array([LIMB_WEIGHTS[name] for name in limbs])
            unexplained = measured - weights @ (np.linalg.pinv(weights) @ measured)
            if np.linalg.norm(unexplained) > _LIMB_TOLERANCE * np.linalg.norm(measured):
                message = "The limb leads do not add up (I + III = II). Check the leads' names and order."
                notices.append(Notice(code="inconsistent_limb_leads", message=message))
    return notices
