"""Cuts a beat out of a recording, in the leads that show it, with a warning for each lead that does not."""

import numpy as np

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import CHEST_LEADS, LIMB_WEIGHTS
from ecglocate.ecg.recording import Recording
from ecglocate.errors import InputError
from ecglocate.inversion.posterior.beat import TIMES_MS, Beat, beat_at
from ecglocate.inversion.usable_leads import independent_count, select
from ecglocate.results import Notice
from ecglocate.stored.card import Description

Span = tuple[float, float]
# No chest lead of a real beat is this much smaller than the median one; that of a loose electrode is.
_SILENT_SHARE = 0.05


def _silent_leads(beat: Beat, width_ms: float) -> list[str]:
    in_qrs = (beat.times_ms >= 0) & (beat.times_ms <= width_ms)
    # A mean over three samples takes out half of the noise, and little of a QRS.
    smooth = np.lib.stride_tricks.sliding_window_view(beat.lead_samples_mv, 3, axis=1).mean(axis=2)
    spans = dict(zip(beat.leads, np.ptp(smooth[:, in_qrs[1:-1]], axis=1), strict=True))
    chest = [spans[name] for name in CHEST_LEADS if name in spans]
    return [name for name in CHEST_LEADS if name in spans and spans[name] < _SILENT_SHARE * np.median(chest)]


def usable_beat(
    card: Description, recording: Recording, qrs_ms: Span, times_ms: Floats = TIMES_MS
) -> tuple[Beat, list[Notice]]:
    """Sample the beat at `times_ms` from its QRS onset, without absent, flat or silent leads.

    Raise an InputError if too few independent leads are left.
    """
    selection = select(card, recording, calibrated=False)
    warnings, width_ms = list(selection.warnings), qrs_ms[1] - qrs_ms[0]
    beat = beat_at(selection.recording, qrs_ms[0], width_ms, times_ms)
    lost = [name for name in selection.recording.leads if name not in beat.leads]
    if sum(name in LIMB_WEIGHTS for name in beat.leads) >= 2:
        lost = [name for name in lost if name not in LIMB_WEIGHTS]
    if lost:
        message = f"{', '.join(lost)}: most of this beat is missing, so they are left out."
        warnings.append(Notice(code="leads_without_beat", message=message))
    if silent := _silent_leads(beat, width_ms):
        beat = beat.in_leads([name for name in beat.leads if name not in silent])
        warnings.append(
            Notice(code="silent_leads", message=f"{', '.join(silent)}: only noise, and left out.")
        )
    if independent_count(beat.leads) < card.minimum_leads:
        seen = f"shows only in {', '.join(beat.leads)}" if beat.leads else "is hidden by a gap or a spike"
        raise InputError(
            "too_few_leads",
            f"samples: the beat at {qrs_ms[0]:.0f} ms {seen}, "
            f"and {card.name} needs it in at least {card.minimum_leads} independent leads",
        )
    return beat, warnings


def shared_leads(card: Description, beats: list[Beat], field: str) -> list[Beat]:
    """Reduce beats to the leads that they all have. Any two limb leads stand for all six."""
    whole = [beat.with_all_limb_leads() for beat in beats]
    shared = [name for name in whole[0].leads if all(name in beat.leads for beat in whole)]
    if independent_count(tuple(shared)) < card.minimum_leads:
        raise InputError(
            "too_few_leads",
            f"{field}: the leads shared with the ECG are {', '.join(shared) or 'none'}, expected at least "
            f"{card.minimum_leads} independent ones",
        )
    return [beat.in_leads(shared) for beat in whole]
