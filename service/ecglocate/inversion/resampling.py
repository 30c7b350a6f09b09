"""Resamples the model's ECG at a recording's sample times, through the recorder's filters.

The model is brought to the recording, never the reverse, so the recording's noise stays white. The
interpolation is cubic with a continuous slope, which makes the misfit a smooth function of onset and stretch.
"""

import numpy as np

from ecglocate.arrays import Floats


class Sampler:
    """Interpolates signals of `count` samples at fractional `positions`, with Catmull–Rom cubics.

    Beyond its ends a signal keeps its first or last value.
    """

    def __init__(self, positions: Floats, count: int) -> None:
        held = np.clip(positions, 0, count - 1)
        whole = np.minimum(held.astype(np.intp), count - 2)
        part = held - whole
        self._indices = np.clip(whole + np.arange(-1, 3)[:, None], 0, count - 1)
        cubics = np.array([[0, -1, 2, -1], [2, 0, -5, 3], [0, 1, 4, -3], [0, 0, -1, 1]]) / 2
        powers = np.vander(part, 4, increasing=True).T
        self._weights = cubics @ powers
        self._slope_weights = (cubics[:, 1:] * [1, 2, 3]) @ powers[:3] * (held == positions)

    def _combined(self, signals: Floats, weights: Floats) -> Floats:
        combined: Floats = np.einsum("...tn,tn->...n", signals.take(self._indices, axis=-1), weights)
        return combined

    def values(self, signals: Floats) -> Floats:
        """Interpolate (..., count) signals to (..., positions)."""
        return self._combined(signals, self._weights)

    def slopes(self, signals: Floats) -> Floats:
        """Return the interpolated signals' derivatives, per sample of the original."""
        return self._combined(signals, self._slope_weights)


def _filter_matrix(taps: Floats, count: int) -> Floats:
    """Build the (count, count) matrix that applies the taps as `signals @ matrix`, with edge padding."""
    matrix = np.zeros((count, count))
    outputs = np.arange(count)
    for offset, tap in enumerate(taps, -(len(taps) // 2)):
        matrix[np.clip(outputs + offset, 0, count - 1), outputs] += tap
    return matrix


def averaging_filter(width: float, averaged: int, count: int) -> Floats:
    """Build the filter matrix that mimics averaging `averaged` recorded samples into one.

    Together those span `width` model samples. The filter is exact to second order.
    """
    # Three taps with the same variance in time as those points.
    side = width**2 * (1 - averaged**-2) / 24
    return _filter_matrix(np.array([side, 1 - 2 * side, side]), count)


def anti_alias_filter(width: float, count: int) -> Floats:
    """Build the filter matrix of a recorder's low-pass at half its sample rate.

    The recorder samples once in `width` model samples.
    """
    # A windowed sinc, with the length and the window that SciPy's `resample_poly` uses.
    reach = round(10 * width)
    taps = np.sinc(np.arange(-reach, reach + 1) / width) * np.kaiser(2 * reach + 1, 5.0)
    return _filter_matrix(taps / taps.sum(), count)
