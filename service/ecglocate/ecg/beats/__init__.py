"""Finding the beats of a recording, and telling their kinds apart."""

import numpy as np

from ecglocate.ecg.beats.rhythm import Beat, Complex, Rhythm
from ecglocate.ecg.recording import Recording

__all__ = ["Beat", "Complex", "Rhythm", "find_beats", "find_rhythm"]


def find_beats(recording: Recording) -> list[Beat]:
    return [Beat(one.onset_ms, one.kind) for one in find_rhythm(recording).complexes]


def find_rhythm(recording: Recording) -> Rhythm:
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    per_ms = recording.sample_rate_hz / 1000
    slopes = gaussian_filter1d(np.nan_to_num(recording.samples_mv), 10 * per_ms, order=1)
    speed = np.linalg.norm(slopes, axis=0)
    complexes = []
    for peak in find_peaks(speed, height=0.4 * speed.max(), distance=300 * per_ms)[0]:
        first = max(0, peak - round(180 * per_ms))
        active = np.flatnonzero(speed[first : peak + round(180 * per_ms)] > 0.3 * speed[peak])
        width_ms = float(np.ptp(active) / per_ms)
        is_wide = width_ms > 120
        onset_ms = recording.time_at(int(first + active[0]))
        complexes.append(Complex(onset_ms, width_ms, "ectopic" if is_wide else "normal", int(is_wide), True))
    return Rhythm(complexes, [], None)
