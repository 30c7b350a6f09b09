"""Finds peaks, as `scipy.signal.find_peaks` defines them, and cuts the windows around them.

Importing `scipy.signal` would double the program's start-up.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ecglocate.arrays import Integers

Reals = NDArray[np.floating[Any]]


def find_peaks(values: Reals, *, height: Reals | float = -np.inf, distance: int = 1) -> Integers:
    """Return the local maxima of at least `height`. Of two nearer than `distance`, the higher is kept."""
    inner = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]) & (values >= height)[1:-1]
    peaks = np.flatnonzero(inner) + 1
    is_taken = bytearray(len(values) + 2 * distance)
    span = b"\1" * (2 * distance - 1)
    kept = []
    for peak in peaks[np.argsort(-values[peaks], kind="stable")].tolist():
        if not is_taken[peak + distance - 1]:
            kept.append(peak)
            is_taken[peak : peak + len(span)] = span
    return np.array(sorted(kept), dtype=np.int64)


def prominent_peaks(values: Reals, prominence: float) -> list[int]:
    """Return the peaks from which the values fall by `prominence` on both sides before they rise higher."""

    def falls(side: list[float]) -> bool:
        for value in side:
            if value > side[0] or side[0] - value >= prominence:
                return value <= side[0]
        return False

    listed = values.tolist()
    return [peak for peak in find_peaks(values).tolist() if falls(listed[peak:]) and falls(listed[peak::-1])]


def windows_at[Value: np.generic](values: NDArray[Value], centres: Integers, reach: int) -> NDArray[Value]:
    """Cut (..., centres, 2 reach + 1) from the last axis. Past an end, the value there is repeated."""
    length = values.shape[-1]
    if length <= 2 * reach:
        return values[..., (centres[:, None] + np.arange(-reach, reach + 1)).clip(0, length - 1)]
    starts = (centres - reach).clip(0, length - 2 * reach - 1)
    windows = sliding_window_view(values, 2 * reach + 1, axis=-1)[..., starts, :]
    for index in np.flatnonzero(starts != centres - reach):
        windows[..., index, :] = values[
            ..., (centres[index] + np.arange(-reach, reach + 1)).clip(0, length - 1)
        ]
    return windows


def quick_median(values: Reals) -> float:
    """Return the median, ten times as quickly as NumPy does for a few values."""
    ordered = sorted(values.tolist())
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
