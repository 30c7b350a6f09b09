"""Peaks, as `scipy.signal.find_peaks` defines them. Importing that would double the program's start-up."""

import numpy as np

from ecglocate.arrays import Floats, Integers


def peaks_of(values: Floats, *, height: Floats | float = -np.inf, distance: int = 1) -> Integers:
    """Local maxima of at least `height`; of two nearer than `distance`, the higher."""
    inner = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]) & (values >= height)[1:-1]
    peaks = np.flatnonzero(inner) + 1
    is_free = np.ones(len(values), dtype=bool)
    kept = []
    for peak in peaks[np.argsort(-values[peaks], kind="stable")].tolist():
        if is_free[peak]:
            kept.append(peak)
            is_free[max(peak - distance + 1, 0) : peak + distance] = False
    return np.array(sorted(kept), dtype=np.int64)


def prominent_peaks(values: Floats, prominence: float) -> list[int]:
    """Those from which the values fall by `prominence` on both sides before they rise any higher."""

    def fall(side: Floats) -> float:
        higher = np.flatnonzero(side > side[0])
        return float(side[0] - side[: higher[0] if len(higher) else None].min())

    peaks = peaks_of(values).tolist()
    return [peak for peak in peaks if min(fall(values[peak:]), fall(values[peak::-1])) >= prominence]
