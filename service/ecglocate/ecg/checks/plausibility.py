"""This module finds the signs that a file's unit, gains or lead names are not what was said."""

import numpy as np

from ecglocate.ecg.checks.heartbeat import slopes_mv, standard_stretch
from ecglocate.ecg.checks.wiring import einthoven_fault, recording_limb_misfit
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

# The tallest lead of a surface ECG, peak to peak.
_USUAL_RANGE_MV = (0.02, 15.0)
# A Holter's first minutes are those of putting it on.
_SETTLED_MS = 900_000.0
# Leads that were each given a gain to fill their integers have next to no rounding to excuse them.
_OWN_GAIN_TOLERANCE = 0.02


def settled_ms(recording: Recording) -> float:
    """Returns the time at which a recording is judged, if no beat is chosen."""
    return recording.start_ms + (_SETTLED_MS if recording.duration_ms > 4 * _SETTLED_MS else 0)


def doubts(recording: Recording, *, has_own_gains: bool = False) -> list[Notice]:
    """Returns the warnings that need no beats. `has_own_gains` says that the file scales each lead apart."""
    part = standard_stretch(recording, settled_ms(recording))
    if not part.leads:
        return []
    notices = []
    height_mv = float(np.max(np.nanmax(part.samples_mv, axis=1) - np.nanmin(part.samples_mv, axis=1)))
    if not _USUAL_RANGE_MV[0] <= height_mv <= _USUAL_RANGE_MV[1]:
        message = f"The tallest lead spans {height_mv:.3g} mV, where 1 to 5 is usual. Check the unit."
        notices.append(Notice(code="implausible_amplitude", message=message))
    misfit = recording_limb_misfit(part, slopes_mv(part))
    if has_own_gains and misfit > _OWN_GAIN_TOLERANCE:
        message = (
            f"Each lead has a gain of its own, and the limb leads break Einthoven's law (I + III = II) by "
            f"{misfit:.0%}. The gains probably rescale the leads, as in LUDB's headers. If one gain "
            "holds for all the counts, give it as gain."
        )
        notices.append(Notice(code="inconsistent_limb_leads", message=message))
    elif fault := einthoven_fault(misfit):
        notices.append(fault)
    return notices
