"""Doubts a sample rate under which the heart would be both too slow and too sluggish, or the opposite.

A wrong rate stretches the cycle and the QRS complex's strokes alike. Disease seldom does: a slow heart has
sharp complexes, and a ventricular tachycardia blunt ones. Both times are measured without any fixed filter,
so the measure holds however wrong the rate is, which the beat finder's does not.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ecglocate.arrays import Floats
from ecglocate.ecg.leads import is_surface_lead
from ecglocate.ecg.recording import Recording
from ecglocate.results import Notice

_JUDGED_MS, _JUDGED_LEADS = 20_000.0, ("II", "V1", "V3", "V5")
_LAGS_MS = np.geomspace(1.5, 400, 12)
# In 90% of real 12-lead ECGs a stroke's half-rise takes 7 to 16 ms, and a cycle 490 to 1,200 ms. Past both of
# a pair of these, the rate is probably off by a factor of two or more.
_SLUGGISH_RISE_MS, _SLOW_CYCLE_MS = 13.0, 1450.0
_SHARP_RISE_MS, _FAST_CYCLE_MS = 5.0, 560.0
# No heart beats outside 20 to 330 a minute.
_CYCLE_RANGE_MS = (180.0, 3000.0)


def sample_rate_doubts(recording: Recording) -> list[Notice]:
    """Warn if the recording's first seconds look stretched or squeezed in time."""
    rows = [row for row, name in enumerate(recording.leads) if name in _JUDGED_LEADS]
    rows = rows or [row for row, name in enumerate(recording.leads) if is_surface_lead(name)][:4]
    judged = recording.between(recording.start_ms, recording.start_ms + _JUDGED_MS)
    if not rows or (scales := _time_scales_ms(judged.samples_mv[rows], judged.sample_rate_hz)) is None:
        return []
    rise_ms, cycle_ms = scales
    if cycle_ms > _CYCLE_RANGE_MS[1] or (rise_ms > _SLUGGISH_RISE_MS and cycle_ms > _SLOW_CYCLE_MS):
        complexes, rate = "broad", "low"
    elif cycle_ms < _CYCLE_RANGE_MS[0] or (rise_ms < _SHARP_RISE_MS and cycle_ms < _FAST_CYCLE_MS):
        complexes, rate = "narrow", "high"
    else:
        return []
    message = (
        f"At {recording.sample_rate_hz:g} Hz the heart rate is {60_000 / cycle_ms:.0f} a minute, with "
        f"unusually {complexes} complexes. Check the sample rate, which may be too {rate}."
    )
    return [Notice(code="implausible_rate", message=message)]


def _changes(samples_mv: Floats, lag: int) -> Floats:
    """Return the length of the leads' change over `lag` samples, at each sample. A gap changes nothing."""
    steps = samples_mv[:, lag:] - samples_mv[:, :-lag]
    return np.asarray(np.sqrt(np.fmax(np.square(steps), 0).sum(axis=0)))


def _time_scales_ms(samples_mv: Floats, rate_hz: float) -> tuple[float, float] | None:
    """Measure the steepest strokes' half-rise time, and the cycle. Return None without three clear beats."""
    lags = np.unique(np.maximum(np.round(_LAGS_MS * rate_hz / 1000), 1).astype(int))
    lags = lags[lags < samples_mv.shape[1] // 8]
    # The largest changes grow with the lag, until that spans a stroke of the QRS complex.
    sizes = np.maximum.accumulate([0, *(np.percentile(_changes(samples_mv, lag), 98.5) for lag in lags)])
    if len(lags) < 4 or not sizes[-1] > 0:
        return None
    rise = float(np.interp(sizes[-1] / 2, sizes, [0, *lags]))
    envelope = uniform_filter1d(_changes(samples_mv, max(round(rise), 1)), max(round(5 * rise), 1))
    middle, top = np.percentile(envelope, [50, 99])
    is_beat = (envelope > top / 2) & (envelope == maximum_filter1d(envelope, 2 * round(15 * rise) + 1))
    cycles = np.diff(np.flatnonzero(is_beat))
    cycles = cycles[cycles > 15 * rise]
    if len(cycles) < 2 or middle > top / 2:
        return None
    return 1000 * rise / rate_hz, 1000 * float(np.median(cycles)) / rate_hz
