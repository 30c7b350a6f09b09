"""Measures the signs that a family's beats are paced, and finds the spikes to cut out of them if so.

Tall spikes speak for themselves, and small ones must keep time with the beats. Where no single spike stands
out, two signs remain in the beats' median bend: a faint spike, and a blurred one at the very start of an
otherwise smooth complex.
"""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglocate.arrays import Floats
from ecglocate.ecg.beats.peaks import quick_median, windows_at
from ecglocate.ecg.beats.traces.preprocessing import Traces
from ecglocate.ecg.beats.traces.spikes import MIN_RATE_HZ, Spike

# From the QRS onset. An atrial spike comes earlier; a later one falls in a beat that had begun by itself.
_SPIKE_BEFORE_MS, _SPIKE_AFTER_MS = 80.0, 30.0
# A brief spike may fall between the samples, so only this share of the beats need show one.
_ENOUGH = 0.4
# A small spike keeps time to two samples at 500 Hz.
_PUNCTUAL_MS = 4.0
# A peak of the median bend is cut out if it is this many times the bend beside it, or later in the complex.
# In real bundle branch blocks those ratios reached 1.5 and 2.1.
_FAINT, _BLURRED = 1.85, 2.2
# It is cut out this far each way. Sampling at 100 Hz, or a 40 Hz filter, spreads a spike by the second.
_FAINT_SPREAD_MS, _BLUR_MS = 8.0, 16.0
# The bend is followed this far each way from the onset: through most of a paced complex.
_REACH_MS = 120.0
# More add little to a median.
_MAX_BEATS = 15


@dataclass(frozen=True)
class PacingSigns:
    """The signs are a family's measures of pacing by name, and what to do if it is called paced.

    Then `spikes` are cut out, and its onset is `delay_ms` later, as smoothing spreads a spike backwards.
    """

    measures: dict[str, float]
    spikes: list[Spike]
    delay_ms: float


def find_pacing_signs(traces: Traces, onsets_ms: Floats) -> PacingSigns:
    """Look for spikes at one family's QRS onsets, which are in ms from the piece's first sample."""
    leading = [
        (spike, spike.start_ms - onset_ms)
        for onset_ms in (onsets_ms.tolist() if traces.spikes else [])
        for spike in traces.spikes[
            bisect(traces.spikes, (onset_ms - _SPIKE_BEFORE_MS,)) : bisect(
                traces.spikes, (onset_ms + _SPIKE_AFTER_MS,)
            )
        ]
    ]
    usual_ms = quick_median(np.array([lag_ms for _, lag_ms in leading] or [0.0]))
    tall_share = min(sum(spike.is_tall for spike, _ in leading) / len(onsets_ms), 1.0)
    punctual = [spike for spike, lag_ms in leading if abs(lag_ms - usual_ms) <= _PUNCTUAL_MS]
    punctual_share = min(len(punctual) / len(onsets_ms), 1.0)

    is_coarse = 1000 / traces.sample_ms < MIN_RATE_HZ
    times_ms, bend = _find_median_bend(traces, onsets_ms, is_coarse)
    peak = int(np.argmax(bend * ((times_ms >= -50) & (times_ms <= 20))))
    since_ms = times_ms - times_ms[peak]
    beside = ((since_ms > -50) & (since_ms < -10)) | ((since_ms > 12) & (since_ms < 30))
    faint, blurred = (
        float(np.clip(bend[peak] / (bend[where].max(initial=0) + 1e-12), 0.2, 6))
        for where in (beside, times_ms >= 45)
    )

    if max(tall_share, punctual_share) >= _ENOUGH:
        spikes = [spike for spike, _ in leading] if tall_share >= _ENOUGH else punctual
        lag_ms = usual_ms + quick_median(np.array([spike.end_ms - spike.start_ms for spike in spikes])) / 2
    elif (is_faint := faint > _FAINT and not is_coarse) or blurred > _BLURRED:
        lag_ms, spread_ms = float(times_ms[peak]), _FAINT_SPREAD_MS if is_faint else _BLUR_MS
        spikes = [
            Spike(at - spread_ms, at + spread_ms, is_tall=False) for at in (onsets_ms + lag_ms).tolist()
        ]
    else:
        spikes, lag_ms = [], 0.0
    measures = {
        "tall_spike_share": tall_share,
        "punctual_spike_share": punctual_share,
        "spike_lag": usual_ms / _SPIKE_BEFORE_MS,
        "onset_bend_over_flanks": float(np.log(faint)),
        "onset_bend_over_complex": float(np.log(blurred)),
        "coarse_sampling": float(is_coarse),
    }
    return PacingSigns(measures, spikes, max(lag_ms, 0.0))


def _find_median_bend(traces: Traces, onsets_ms: Floats, is_coarse: bool) -> tuple[Floats, Floats]:
    """Return times from the onset, and the beats' median bend there."""
    reach = round(_REACH_MS / traces.sample_ms)
    onsets = np.round(onsets_ms[:_MAX_BEATS] / traces.sample_ms).astype(np.int64)
    bends = windows_at(traces.bend, onsets, reach)
    if not is_coarse:
        # A brief spike moves by a sample from beat to beat.
        bends = maximum_filter1d(bends, 2 * round(2 / traces.sample_ms) + 1)
    bends.sort(axis=0)
    median = (bends[(len(bends) - 1) // 2] + bends[len(bends) // 2]).astype(np.float64) / 2
    return np.arange(-reach, reach + 1, dtype=np.float64) * traces.sample_ms, median
