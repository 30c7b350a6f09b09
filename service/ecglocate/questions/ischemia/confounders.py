"""Tells from a QRS complex where ST shifts mean little, and where they mislead."""

import numpy as np

from ecglocate.ecg.checks.wiring import CHANNELS
from ecglocate.inversion.posterior.beat import Beat
from ecglocate.results import Notice

# A complete block lasts 120 ms, and an incomplete left one 110 (Surawicz et al. 2009). The first is lowered
# by the error of a measured width; the widest of 127 normal ECGs measured 105 ms.
_WIDE_MS, _WIDE_FOR_LEFT_BLOCK_MS = 115.0, 110.0
# In a left bundle branch block the lateral leads still rise this late; in a normal beat they peak by 45 ms.
_LATE_PEAK_MS = 52.0
# The largest lead of any real QRS lies well within these; a wrong unit puts it a thousand times off.
_PLAUSIBLE_QRS_MV = (0.1, 15.0)
# From this rate on, most of the false alarms among the tuning patients were atrial flutter or the like.
_FAST_BPM = 130.0
NOTHING_CLAIMED = "so ST shifts mean little, and nothing is claimed."


def _waves_mv(beat: Beat, width_ms: float) -> tuple[dict[str, float], dict[str, float], dict[str, float]]:
    """Returns by lead the height of R, the depth of S, and the time of R's peak."""
    in_qrs = (beat.times_ms >= 0) & (beat.times_ms <= width_ms)
    leads = dict(zip(CHANNELS, beat.channels_mv[:, in_qrs], strict=True))
    leads["aVL"] = leads["I"] - leads["II"] / 2
    return (
        {name: float(lead.max()) for name, lead in leads.items()},
        {name: -float(lead.min()) for name, lead in leads.items()},
        {name: float(beat.times_ms[in_qrs][np.argmax(lead)]) for name, lead in leads.items()},
    )


def reason_to_claim_nothing(beat: Beat, width_ms: float) -> Notice | None:
    """Returns the warning if the unit is wrong or the QRS is wide, either of which forbids a claim."""
    heights, depths, peaks_ms = _waves_mv(beat, width_ms)
    size_mv = max(*heights.values(), *depths.values())
    if not _PLAUSIBLE_QRS_MV[0] < size_mv < _PLAUSIBLE_QRS_MV[1]:
        message = f"The QRS is {size_mv:.3g} mV in size. Its unit must be wrong, {NOTHING_CLAIMED}"
        return Notice(code="suspect_unit", message=message)
    is_late_on_left = any(
        heights[name] > depths[name] and peaks_ms[name] >= _LATE_PEAK_MS for name in ("I", "V6")
    )
    if width_ms >= _WIDE_FOR_LEFT_BLOCK_MS and depths["V1"] > 2 * heights["V1"] and is_late_on_left:
        message = f"The QRS ({width_ms:.0f} ms) looks like a left bundle branch block, {NOTHING_CLAIMED}"
        return Notice(code="left_bundle_branch_block", message=message)
    if width_ms >= _WIDE_MS:
        return Notice(code="wide_qrs", message=f"The QRS is wide ({width_ms:.0f} ms), {NOTHING_CLAIMED}")
    return None


def look_of_hypertrophy(beat: Beat, width_ms: float) -> Notice | None:
    """Warns if the QRS meets a voltage criterion of Hancock et al. (2009). Cornell's is that for men."""
    heights, depths, _ = _waves_mv(beat, width_ms)
    # An elevated J point is no R wave.
    heights["V1"] -= max(float(np.interp(width_ms, beat.times_ms, beat.channels_mv[CHANNELS.index("V1")])), 0)
    criteria = {
        "left (S in V1 + R in V5 or V6 ≥ 3.5 mV)": depths["V1"] + max(heights["V5"], heights["V6"]) >= 3.5,
        "left (R in aVL + S in V3 > 2.8 mV)": heights["aVL"] + depths["V3"] > 2.8,
        "left (R in aVL > 1.1 mV)": heights["aVL"] > 1.1,
        "right (R in V1 > 0.6 mV, and taller than S)": heights["V1"] > max(0.6, depths["V1"]),
    }
    if not (met := [name for name, holds in criteria.items() if holds]):
        return None
    message = f"The QRS has the look of ventricular hypertrophy: {met[0]}. That shifts the ST segment too."
    return Notice(code="hypertrophy_pattern", message=message)


def fast_rate(interval_ms: float | None) -> Notice | None:
    """Warns if the rate leaves no quiet PR segment to measure from."""
    if not interval_ms or (rate_bpm := 60_000 / interval_ms) < _FAST_BPM:
        return None
    message = (
        f"At {rate_bpm:.0f} beats a minute, P or flutter waves lie on the ST and PR segments, and can "
        "pass for a shift. Repeat the ECG at a slower rate."
    )
    return Notice(code="fast_rate", message=message)
